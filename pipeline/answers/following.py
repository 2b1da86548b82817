"""A particle's epidemic again, with everyone who was infected by the window's end followed to their own end."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tracefit.pipeline.epidemic.replay.epidemics import require_same_past, simulator_for, values_of, what_if
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler.generation import Particles
from tracefit.pipeline.threads import for_each
from tracefit.sim.infections import Infections
from tracefit.sim.network import Network
from tracefit.sim.simulator import Epidemic, Future, Simulator

#: They are followed for this many `lifetime`s, which also bounds the count of those who never stop spreading.
LIFETIMES = 8
#: See `Future.infections`. Only chains that stay silent go on growing, so this is seldom reached.
MOST_INFECTIONS = 20_000


class Followed(NamedTuple):
    network: Network  # with the cases before and after the window
    infections: Infections
    end: float  # the window's
    population: int
    seed: int
    reproduction: Callable[[np.ndarray], np.ndarray] | None = None  # at any times, by the draw that steered it
    #: With a curve: an infection from outside that comes this many days after the last case begins a new outbreak.
    afresh_after: float = np.inf

    @property
    def has_curve(self) -> bool:
        """Whether its answers are defined as in a run with a curve."""
        return self.afresh_after < np.inf


def lifetime(values: Mapping[str, float], end: float) -> float:
    """About how many days pass from an infection to the last that is heard of it."""
    infectious = values.get("infectious_period", np.inf)
    found = values.get("incubation_period", 0.0) + values.get("report_delay", 0.0)
    wait = min(1.0 / max(values["detection_rate"], 1e-12), 10 * end, 3 * infectious)
    return max(found + wait, values.get("latent_period", 0.0) + (infectious if infectious < np.inf else 0.0))


def _simulate(study: Study, simulate: Simulator, values: Mapping[str, float], seed: int, future: int) -> Epidemic:
    """With no more imports. If it passes the cap on events, it is followed that far."""
    end = study.window.days
    days = end + LIFETIMES * lifetime(values, end) + study.model.report_every
    later = Future(end, future, MOST_INFECTIONS, links=not future)
    epidemic = simulate({**values, **what_if({"import_rate": 0.0})}, days, seed, future=later)
    return epidemic._replace(network=study.window.as_recorded(epidemic.network))


def afresh_after(study: Study) -> float:
    settings = study.curve_settings
    return np.inf if settings is None else 2 * settings.generation.mean


def _followed(study: Study, epidemic: Epidemic, seed: int) -> Followed:
    assert epidemic.infections is not None
    found = Followed(epidemic.network, epidemic.infections, study.window.days, study.model.undetected_at_start, seed)
    if (curve := study.curve) is None or study.model.targets is None:
        return found
    steps = curve.reproduction[study.model.targets.draw_for(seed)].astype(float)
    return found._replace(reproduction=lambda times: steps[curve.steps_at(times)], afresh_after=afresh_after(study))


def follow_one(study: Study, values: Mapping[str, float], seed: int) -> Followed:
    return _followed(study, _simulate(study, simulator_for(study, notes=True), values, seed, 0), seed)


def follow_each(study: Study, parameters: Sequence[Mapping[str, float]], seeds: Sequence[int]) -> Iterator[Followed]:
    """New epidemics, with no links."""

    def one(simulate: Simulator, row: int) -> Followed:
        return _followed(
            study, _simulate(study, simulate, {**study.fixed, **parameters[row]}, seeds[row], 1), seeds[row]
        )

    return for_each(len(seeds), one, lambda: simulator_for(study, notes=True), bulky=True)


def follow(study: Study, particles: Particles, future: int = 0) -> Iterator[Followed]:
    """One for each particle. Only future 0 has links."""

    def one(simulate: Simulator, row: int) -> Followed:
        seed = int(particles.seed[row])
        epidemic = _simulate(study, simulate, values_of(study, particles, row), seed, future)
        require_same_past(study, particles, row, epidemic, not future)
        return _followed(study, epidemic, seed)

    return for_each(len(particles.seed), one, lambda: simulator_for(study, notes=True), bulky=True)
