"""Counts over time from epidemics that go past the window, and how a forecast of them is scored."""

from collections.abc import Sequence

import numpy as np

from tracefit.sim.simulator import Epidemic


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
