"""Each answer as a column, with a value for each particle. It is NaN where nobody was infected, or infected anyone."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler.generation import Particles, select
from tracefit.pipeline.sampler.priors import values_at
from tracefit.sim.network import Network
from tracefit.sim.streams import stream_key

from . import ending, spread
from .averted import infections_averted
from .following import Followed, follow, follow_each
from .priorities import contacts_to_find

MEANINGS = {
    "undetected": "infections not reported by the window's end",
    "undetected_latent": "of those, not yet infectious",
    "undetected_infectious": "of those, infectious",
    "undetected_recovered": "of those, recovered",
    "reproduction_number": "infections that one would cause, if things stayed as at the window's end",
    "reproduction_under_1": "1 if that is under 1; its mean is the chance",
    "over": "1 if nobody is latent or infectious; the chance given above may be more guarded than its mean",
    "dispersion": "k of the numbers that each infects at a given R; the lower, the more superspreading",
    "share_causing_80": "share of infections that cause 80% of spread",
    "serial_interval": "mean days from an infector's onset to an infectee's",
    "infections_averted": "how many more the window would have had with no tracing",
}
#: These are 0 or 1.
CHANCES = ("reproduction_under_1", "over")
#: The date of the end rests on up to this many futures, infections in them, and futures a particle.
FUTURES, MOST_WORK, MOST_ROUNDS = 1000, 1e6, 10
PRIOR_DRAWS = 80


class Kept(NamedTuple):
    """What other answers need of one particle's epidemic, so that it is simulated only once."""

    network: Network  # up to the window's end
    chains: ending.Chains
    to_find: np.ndarray  # see `priorities.contacts_to_find`
    infections: int  # how many were followed


class Derived(NamedTuple):
    columns: dict[str, np.ndarray]
    reproduction: np.ndarray  # [particle, time]
    silences: np.ndarray
    kept: list[Kept]
    offspring: np.ndarray  # [particle]: the mean number that the window's infections cause


def _mean(counts: np.ndarray) -> float:
    return counts.sum() / max(len(counts), 1)


def answers_of(followed: Followed, reproduction: float | None = None) -> dict[str, float]:
    """To seven digits, which hides how processors differ in the last few. `reproduction` saves finding it again."""
    if reproduction is None:
        reproduction = spread.reproduction_numbers(followed, np.array([followed.end]))[0]
    stages, counts = ending.undetected_by_stage(followed), spread.offspring(followed)
    undetected = sum(stages.values())
    if followed.has_curve:
        k, interval = spread.drawn_dispersion(followed), spread.steady_serial_interval(followed)
        share = spread.share_causing_at(np.array(k), np.array(_mean(counts)), 0.8)
    else:
        k, share = spread.dispersion(counts), np.array(spread.share_causing(counts, 0.8))
        interval = spread.serial_interval(followed)
    found = {
        "undetected": undetected,
        **{f"undetected_{stage}": count for stage, count in stages.items()},
        "reproduction_number": reproduction,
        "reproduction_under_1": np.nan if np.isnan(reproduction) else reproduction < 1,
        "over": ending.is_over(followed),
        "dispersion": k,
        "share_causing_80": share,
        "serial_interval": interval,
        "infections_averted": infections_averted(followed),
    }
    return {name: float(f"{float(value):.7g}") for name, value in found.items()} | {"undetected": undetected}


def derived_of(study: Study, particles: Particles, times: np.ndarray, observed: Network | None = None) -> Derived:
    """`times` are for the reproduction number, and the last is the window's end. `kept` needs the `observed`."""
    rows, reproduction, silences, kept, offspring = [], [], [], [], []
    for followed in follow(study, particles):
        reproduction.append(spread.reproduction_numbers(followed, times))
        rows.append(answers_of(followed, reproduction[-1][-1]))
        silences.append(ending.silence(followed.network, followed.end))
        offspring.append(_mean(spread.offspring(followed)))
        if observed is not None:
            chains = ending.chains_of(followed, ending.silence(observed, followed.end))
            network = followed.network.between(-np.inf, followed.end)
            kept.append(Kept(network, chains, contacts_to_find(followed), len(followed.infections.infected)))
    columns = {name: np.array([row[name] for row in rows], float) for name in MEANINGS}
    return Derived(columns, np.array(reproduction), np.array(silences), kept, np.array(offspring))


def under_the_priors(study: Study, seed: int) -> dict[str, np.ndarray]:
    """The columns for `PRIOR_DRAWS` epidemics that are steered along the curve, and know nothing else of the data."""
    rng = np.random.default_rng(stream_key(seed, "prior answers"))
    values = values_at(study.priors, rng.standard_normal((PRIOR_DRAWS, len(study.priors)))).tolist()
    seeds = rng.integers(2**62, size=PRIOR_DRAWS).tolist()
    rows = [answers_of(one) for one in follow_each(study, [dict(zip(study.priors, row)) for row in values], seeds)]
    return {name: np.array([row[name] for row in rows], float) for name in MEANINGS}


def end_of(
    study: Study, particles: Particles, weights: np.ndarray, derived: Derived, observed: Network
) -> tuple[float, float | None]:
    """Given the data's last case: the chance that it is over, and the days of silence until that is sure."""
    silent = ending.silence(observed, study.window.days)
    kept = ending.as_recent(derived.silences, weights, silent)
    particles, weights = select(particles, kept), weights[kept] / weights[kept].sum()
    first = list(compress(derived.kept, kept))
    futures, rounds, work = [one.chains for one in first], 1, sum(one.infections for one in first)
    while len(futures) < FUTURES and work < MOST_WORK and rounds < MOST_ROUNDS:
        for followed in follow(study, particles, rounds):
            futures.append(ending.chains_of(followed, silent))
            work += len(followed.infections.infected)
        rounds += 1
    chance = min(float(ending.chances_if_silent(futures, weights, np.zeros(1))[0]), 1.0)
    return chance, ending.days_until_over(futures, weights, study.window.whole_days)
