"""The steps of a forecast, in order. `forecast`, `report`, `backtest` and `calibrate` all go through here."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracefit.pipeline.assumptions import BLEND, OUTLOOK, Blend, Forecasting, Outlook
from tracefit.pipeline.epidemic.replay.epidemics import carried_on
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.generation import Particles, select
from tracefit.pipeline.workers import Workers, blocks, in_rounds, in_threads
from tracefit.sim.network import Network

from . import cases
from .counts import Paths, counts_of, joined


class Round(NamedTuple):
    """One future for each of some particles, with the same past, and from then on new random numbers."""

    counts: cases.Futures
    work: float  # the infections that were simulated, with 20 contacts counted as one


def _rounds(
    study: Study, particles: Particles, times: np.ndarray, scale: Mapping[str, float], rounds: range
) -> list[Round]:
    found = []
    for future in rounds:
        epidemics = carried_on(study, particles, times[-1] - study.window.days, scale, future)
        rows = [(counts_of(one, times[0], times), len(one.infection_times) + one.contacts / 20) for one in epidemics]
        found.append(Round(joined([counts for counts, _ in rows]), sum(work for _, work in rows)))
    return found


class Forecaster:
    def __init__(
        self,
        study: Study,
        observed: Network,
        particles: Particles,
        weights: np.ndarray,
        times: np.ndarray,
        undetected: np.ndarray | None = None,
        workers: Workers = in_threads,
        outlook: Outlook = OUTLOOK,
        blend: Blend = BLEND,
    ) -> None:
        """One of the `times` is the window's end.

        A steered forecast starts from each particle's reported count of the `undetected`, and its rows add up. Without
        that count, its infections and undetected are as simulated, whatever its cases.
        """
        self._study, self._observed, self._particles, self._weights = study, observed, particles, weights
        self._times, self._undetected, self._workers = times, undetected, workers
        self._days = times[times >= study.window.days] - study.window.days
        self._work = Forecasting.most_work if study.curve is None else Forecasting.most_steered_work
        self._outlook = outlook
        self._blend = blend
        self._plain: cases.Futures | None = None

    @cached_property
    def _from_curve(self) -> tuple[cases.CaseForecast, np.ndarray]:
        study = self._study
        if "population" in study.priors:  # the curve runs short of susceptibles as the median particle would
            sizes = self._particles.parameters[:, list(study.priors).index("population")]
            median = int(weighted.quantiles(sizes, self._weights, [0.5])[0])
            study = study._replace(model=replace(study.model, population=median))
        return self._workers(
            cases.with_running_totals, [(study, self._observed, self._days, self._outlook, self._blend)]
        )[0]

    def _simulated(self, study: Study, scale: Mapping[str, float]) -> Paths:
        def simulate(rounds: range) -> list[Round]:
            given = self._times, scale, rounds
            parts = blocks(len(self._weights), len(self._observed))
            calls = [(study, select(self._particles, some), *given) for some in parts]
            by_round = zip(*self._workers(_rounds, calls))
            return [Round(joined([one.counts for one in each]), sum(one.work for one in each)) for each in by_round]

        rounds = in_rounds(simulate, lambda one: one.work, study.futures, self._work)
        weights = np.tile(self._weights, len(rounds)) / len(rounds)
        return Paths(self._times, joined([one.counts for one in rounds]), weights)

    def _even(self, study: Study, scale: Mapping[str, float]) -> cases.Futures:
        return cases.evenly_weighted(*self._simulated(study, scale)[1:])

    def paths(self, scale: Mapping[str, float]) -> Paths:
        """`scale` multiplies rates from the window's end, in futures that are not paired; see `pairs` for those."""
        if self._study.curve is None:
            return self._simulated(self._study, scale)
        totals = self._from_curve[1]
        own = self._plain = self._plain or self._even(cases.without_later_changes(self._study), {})
        if varied := bool(scale or self._study.changes_later):
            own = self._even(self._study, scale)
        counts = cases.aligned(own, totals, self._plain if varied else None)
        if self._undetected is not None:
            counts |= cases.added_up(self._study, own, counts, len(self._days), self._undetected, self._weights)
        return Paths(self._times, counts, np.full(len(totals), 1 / len(totals)))

    def cases_by_bar(self, paths: Paths, edges: np.ndarray) -> np.ndarray:
        """The cases between some of its times, as [future, bar]. `paths` are those with no what-if."""
        found = np.diff(paths.at(edges).counts["detected"])
        if self._plain is not None and (edges > self._study.window.days).any():
            days = edges[edges >= self._study.window.days] - self._study.window.days
            bars = np.column_stack([self._from_curve[0].between(*bar, self._blend) for bar in zip(days, days[1:])])
            if self._study.changes_later:
                places = self._times.searchsorted(edges[-len(days) :])
                plain, varied = (
                    np.diff(one["detected"][:, places]) for one in (self._plain, self._even(self._study, {}))
                )
                bars = cases.moved(bars, plain, varied)
            found[:, -bars.shape[1] :] = bars
        return found
