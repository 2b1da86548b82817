"""Counts over time, in each of many futures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from tracefit.sim.simulator import Epidemic


class Paths(NamedTuple):
    """Each future's counts at each of `times`, since the first."""

    times: np.ndarray
    counts: dict[str, np.ndarray]
    weights: np.ndarray

    def at(self, times: np.ndarray) -> "Paths":
        """At some of its times, and counted from the first of them."""
        counts = {name: values[:, self.times.searchsorted(times)] for name, values in self.counts.items()}
        counts = {name: values - values[:, :1] * (name != "undetected") for name, values in counts.items()}
        return Paths(times, counts, self.weights)


def detections(detected: np.ndarray, traced: np.ndarray, since: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """Cases by mode between `since` and each of `times`."""
    found = {}
    for name, when in (("detected", detected), ("spontaneous", detected[~traced]), ("traced", detected[traced])):
        found[name] = when.searchsorted(times, side="right") - when.searchsorted(since, side="right")
    return found


def counts_of(epidemic: "Epidemic", since: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """The undetected at each time, and the infections and detections since `since`."""
    return {
        "undetected": epidemic.undetected_at(times),
        "infections": epidemic.infected_by(times) - epidemic.infected_by(since),
        **detections(epidemic.network.detected, epidemic.network.traced, since, times),
    }


def joined(parts: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The counts of some futures, or of some groups of them, as [future, time]."""
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
