"""Works out each part of a run's answers, as jobs on some workers. A part holds arrays, and values that JSON can."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tracefit.errors import InputError
from tracefit.pipeline.answers import (
    correction,
    distributions,
    imports,
    infectors,
    networks,
    places,
    predictive,
    priorities,
    quantities,
    workload,
)
from tracefit.pipeline.answers.answer import Columns, Fitted
from tracefit.pipeline.answers.intervals import estimate
from tracefit.pipeline.assumptions import BLEND, OUTLOOK
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.replay.checks import require_same_summaries
from tracefit.pipeline.epidemic.replay.epidemics import replay
from tracefit.pipeline.epidemic.replay.fresh import fresh_networks
from tracefit.pipeline.epidemic.steered import tree_for
from tracefit.pipeline.forecast.counts import Paths
from tracefit.pipeline.forecast.forecaster import Forecaster
from tracefit.pipeline.forecast.levers import AS_NOW, Change
from tracefit.pipeline.forecast.pairs import changed_paths
from tracefit.pipeline.forecast.scores import quantile_columns
from tracefit.pipeline.legacy.migrations import THIRD_RELEASE_FORECAST, follows_third_release
from tracefit.pipeline.sampler.generation import NO_HASH
from tracefit.pipeline.workers import Workers, in_threads
from tracefit.sim.network import Network

from . import epidemic_curve, estimates, forecast, tracing, what_ifs
from .posterior import Posterior
from .provenance import naming_versions

Part = dict[str, Any]
Value = TypeVar("Value")

#: The parts that a run stores, in the order of their commits. Each is a method of `Working`.
PARTS = ("quantities", "summary", "priorities", "infectors", "checks", "forecast", "what_ifs")


class once(cached_property[Value]):
    """A `cached_property` that is worked out once, however many threads ask for it."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        with instance.locks.setdefault(self.attrname, threading.Lock()):
            return super().__get__(instance, owner)


class Working:
    def __init__(self, posterior: Posterior, workers: Workers = in_threads) -> None:
        posterior.require_replayable()
        self._posterior, self._workers, self._study = posterior, workers, posterior.study
        self._sample = posterior.study, posterior.observed, posterior.particles
        self._as_before = follows_third_release(posterior.manifest)
        self._from_file = {} if self._as_before else correction.file_estimators(posterior.study, posterior.observed)
        self.locks: dict[str, threading.Lock] = {}

    def _on_a_worker(self, job: Callable[..., Value], *arguments: Any) -> Value:
        return self._workers(job, [arguments])[0]

    @once
    def _summaries_checked(self) -> None:
        """Particles of format 1 have no hash, so their summaries are checked instead."""
        posterior = self._posterior
        if NO_HASH in posterior.particles.data_hash:
            problem = Outbreak(self._study, posterior.matched, posterior.manifest["summaries"])
            require_same_summaries(problem, posterior.particles, replay(self._study, posterior.particles, 0.0))

    @contextmanager
    def _replaying(self) -> Iterator[None]:
        """For code that simulates the particles again, and checks them against their hashes."""
        with naming_versions(self._posterior.manifest["versions"]):
            yield self._summaries_checked

    @once
    def replayed(self) -> list[quantities.Replayed]:
        times = estimates.times_of_reproduction(self._posterior) if self._study.curve is None else np.zeros(0)
        with self._replaying():
            return quantities.replayed(*self._sample, times, self._from_file, self._workers)

    @once
    def fitted(self) -> Fitted:
        study, observed = self._study, self._posterior.observed
        return Fitted(study, observed, self._on_a_worker(tree_for, study.unsteered, observed))

    @once
    def reported(self) -> correction.Reported:
        if (stored := self._posterior.snapshot.answers("quantities")) is not None:
            return correction.Reported(
                estimates.columns_in(stored), estimates.columns_in(stored, True), stored["basis"]
            )
        own = quantities.columns_of([one.own for one in self.replayed])
        found = self._on_a_worker(correction.reported, self.fitted, self._posterior.last, own)
        return found._replace(raw={name: own[name] for name in found.raw}) if self._as_before else found

    @once
    def under_the_priors(self) -> Columns:
        """The quantities with no more of the data than a curve has. An update with no curve keeps no draw of them."""
        posterior = self._posterior
        if posterior.curve is not None:
            return quantities.under_the_priors(self._study, posterior.config.seed, self._from_file, self._workers)
        if "update" in posterior.manifest:
            return {}
        with self._replaying():
            first = posterior.snapshot.generation(0).trials.particles
            return quantities.of_first_generation(self._study, first, self._workers)

    def _reproduction(self) -> estimates.OverTime:
        own = None if self._study.curve is not None else np.array([one.reproduction for one in self.replayed])
        return estimates.reproduction_over_time(self._posterior, own)

    @once
    def fresh(self) -> list[Network]:
        posterior = self._posterior
        given = len(posterior.matched), posterior.each_particle(), posterior.weights, posterior.config.seed
        return fresh_networks(self._study, *given, self._workers)

    @once
    def fresh_counts(self) -> dict[str, np.ndarray]:
        return self._on_a_worker(predictive.counts, self.fresh, self._study.window.days, self._study.window.whole_days)

    @once
    def _comparisons(self) -> list[predictive.PredictiveCheck]:
        """A run of an earlier release keeps its warnings, which are from the accepted epidemics."""
        posterior, window = self._posterior, self._study.window
        if self._as_before:
            accepted = [one.network.between(0, math.inf) for one in self.replayed]
            counts, weights = predictive.counts(accepted, window.days, window.whole_days), posterior.weights
        else:
            counts, weights = self.fresh_counts, np.full(len(self.fresh), 1 / len(self.fresh))
        return predictive.compare(posterior.matched, counts["properties"], weights, window.days, bool(posterior.curve))

    def quantities(self) -> Part:
        columns, raw, basis = self.reported
        tables = {"reported": np.column_stack([*columns.values()]), "raw": np.column_stack([*raw.values()])}
        return {"quantity": np.array(list(columns)), **tables, "basis": basis}

    def summary(self) -> Part:
        fitted, priors = self.fitted, self.under_the_priors
        with self._replaying():
            ending = quantities.end_of(*self._sample, self._posterior.weights, self.replayed, self._workers)
        columns, _, basis = self.reported
        checks = self._comparisons, np.array([one.surveyed for one in self.replayed])
        found = estimates.FromEpidemics(fitted, columns, basis, priors, self._reproduction(), ending, *checks)
        return estimates.summarise(self._posterior, found).to_dict() | self._by_origin() | self._by_place()

    def _coming(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The stored forecast's running totals of cases, and their weights."""
        with suppress(InputError):  # the epidemics pass the cap on events
            paths = self._usual_paths[1].at(self._times_ahead(self._posterior.usual_days))
            return paths.counts["detected"], paths.weights
        return None

    def _by_origin(self) -> Part:
        posterior, known, ending = self._posterior, self.fitted.known, None
        if not known.is_imported.any():
            return {}
        if not known.is_imported.all():
            with self._replaying():
                ending = quantities.end_of(*self._sample, posterior.weights, self.replayed, self._workers, True)
        given = known, posterior.window.days, posterior.usual_days, posterior.period_days
        return {
            "imports": imports.by_origin(*given, None if self._as_before else self._coming(), ending, posterior.when)
        }

    def _by_place(self) -> Part:
        if not self._posterior.observed.places:
            return {}
        coming = self._coming() if self._study.curve is not None else None
        given = self.reported.columns, self._posterior.weights, coming and coming[0][:, -1], self._posterior.usual_days
        return self._on_a_worker(places.by_place, self.fitted._replace(tree=None), *given, self._posterior.period_days)

    def infectors(self) -> Part:
        known, end, weights = self.fitted.known, self._posterior.window.days, self._posterior.weights
        interval = estimate(self.reported.columns["serial_interval"], weights).get("q50", 0.0)
        periods = infectors.periods(self._study, max(interval, end / 100))
        epidemics = quantities.in_hindsight(self.replayed, weights)
        return self._on_a_worker(infectors.from_the_run, known, end, periods, epidemics)

    def priorities(self, with_matching: bool = False) -> Part:
        found = [one.network for one in self.replayed], [one.to_find for one in self.replayed], self._posterior.weights
        given = self._study.unsteered, self.fitted.known, *found, self._workers
        expected = priorities.expected_contacts(*given)
        if with_matching or self._as_before:
            expected = priorities.blended_with_matching(expected, *given)
        return {"expected": expected}

    def checks(self) -> Part:
        """What the report sets beside the data."""
        posterior, fitted = self._posterior, self.fitted._replace(study=self._study.unsteered)
        cases = [one.network.between(0, math.inf) for one in self.replayed]
        example = sorted(self.fresh, key=lambda one: len(one) + len(one.links))[len(self.fresh) // 2]
        histograms = self._on_a_worker(distributions.histograms, fitted, self.fresh, posterior.config.seed)
        return {
            "comparisons": [one._asdict() for one in self._comparisons],
            "histograms": [one._asdict() for one in histograms],
            "shares": tracing.shares(posterior, cases, self.reported.columns["undetected"]),
            "reproduction": self._reproduction().bands(),
            **{name: getattr(example, name) for name in ("detected", "labels", "links")},
            **self.fresh_counts,
        }

    def forecaster(self, times: np.ndarray) -> Forecaster:
        undetected = None if self._as_before or self._study.curve is None else self.reported.columns["undetected"]
        assumed = THIRD_RELEASE_FORECAST if self._as_before else (OUTLOOK, BLEND)
        return Forecaster(*self._sample, self._posterior.weights, times, undetected, self._workers, *assumed)

    def _local_part(self, coming: np.ndarray) -> np.ndarray | None:
        posterior = self._posterior
        known = posterior.known
        if self._as_before or not known.is_imported.any():
            return None
        return imports.local_part(known, posterior.window.days, posterior.usual_days, coming)

    def _by_origin_too(self, paths: Paths) -> Paths:
        """For `paths` from the window's end, with no what-if."""
        if (local := self._local_part(paths.counts["detected"])) is None:
            return paths
        return paths._replace(counts=paths.counts | {"local": local, "imported": paths.counts["detected"] - local})

    def _with_workload(self, paths: Paths, change: Change = AS_NOW) -> Paths:
        """`paths` from the window's end, with the workload that their cases bring."""
        fitted, days = Fitted(self._study, self._posterior.observed, None), paths.times - paths.times[0]
        if fitted.observed.contact_list is None:
            return paths
        rows = np.argsort(paths.counts["detected"][:, -1], kind="stable")
        effect = what_ifs.effect_on_workload(self._posterior, change)
        load = workload.workload(fitted, days, paths.counts["detected"], effect)
        return paths._replace(counts=paths.counts | {name: values[rows.argsort()] for name, values in load.items()})

    def _times_ahead(self, days: float) -> np.ndarray:
        return forecast.steps(self._posterior.window.days, self._posterior.window.days + days)

    def paths_ahead(self, days: float, change: Change = AS_NOW) -> Paths:
        """From the window's end."""
        if change.levers or change.scale:
            return self._with_and_without(days, change)[0]
        with self._replaying():
            return self._with_workload(self._by_origin_too(self.forecaster(self._times_ahead(days)).paths({})))

    def bands(self, days: float) -> forecast.Bands:
        return forecast.bands_of(self.paths_ahead(days))

    @once
    def choices(self) -> what_ifs.Choices:
        return what_ifs.Choices(self._posterior, self.reported.columns["reproduction_number"], self._workers)

    def _with_and_without(self, days: float, change: Change) -> tuple[Paths, Paths, Part | None]:
        """The paths with a change, those without, and the two compared.

        A scaled rate keeps its unpaired bands in a run of an earlier release, and where pairs pass the cap on events.
        """
        times, sides = self._times_ahead(days), []
        with self._replaying():
            forecaster, compared = self.forecaster(times), None
            with nullcontext() if change.levers else suppress(InputError):
                sides = self.choices.sides(times, [change])
                (compared,) = self.choices.compared([change], sides)
            unchanged, unpaired = forecaster.paths({}), not sides or (self._as_before and not change.levers)
            changed = forecaster.paths(change.scale) if unpaired else changed_paths(unchanged, *sides)
        return self._with_workload(changed, change), self._with_workload(unchanged), compared

    def what_if(self, days: float, change: Change) -> Part:
        changed, unchanged, compared = self._with_and_without(days, change)
        return {"bands": forecast.bands_of(changed), "unchanged": forecast.bands_of(unchanged), "compared": compared}

    def _paths(self, days: float) -> tuple[Forecaster, Paths]:
        """At all the times that `forecast` shows."""
        whole, edges = (
            forecast.steps(0.0, self._posterior.window.days + days),
            epidemic_curve.bar_edges(self._posterior, days),
        )
        with self._replaying():
            forecaster = self.forecaster(np.unique(np.concatenate([whole, self._times_ahead(days), edges[edges >= 0]])))
            return forecaster, forecaster.paths({})

    @once
    def _usual_paths(self) -> tuple[Forecaster, Paths]:
        return self._paths(self._posterior.usual_days)

    def forecast(self, days: float | None = None) -> Part:
        """Bands from the window's end, bands from its start, the epidemic curve's bars, and the whole network."""
        posterior, end = self._posterior, self._posterior.window.days
        days = days or posterior.usual_days
        edges = epidemic_curve.bar_edges(posterior, days)
        whole, later, edges = forecast.steps(0.0, end + days), forecast.steps(end, end + days), edges[edges >= 0]
        # With a curve, the simulated futures' cases are not those of the forecast, so their networks are not shown.
        ahead, own_phi = days if posterior.curve is None else 0.0, "distance" in posterior.manifest["own"]
        try:
            with self._replaying():
                table = networks.network_table(*self._sample, posterior.weights, ahead, own_phi, self._workers)
                forecaster, paths = self._usual_paths if days == posterior.usual_days else self._paths(days)
                cases = forecaster.cases_by_bar(paths, edges)
        except InputError as error:  # the epidemics pass the cap on events
            return {"refusal": str(error)}
        bars = quantile_columns(cases, paths.weights)
        if (local := self._local_part(cases)) is not None:
            bars["local"] = quantile_columns(local, paths.weights)["q50"]
        bands = {
            "later": forecast.bands_of(self._with_workload(self._by_origin_too(paths.at(later)))),
            "whole": forecast.bands_of(paths.at(whole)),
        }
        return {**bands, "bars": bars, "network": table}

    def what_ifs(self) -> Part:
        """The usual `changes`, ranked over so many `days`; and the `grid` of tracing's reach and speed."""
        found = {"days": self._posterior.usual_days, "changes": [], "grid": None}
        with self._replaying():
            for days in (self._posterior.what_if_days, self._posterior.usual_days):
                with suppress(InputError):  # the epidemics pass the cap on events
                    found |= {"days": days, "changes": self.choices.ranked(days)}
                    break
            with suppress(InputError):
                found["grid"] = self.choices.grid()
        return found
