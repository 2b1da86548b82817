"""A particle's own epidemic, simulated again from its seed; and the proof that it is the same one.

A run stores seeds, not epidemics. Code that has changed since would give other epidemics from them without
failing, so nothing is taken on trust: what is simulated again must agree with what was stored.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tracefit.errors import InputError, NotRepeatable
from tracefit.pipeline.sampler.generation import NO_HASH, Gate, Particles, select
from tracefit.sim import events
from tracefit.sim.simulator import Epidemic, Future, Simulator

from .outbreak import Outbreak, Simulated
from .study import Study
from .threads import for_each

#: The rates that a what-if can scale, and the factor of a change that does it.
SCALABLE = {
    "contact_rate": "contact_factor",
    "transmission": "transmission_factor",
    "detection_rate": "detection_factor",
    "tracing_rate": "tracing_factor",
    "import_rate": "import_factor",
}
WHAT_IF = "what if"  # no change in a config can have this name

#: Before a run is carried on, this many of its particles are simulated again, and this many matched again.
SIMULATED_AGAIN, MATCHED_AGAIN = 50, 5
#: The solvers are heuristics, and may improve. Φ is on the same scale if it moves by under this share of its sd.
PHI_DRIFT = 0.1
#: A future that outgrows its simulator's room must begin again, and room that is not used costs next to nothing.
CAPACITY = 1 << 18


def simulator_for(study: Study, notes: bool = False) -> Simulator:
    """One that goes past the window, where its rates can be scaled by `what_if`."""
    end = study.window.days
    model = replace(study.model, changes=(*study.model.changes, (WHAT_IF, end)))
    return Simulator(model, 4 * study.max_events, end if notes else None, CAPACITY)


def what_if(scale: Mapping[str, float]) -> dict[str, float]:
    return {f"changes.{WHAT_IF}.{SCALABLE[name]}": by for name, by in scale.items()}


def values_of(study: Study, particles: Particles, row: int) -> dict[str, float]:
    return {**study.fixed, **dict(zip(study.priors, particles.parameters[row].tolist()))}


def require_same_past(study: Study, particles: Particles, row: int, epidemic: Epidemic, has_links: bool) -> None:
    end, stored_hash = study.window.days, int(particles.data_hash[row])
    same_network = not has_links or stored_hash in (NO_HASH, epidemic.network.between(0, end).digest())
    if not same_network or epidemic.undetected_at(end) != particles.hidden[row, 0]:
        raise NotRepeatable("its simulator gives other epidemics from the run's seeds")


def _carried_on(
    study: Study, particles: Particles, days: float, scale: Mapping[str, float], future: int, paired: bool = False
) -> Iterator[Epidemic]:
    """Only future 0 has links, and is checked against them."""
    end = study.window.days
    later = Future(end, future, links=not future, paired=paired)

    def one(simulate: Simulator, row: int) -> Epidemic:
        values, seed = values_of(study, particles, row) | what_if(scale), int(particles.seed[row])
        epidemic = simulate(values, end + days, seed, future=later)
        epidemic = epidemic._replace(network=study.window.as_recorded(epidemic.network))
        require_same_past(study, particles, row, epidemic, later.links)
        if epidemic.ending != events.COMPLETE:
            raise InputError(
                f"A particle's epidemic passes {simulate.max_events:,} events in {days:g} days. Forecast fewer."
            )
        return epidemic

    return for_each(len(particles.seed), one, lambda: simulator_for(study))


def replay(study: Study, particles: Particles, days: float) -> list[Epidemic]:
    """The particles' epidemics up to `days` past the window."""
    return list(_carried_on(study, particles, days, {}, 0))


def futures(
    study: Study, particles: Particles, days: float, scale: Mapping[str, float], most_work: float, paired: bool
) -> Iterator[Epidemic]:
    """Every particle again and again, with the same past. From then on it has new random numbers and scaled rates.

    No further round is begun past `most_work` infections, of which 20 contacts count as one.
    """
    work = 0.0
    for future in range(study.futures):
        for epidemic in _carried_on(study, particles, days, scale, future, paired):
            work += len(epidemic.infection_times) + epidemic.contacts / 20
            yield epidemic
        if work > most_work:
            return


def _as_simulated(problem: Outbreak, particles: Particles, epidemics: Sequence[Epidemic]) -> list[Simulated]:
    networks = (epidemic.network.between(-np.inf, problem.study.window.days) for epidemic in epidemics)
    return [problem.as_simulated(network, seed) for network, seed in zip(networks, particles.seed.tolist())]


def require_same_summaries(problem: Outbreak, particles: Particles, epidemics: Sequence[Epidemic]) -> None:
    """For particles that were stored with no hash, this is also the check on their networks."""
    if particles.summaries.size:
        found = [problem.summarise(simulated) for simulated in _as_simulated(problem, particles, epidemics)]
        if not np.allclose(found, particles.summaries, rtol=1e-6):
            cause = "simulator or its summaries give" if NO_HASH in particles.data_hash else "summaries give"
            raise NotRepeatable(f"its {cause} other numbers for the run's epidemics")


def require_same_problem(problem: Outbreak, particles: Particles, learned: Gate | None, own: Sequence[str]) -> None:
    """That new particles would be judged as `particles` were, so that the run's thresholds still mean the same.

    `own` names the user's functions, "simulator" or "distance". They need not repeat themselves, and are not called.
    """
    if learned is not None and not np.allclose(problem.observed_summaries, learned.observed, rtol=1e-6):
        raise NotRepeatable("its summaries give other numbers for the run's data")
    if "simulator" in own or not len(particles.proposal):
        return
    some = select(particles, slice(SIMULATED_AGAIN))
    epidemics = replay(problem.study, some, 0.0)
    require_same_summaries(problem, some, epidemics)
    if "distance" not in own:
        simulated = _as_simulated(problem, some, epidemics[:MATCHED_AGAIN])
        phi = [(problem.distance(one, np.inf) or (np.nan,))[0] for one in simulated]
        if not np.abs(phi - some.phi[:MATCHED_AGAIN]).mean() <= PHI_DRIFT * particles.phi.std() + 1e-9:
            raise NotRepeatable("its distance Φ differs for the run's epidemics")
