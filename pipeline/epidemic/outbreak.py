"""The problem that tracefit exists for: the epidemic model against an observed network."""

import math
import sys
from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from tracefit.errors import NotRepeatable
from tracefit.matching import graph
from tracefit.matching.distance import growing_distance
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.problem import Problem, SeededGenerator
from tracefit.sim import events
from tracefit.sim.model import PAPER_PARAMETERS, Model
from tracefit.sim.network import GROUP, MODE, UNKNOWN, Network
from tracefit.sim.simulator import Simulator

from .study import Study
from .summaries import ANCHORS, Design, names, summarise
from .window import Window, known_labels


class Simulated(NamedTuple):
    network: Network
    seed: int
    hidden: tuple[float, ...]


def summary_names_of(model: Model) -> list[str]:
    return names(model.groups, [name for name, _ in model.changes])


class Outbreak(Problem):
    def __init__(self, study: Study, observed: Network, summary_names: Sequence[str] | None = None) -> None:
        """`observed` holds the window's cases only: it goes to the workers.

        A stored run gives the `summary_names` that it began with. By default they are all of today's.
        """
        self.study, self.priors, self.observed = study, study.priors, observed
        model = study.model
        changes = np.array([day for _, day in model.changes], float)
        self._design = Design(float(study.window.days), *model.tracing_window, len(model.groups), changes)
        known_names = summary_names_of(model)
        self.summary_names = list(known_names if summary_names is None else summary_names)
        if missing := [name for name in self.summary_names if name not in known_names]:
            raise NotRepeatable(f"it lacks the run's summaries {', '.join(missing[:3])}")
        self._columns = np.array([known_names.index(name) for name in self.summary_names], int)
        self.anchors = len(list(takewhile((ANCHORS.names or ()).__contains__, self.summary_names)))
        self._known = known_labels(observed) if len(observed) else np.ones(4, bool)
        self._growing = study.window.growing(observed, self._known)
        blank = (observed.labels == UNKNOWN).sum(axis=0) / max(len(observed), 1)
        used = (MODE, GROUP) if model.groups else (MODE,)
        self._blank_shares = {label: blank[label] for label in used if blank[label]}
        self._generator = SeededGenerator()
        self.observed_summaries = self._summaries(observed, observed.labels)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.study.model, self.study.max_events)

    def simulate(self, parameters: dict[str, float], seed: int, ceiling: float) -> Any:
        window = self.study.window
        # The first summary is log(1 + cases). The margin covers its rounding.
        max_cases = int(1.001 * math.exp(ceiling)) if ceiling < 30 else sys.maxsize
        epidemic = self._simulator({**self.study.fixed, **parameters}, window.days, seed, max_cases)
        if epidemic.ending != events.COMPLETE:
            return Outcome.EVENT_CAP if epidemic.ending == events.TOO_MANY_EVENTS else Outcome.SUMMARY_GATE
        undetected = len(epidemic.infection_times) - len(epidemic.network)
        return Simulated(window.as_recorded(epidemic.network), seed, (float(undetected),))

    def _summaries(self, network: Network, labels: np.ndarray) -> np.ndarray:
        return summarise(self._design, network.detected, labels, network.links)[self._columns]

    def summarise(self, simulated: Simulated) -> np.ndarray:
        """A label is blanked at random as often as the data lack it, so that a blank says nothing."""
        labels = simulated.network.labels
        if self._blank_shares:
            labels, generator = labels.copy(), self._generator(simulated.seed ^ 1)
            for label, share in self._blank_shares.items():
                labels[generator.random(len(labels)) < share, label] = UNKNOWN
        return self._summaries(simulated.network, labels)

    def hidden(self, simulated: Simulated) -> tuple[float, ...]:
        return simulated.hidden

    def data_hash(self, simulated: Simulated) -> int:
        return simulated.network.digest()

    def distance(self, simulated: Simulated, threshold: float) -> tuple[float, list[float]] | None:
        growing = self.study.window.growing(simulated.network, self._known)
        return growing_distance(self._growing, growing, self.study.matching, threshold)


def compile_kernels() -> None:
    """Run a tiny fit, which calls every kernel. That fills numba's cache, so no worker need compile."""
    from tracefit.pipeline.coordinator import sample
    from tracefit.pipeline.sampler.priors import Prior
    from tracefit.pipeline.sampler.settings import SamplerSettings

    fixed = dict.fromkeys(PAPER_PARAMETERS, 0.5) | {"initial_infected": 5.0}
    priors = {"contact_rate": Prior("uniform", low=1.0, high=2.0)}
    study = Study(Model(20), Window(10.0, 1), priors, fixed, graph.MatchSettings(), 10_000)
    observed = Simulator(study.model)(fixed, 10.0, 0).network
    sample(Outbreak(study, observed), SamplerSettings(particles=5, summary_quantile=0.9, max_generations=2), 0)
