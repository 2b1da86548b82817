"""Each particle's own epidemic, replayed from its seed and carried past the window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tracefit.errors import InputError, TracefitError
from tracefit.pipeline.sampler.generation import Particles
from tracefit.sim import events
from tracefit.sim.simulator import Epidemic, Simulator

from .study import Study

#: The rates that a what-if can scale, and the factor of a change that does it.
SCALABLE = {
    "contact_rate": "contact_factor",
    "transmission": "transmission_factor",
    "detection_rate": "detection_factor",
    "tracing_rate": "tracing_factor",
    "import_rate": "import_factor",
}
WHAT_IF = "what if"  # no change in a config can have this name


def replay(study: Study, particles: Particles, days: float, scale: Mapping[str, float]) -> list[Epidemic]:
    """The particles' epidemics up to `days` past the window, with rates scaled from its end."""
    end = study.window.days
    model = replace(study.model, changes=(*study.model.changes, (WHAT_IF, end)))
    fixed = {**study.fixed, **{f"changes.{WHAT_IF}.{SCALABLE[name]}": by for name, by in scale.items()}}
    simulate, epidemics = Simulator(model, 4 * study.max_events), []
    for values, seed, hidden in zip(particles.parameters, particles.seed.tolist(), particles.hidden):
        epidemic = simulate(fixed | dict(zip(study.priors, values)), end + days, seed)
        if epidemic.ending != events.COMPLETE:
            raise InputError(
                f"A particle's epidemic passes {simulate.max_events:,} events in {days:g} days. Forecast fewer."
            )
        if epidemic.undetected_at(end) != hidden[0]:
            raise TracefitError(
                "This version's simulator does not repeat the run's epidemics. Forecast with the version of "
                "tracefit that `tracefit status` shows, or fit again."
            )
        epidemics.append(epidemic._replace(network=study.window.as_recorded(epidemic.network)))
    return epidemics


def detections(detected: np.ndarray, traced: np.ndarray, since: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """Cases by mode between `since` and each of `times`."""
    found = {}
    for name, when in (("detected", detected), ("spontaneous", detected[~traced]), ("traced", detected[traced])):
        found[name] = when.searchsorted(times, side="right") - when.searchsorted(since, side="right")
    return found


def paths(epidemics: Sequence[Epidemic], since: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """[particle, time] for the undetected count, and for infections and detections since `since`."""
    rows = [
        {
            "undetected": epidemic.undetected_at(times),
            "infections": epidemic.infected_by(times) - epidemic.infected_by(since),
            **detections(epidemic.network.detected, epidemic.network.traced, since, times),
        }
        for epidemic in epidemics
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def interval_score(low: float, high: float, truth: float, level: float = 0.9) -> float:
    """Width, plus a penalty for missing (Gneiting and Raftery, 2007). Lower is better."""
    return high - low + 2 / (1 - level) * (max(low - truth, 0) + max(truth - high, 0))


def straight_line(detected: np.ndarray, end: float, days: float) -> tuple[float, float]:
    """The baseline's 90% band for new cases: the last fifth's pace goes on, with Poisson error in both."""
    recent = int(np.diff(detected.searchsorted((0.8 * end, end), side="right"))[0])
    ratio = days / (0.2 * end)
    margin = 1.645 * np.sqrt((recent + 0.5) * ratio * (1 + ratio))
    return max(recent * ratio - margin, 0.0), recent * ratio + margin
