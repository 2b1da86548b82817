"""Runs the generations: asks a back end for batches, absorbs them in order, and commits as it goes."""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from tracefit.guide import warn

from .sampler import closing, gate, smc
from .sampler.generation import Batch, Generation, Trials, UpdateStart
from .sampler.priors import Priors
from .sampler.problem import Problem, evaluate
from .sampler.settings import SamplerSettings

COMMIT_SECONDS = 2.5


class Demand(NamedTuple):
    """What the open generation still needs."""

    particles: int
    allowance: float  # about how many more proposals the budgets allow
    acceptance: float  # a guess at the share accepted


class Backend(Protocol):
    def begin(self, problem: Problem, plan: smc.Plan, start: int) -> None:
        """Turn to a generation, from proposal `start` on. Earlier work is dropped."""

    def take(self, demand: Demand) -> list[Batch]:
        """The next batches in order of k, or none. It returns within about a second."""


class InProcess:
    """The back end with no cluster."""

    def begin(self, problem: Problem, plan: smc.Plan, start: int) -> None:
        self._problem, self._plan, self._next = problem, plan, start

    def take(self, demand: Demand) -> list[Batch]:
        size = max(1, int(min(0.7 * demand.particles / demand.acceptance, demand.allowance, 4096)))
        deadline = time.monotonic() + 1.0
        batch = evaluate(self._problem, self._plan, self._next, self._next + size, lambda: time.monotonic() > deadline)
        self._next = batch.stop
        return [batch]


class Journal(Protocol):
    """Where a run's state is kept. `storage.journal.RunWriter` commits it to disk."""

    start: UpdateStart | None
    history: list[Generation]
    open: Trials | None

    def save_open(self, trials: Trials) -> None: ...

    def save_generation(self, generation: Generation) -> None: ...

    def flush(self) -> None:
        """Wait until all that was saved is safe."""

    def finish(self, reason: str, pooled: Generation | None = None) -> None: ...


class InMemory:
    def __init__(self, start: UpdateStart | None = None) -> None:
        self.start = start
        self.history: list[Generation] = []
        self.open: Trials | None = None
        self.pooled: Generation | None = None

    def save_open(self, trials: Trials) -> None:
        self.open = trials

    def save_generation(self, generation: Generation) -> None:
        self.history.append(generation)
        self.open = None

    def flush(self) -> None:
        pass

    def finish(self, reason: str, pooled: Generation | None = None) -> None:
        self.pooled = pooled


def _demand(history: list[Generation], trials: Trials, settings: SamplerSettings) -> Demand:
    guess = 0.6 * history[-1].trials.accepted / history[-1].trials.proposals if history else 1.0
    acceptance = (trials.accepted + 2.0) / (trials.proposals + 2.0 / guess)
    allowance = smc.allowance(history, trials, settings) * (trials.proposals + 1) / (trials.simulations + 1)
    return Demand(settings.particles - trials.accepted, allowance, acceptance)


def finished(journal: Journal, settings: SamplerSettings) -> str | None:
    """Why there is nothing left to do, if that is so."""
    reason = smc.reason_to_stop(journal.history, settings)
    return reason or (journal.open and smc.reason_to_abandon(journal.history, journal.open, settings))


def finish(journal: Journal, reason: str, priors: Priors, settings: SamplerSettings, seed: int) -> None:
    """With the unfinished generation's particles put to use, if a budget cut it short."""
    history, trials, pooled = journal.history, journal.open, None
    if settings.use_unfinished and history and trials and trials.accepted and not smc.reason_to_stop(history, settings):
        plan = smc.next_plan(history, priors, settings, seed)
        pooled = closing.pooled(history, plan, trials, priors, settings) if smc.follows(trials, plan, priors) else None
    journal.finish(reason, pooled)


def run(
    problem: Problem,
    settings: SamplerSettings,
    seed: int,
    backend: Backend,
    journal: Journal,
    should_pause: Callable[[], bool] = lambda: False,
    watch: Callable[[int, Trials], None] | None = None,
) -> str | None:
    """Carry on from where `journal` stands. Returns why the fit is finished, or None if it paused."""
    history, watch = journal.history, watch or (lambda generation, trials: None)
    while (reason := smc.reason_to_stop(history, settings)) is None:
        plan = smc.next_plan(history, problem.priors, settings, seed, journal.start)
        trials = journal.open or smc.begin(plan)
        if not smc.follows(trials, plan, problem.priors):
            warn(
                "changed-version",
                f"Generation {len(history) + 1} was begun by a sampler that differs, so it starts again.",
            )
            trials = smc.begin(plan)
        plan = plan._replace(thresholds=trials.thresholds)
        backend.begin(problem, plan, trials.proposals)
        committed = time.monotonic()
        try:
            while trials.accepted < settings.particles:
                watch(len(history) + 1, trials)
                if (reason := smc.reason_to_abandon(history, trials, settings)) or should_pause():
                    break
                for batch in backend.take(_demand(history, trials, settings)):
                    if trials.accepted < settings.particles and smc.allowance(history, trials, settings) > 0:
                        trials = smc.absorb(history, trials, batch, settings)
                if time.monotonic() > committed + COMMIT_SECONDS and trials is not journal.open:
                    journal.save_open(trials)
                    committed = time.monotonic()
        finally:  # also when the cluster is lost
            if trials.accepted < settings.particles:
                journal.save_open(trials)
                journal.flush()
        if trials.accepted < settings.particles:
            break
        watch(len(history) + 1, trials)
        aim = gate.Aim(problem.observed_summaries, problem.anchors, problem.emphasis, problem.anchor_emphasis)
        journal.save_generation(smc.close(history, plan, trials, problem.priors, settings, aim))
    if reason is not None:
        finish(journal, reason, problem.priors, settings, seed)
    return reason


def sample(
    problem: Problem, settings: SamplerSettings, seed: int, start: UpdateStart | None = None
) -> list[Generation]:
    """A whole fit in this process, stored nowhere. The last generation is the posterior."""
    journal = InMemory(start)
    run(problem, settings, seed, InProcess(), journal)
    return journal.history + ([journal.pooled] if journal.pooled else [])
