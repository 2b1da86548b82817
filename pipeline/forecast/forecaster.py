"""The steps of a forecast, in order. `forecast`, `report`, `backtest` and `calibrate` all go through here."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice

import numpy as np

from tracefit.pipeline.epidemic.replay.epidemics import carried_on
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler.generation import Particles
from tracefit.sim.network import Network
from tracefit.sim.simulator import Epidemic

from . import cases
from .counts import Paths, counts_of, shared_out

#: The infections to simulate for one forecast, which take some seconds. Fewer will do in a steered run, whose count of
#: cases is the curve's; and fewer again for each of several what-ifs, whose futures are paired.
MOST_WORK, MOST_STEERED_WORK, MOST_PAIRED_WORK = 3e6, 1e6, 3e5


def futures(
    study: Study, particles: Particles, days: float, scale: Mapping[str, float], most_work: float, paired: bool
) -> Iterator[Epidemic]:
    """Every particle again and again, with the same past. From then on it has new random numbers and scaled rates.

    No further round is begun past `most_work` infections, of which 20 contacts count as one.
    """
    work = 0.0
    for future in range(study.futures):
        for epidemic in carried_on(study, particles, days, scale, future, paired):
            work += len(epidemic.infection_times) + epidemic.contacts / 20
            yield epidemic
        if work > most_work:
            return


class Forecaster:
    def __init__(
        self,
        study: Study,
        observed: Network,
        particles: Particles,
        weights: np.ndarray,
        times: np.ndarray,
        for_what_ifs: int | None = None,
    ) -> None:
        """One of the `times` is the window's end.

        `for_what_ifs` is about how many futures each what-if is to have. In a steered run they are then paired: each
        what-if has as many as the first, with the same chance paths of R.
        """
        self._study, self._particles, self._weights, self._times = study, particles, weights, times
        self._most = for_what_ifs and math.ceil(for_what_ifs / len(weights)) * len(weights)
        self._days = times[times >= study.window.days] - study.window.days
        self._from_curve = None if study.curve is None else cases.case_forecast(study, observed, self._days[-1])
        self._paired = bool(for_what_ifs) and study.curve is not None
        self._work = MOST_WORK if study.curve is None else MOST_PAIRED_WORK if for_what_ifs else MOST_STEERED_WORK
        self._plain: cases.Futures | None = None

    @cached_property
    def _totals(self) -> np.ndarray:
        assert self._from_curve is not None
        return cases.running_totals(self._from_curve, self._days)

    def _simulated(self, study: Study, scale: Mapping[str, float]) -> Paths:
        epidemics = islice(futures(study, self._particles, self._days[-1], scale, self._work, self._paired), self._most)
        counts = counts_of(epidemics, self._times[0], self._times)
        if self._paired:
            self._most, self._work = len(counts["detected"]), math.inf
        return Paths(self._times, counts, shared_out(self._weights, len(counts["detected"])))

    def _even(self, study: Study, scale: Mapping[str, float]) -> cases.Futures:
        return cases.evenly_weighted(*self._simulated(study, scale)[1:])

    def paths(self, scale: Mapping[str, float]) -> Paths:
        if self._from_curve is None:
            return self._simulated(self._study, scale)
        totals = self._totals
        self._plain = self._plain or self._even(cases.without_later_changes(self._study), {})
        if scale or self._study.changes_later:
            counts = cases.aligned(self._even(self._study, scale), totals, self._plain)
        else:
            counts = cases.aligned(self._plain, totals)
        return Paths(self._times, counts, np.full(len(totals), 1 / len(totals)))

    def cases_by_bar(self, paths: Paths, edges: np.ndarray) -> np.ndarray:
        """[future, bar], between some of its times. `paths` are those with no what-if."""
        found = np.diff(paths.at(edges).counts["detected"])
        if self._from_curve is not None and self._plain is not None and (edges > self._study.window.days).any():
            days = edges[edges >= self._study.window.days] - self._study.window.days
            bars = np.column_stack([self._from_curve.between(*bar) for bar in zip(days, days[1:])])
            if self._study.changes_later:
                places = self._times.searchsorted(edges[-len(days) :])
                plain, varied = (
                    np.diff(one["detected"][:, places]) for one in (self._plain, self._even(self._study, {}))
                )
                bars = cases.moved(bars, plain, varied)
            found[:, -bars.shape[1] :] = bars
        return found
