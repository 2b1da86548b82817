"""The counts of many futures, as `forecast`, `report`, `backtest` and `calibrate` all have them."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from tracefit.pipeline.sampler.generation import Particles
from tracefit.sim.network import Network

from . import aligning, forecast
from .replay import futures
from .steered import case_forecast
from .study import Study

#: The infections to simulate for one forecast, which take some seconds. Fewer will do in a steered run, whose count of
#: cases is the curve's; and fewer again for each of several what-ifs, whose futures are paired.
MOST_WORK, MOST_STEERED_WORK, MOST_PAIRED_WORK = 3e6, 1e6, 3e5


class Paths(NamedTuple):
    """Each future's counts at each of `times`, since the first; see `forecast.paths`."""

    times: np.ndarray
    counts: dict[str, np.ndarray]
    weights: np.ndarray

    def at(self, times: np.ndarray) -> "Paths":
        """At some of its times, and counted from the first of them."""
        counts = {name: values[:, self.times.searchsorted(times)] for name, values in self.counts.items()}
        counts = {name: values - values[:, :1] * (name != "undetected") for name, values in counts.items()}
        return Paths(times, counts, self.weights)


class Forecaster:
    def __init__(
        self,
        study: Study,
        observed: Network,
        particles: Particles,
        weights: np.ndarray,
        times: np.ndarray,
        most: int | None = None,
    ) -> None:
        """One of the `times` is the window's end. Rounds of futures stop once there are `most`.

        That is for comparing what-ifs, so in a steered run each then has as many futures as the first, paired with its.
        """
        self._study, self._particles, self._weights, self._times = study, particles, weights, times
        self._most = most and math.ceil(most / len(weights)) * len(weights)
        self._days = times[times >= study.window.days] - study.window.days
        self._cases = None if study.curve is None else case_forecast(study, observed, self._days[-1])
        self._paired = bool(most) and study.curve is not None
        self._work = MOST_WORK if study.curve is None else MOST_PAIRED_WORK if most else MOST_STEERED_WORK
        self._plain: aligning.Futures | None = None

    @cached_property
    def _totals(self) -> np.ndarray:
        assert self._cases is not None
        return aligning.running_totals(self._cases, self._days)

    def _simulated(self, study: Study, scale: Mapping[str, float]) -> Paths:
        epidemics = islice(futures(study, self._particles, self._days[-1], scale, self._work, self._paired), self._most)
        counts = forecast.paths(epidemics, self._times[0], self._times)
        if self._paired:
            self._most, self._work = len(counts["detected"]), math.inf
        return Paths(self._times, counts, forecast.shared_out(self._weights, len(counts["detected"])))

    def _even(self, study: Study, scale: Mapping[str, float]) -> aligning.Futures:
        return aligning.evenly_weighted(*self._simulated(study, scale)[1:])

    def paths(self, scale: Mapping[str, float]) -> Paths:
        if self._cases is None:
            return self._simulated(self._study, scale)
        totals = self._totals
        self._plain = self._plain or self._even(aligning.without_later_changes(self._study), {})
        if scale or self._study.changes_later:
            counts = aligning.aligned(self._even(self._study, scale), totals, self._plain)
        else:
            counts = aligning.aligned(self._plain, totals)
        return Paths(self._times, counts, np.full(len(totals), 1 / len(totals)))

    def cases_by_bar(self, paths: Paths, edges: np.ndarray) -> np.ndarray:
        """[future, bar], between some of its times. `paths` are those with no what-if."""
        found = np.diff(paths.at(edges).counts["detected"])
        if self._cases is not None and self._plain is not None and (edges > self._study.window.days).any():
            days = edges[edges >= self._study.window.days] - self._study.window.days
            bars = np.column_stack([self._cases.between(*bar) for bar in zip(days, days[1:])])
            if self._study.changes_later:
                places = self._times.searchsorted(edges[-len(days) :])
                plain, varied = (
                    np.diff(one["detected"][:, places]) for one in (self._plain, self._even(self._study, {}))
                )
                bars = aligning.moved(bars, plain, varied)
            found[:, -bars.shape[1] :] = bars
        return found
