"""The problem that tracefit exists for: the epidemic model against an observed network."""

import math
import sys
from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from tracefit.errors import NotRepeatable
from tracefit.matching.distance import growing_distance
from tracefit.pipeline.legacy import no_curve
from tracefit.pipeline.sampler import algebra
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.problem import Problem, SeededGenerator
from tracefit.sim import events
from tracefit.sim.columns import LABELS
from tracefit.sim.network import GROUP, MODE, Network
from tracefit.sim.simulator import Epidemic, Future, Simulator

from ..study import Study
from ..summaries import ascertainment, catalogue, recent, whole_window
from .blanks import Blanks

#: `size_factor` applies to the number of cases plus this, which leaves room for chance in small outbreaks.
SIZE_SLACK = 20


class Simulated(NamedTuple):
    network: Network  # the window's cases
    seed: int
    hidden: tuple[float, ...]
    whole: Network  # and the warm-up's too
    surveyed: float = 0.0  # the chance that a test in the survey is positive


class Outbreak(Problem):
    def __init__(self, study: Study, observed: Network, summary_names: Sequence[str] | None = None) -> None:
        """Of `observed`, only the window's cases are kept, and so go to the workers.

        A stored run gives the `summary_names` that it began with.
        """
        model, window = study.model, study.window
        whole = observed.between(-model.warm_up, window.days)
        assert (study.curve_settings is None) == (model.targets is None), "see `steered.along`"
        # The workers need only the curve's targets.
        self.study, self.priors, self.observed = study._replace(curve=None), study.priors, whole.between(0, window.days)
        changes = np.array([day for _, day in model.changes], float)
        self._design = whole_window.Design(float(window.days), *model.tracing_window, len(model.groups), changes)
        self._times = np.array([window.days, window.ahead or window.days, model.warm_up, *model.tracing_window], float)
        known_names = catalogue.all_names(model)
        self.summary_names = list(catalogue.chosen_names(study, whole) if summary_names is None else summary_names)
        if missing := [name for name in self.summary_names if name not in known_names]:
            raise NotRepeatable(f"it lacks the run's summaries {', '.join(missing[:3])}")
        self._looks_back = catalogue.looks_back(self.summary_names)
        self._sorts_cases = not set(self.summary_names).isdisjoint(catalogue.SORT_NAMES)
        skipped = {*catalogue.RECENT_NAMES * (not self._looks_back), *catalogue.SORT_NAMES * (not self._sorts_cases)}
        worked_out = [name for name in known_names if name not in skipped]
        self._columns = np.array([worked_out.index(name) for name in self.summary_names], int)
        anchors = list(takewhile(catalogue.ANCHORS.__contains__, self.summary_names))
        self._ahead = no_curve.LookAhead()
        if study.looks_ahead:
            self._ahead = no_curve.look_ahead(window.ahead, len(self.observed) / study.size_factor, anchors)
        self.anchors = len(anchors)
        self.emphasis, self.anchor_emphasis = self._ahead.emphasis, self._ahead.anchor_emphasis
        self._known = self.observed.known_columns().union(() if len(self.observed) else LABELS)
        self._growing = window.growing(self.observed, self._known)
        self._blanks = Blanks(self.observed, window, (MODE, GROUP) if model.groups else (MODE,))
        self._most_cases = study.size_factor * (len(self.observed) + SIZE_SLACK)
        self._future = Future(window.days, infections=no_curve.INFECTIONS_AHEAD)
        self._generator = SeededGenerator()
        self.observed_summaries = self._summaries(self.observed, whole, study.survey.positive if study.survey else 0)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.study.model, self.study.max_events)

    def simulate(self, parameters: dict[str, float], seed: int, ceiling: float) -> Any:
        end, ahead = self.study.window.days, self._ahead.days
        ceiling = ceiling if self.study.model.targets is None else math.inf  # some cases that are sure may not be filed
        # The first summary is log(1 + cases). The margin covers its rounding.
        max_cases = int(min(1.001 * math.exp(ceiling) if ceiling < 30 else sys.maxsize, self._most_cases))
        epidemic = self._simulator({**self.study.fixed, **parameters}, end + ahead, seed, max_cases, self._future)
        if epidemic.ending != events.COMPLETE:
            return Outcome.EVENT_CAP if epidemic.ending == events.TOO_MANY_EVENTS else Outcome.SUMMARY_GATE
        earlier, cases = epidemic.network.detected.searchsorted((0, end), side="right").tolist()
        if cases - earlier < self._ahead.least_cases:
            return Outcome.SUMMARY_GATE
        infected = int(epidemic.infected_by(end))
        hidden = infected - cases, len(epidemic.network) - cases, len(epidemic.infection_times) - infected
        return self.from_epidemic(epidemic, seed, tuple(map(float, hidden[: 1 + len(self.emphasis)])))

    def as_simulated(self, network: Network, seed: int, hidden: tuple[float, ...] = ()) -> Simulated:
        window, warm_up = self.study.window, self.study.model.warm_up
        whole = window.as_recorded(network.between(-math.inf, window.days) if window.ahead else network)
        return Simulated(whole.between(0, window.days) if warm_up else whole, seed, hidden, whole)

    def from_epidemic(self, epidemic: Epidemic, seed: int, hidden: tuple[float, ...] = ()) -> Simulated:
        """With what the summaries need to know beyond its network."""
        study, found = self.study, self.as_simulated(epidemic.network, seed, hidden)
        if self._sorts_cases and epidemic.infectors is not None:
            found = found._replace(whole=found.whole.changed(infector=epidemic.infectors[: len(found.whole)]))
        if study.survey:
            infected = epidemic.infection_times[: epidemic.infected_by(study.window.days)]
            found = found._replace(surveyed=study.survey.chance(study.model, infected, len(found.whole)))
        return found

    def _summaries(self, network: Network, whole: Network, positive: int) -> np.ndarray:
        """The labels of both are those of `whole`. `positive` counts tests in the survey."""
        labels = whole.labels[len(whole) - len(network) :]
        parts = [whole_window.summarise(self._design, network.detected, labels, network.links)]
        if self._looks_back:
            onset, imported = whole.column("onset"), whole.column("imported")
            parts.append(recent.summarise(self._times, whole.detected, whole.labels, onset, imported, whole.links))
        if self._sorts_cases:
            parts.append(ascertainment.summarise(whole))
        if self.study.survey:
            parts.append(algebra.log(np.array([1.0 + positive])))
        return np.concatenate(parts, dtype=np.float32)[self._columns]

    def summarise(self, simulated: Simulated) -> np.ndarray:
        whole = simulated.whole
        whole = self._blanks(whole, self._generator(simulated.seed ^ 1)) if self._blanks else whole
        survey = self.study.survey
        positive = self._generator(simulated.seed ^ 2).binomial(survey.tested, simulated.surveyed) if survey else 0
        return self._summaries(simulated.network, whole, positive)

    def hidden(self, simulated: Simulated) -> tuple[float, ...]:
        """The undetected; and if the fit looks ahead, the cases and the infections of those days."""
        return simulated.hidden

    def data_hash(self, simulated: Simulated) -> int:
        return simulated.network.digest()

    def distance(self, simulated: Simulated, threshold: float) -> tuple[float, list[float]] | None:
        growing = self.study.window.growing(simulated.network, self._known)
        return growing_distance(self._growing, growing, self.study.matching, threshold)
