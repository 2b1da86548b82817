"""Runs the generations: asks a back end for batches, absorbs them in order, and commits as it goes."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from .sampler import closing, gate, smc
from .sampler.generation import Batch, Generation, Start, Tally
from .sampler.priors import Priors
from .sampler.problem import Problem, evaluate
from .sampler.settings import SamplerSettings

log = logging.getLogger("tracefit")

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

    start: Start | None
    history: list[Generation]
    open: Tally | None

    def save_open(self, tally: Tally) -> None: ...

    def save_generation(self, generation: Generation) -> None: ...

    def flush(self) -> None:
        """Wait until all that was saved is safe."""

    def finish(self, reason: str, pooled: Generation | None = None) -> None: ...


class InMemory:
    def __init__(self, start: Start | None = None) -> None:
        self.start = start
        self.history: list[Generation] = []
        self.open: Tally | None = None
        self.pooled: Generation | None = None

    def save_open(self, tally: Tally) -> None:
        self.open = tally

    def save_generation(self, generation: Generation) -> None:
        self.history.append(generation)
        self.open = None

    def flush(self) -> None:
        pass

    def finish(self, reason: str, pooled: Generation | None = None) -> None:
        self.pooled = pooled


def _demand(history: list[Generation], tally: Tally, settings: SamplerSettings) -> Demand:
    guess = 0.6 * history[-1].tally.accepted / history[-1].tally.proposals if history else 1.0
    acceptance = (tally.accepted + 2.0) / (tally.proposals + 2.0 / guess)
    allowance = smc.allowance(history, tally, settings) * (tally.proposals + 1) / (tally.simulations + 1)
    return Demand(settings.particles - tally.accepted, allowance, acceptance)


def finished(journal: Journal, settings: SamplerSettings) -> str | None:
    """Why there is nothing left to do, if that is so."""
    reason = smc.reason_to_stop(journal.history, settings)
    return reason or (journal.open and smc.reason_to_abandon(journal.history, journal.open, settings))


def finish(journal: Journal, reason: str, priors: Priors, settings: SamplerSettings, seed: int) -> None:
    """With the unfinished generation's particles put to use, if a budget cut it short."""
    history, tally, pooled = journal.history, journal.open, None
    if settings.use_unfinished and history and tally and tally.accepted and not smc.reason_to_stop(history, settings):
        plan = smc.next_plan(history, priors, settings, seed)
        pooled = closing.pooled(history, plan, tally, priors, settings) if smc.follows(tally, plan, priors) else None
    journal.finish(reason, pooled)


def run(
    problem: Problem,
    settings: SamplerSettings,
    seed: int,
    backend: Backend,
    journal: Journal,
    should_pause: Callable[[], bool] = lambda: False,
    watch: Callable[[int, Tally], None] | None = None,
) -> str | None:
    """Carry on from where `journal` stands. Returns why the fit is finished, or None if it paused."""
    history, watch = journal.history, watch or (lambda generation, tally: None)
    while (reason := smc.reason_to_stop(history, settings)) is None:
        plan = smc.next_plan(history, problem.priors, settings, seed, journal.start)
        tally = journal.open or smc.begin(plan)
        if not smc.follows(tally, plan, problem.priors):
            log.warning(f"Generation {len(history) + 1} was begun by a sampler that differs, so it starts again.")
            tally = smc.begin(plan)
        plan = plan._replace(thresholds=tally.thresholds)
        backend.begin(problem, plan, tally.proposals)
        committed = time.monotonic()
        try:
            while tally.accepted < settings.particles:
                watch(len(history) + 1, tally)
                if (reason := smc.reason_to_abandon(history, tally, settings)) or should_pause():
                    break
                for batch in backend.take(_demand(history, tally, settings)):
                    if tally.accepted < settings.particles and smc.allowance(history, tally, settings) > 0:
                        tally = smc.absorb(history, tally, batch, settings)
                if time.monotonic() > committed + COMMIT_SECONDS and tally is not journal.open:
                    journal.save_open(tally)
                    committed = time.monotonic()
        finally:  # also when the cluster is lost
            if tally.accepted < settings.particles:
                journal.save_open(tally)
                journal.flush()
        if tally.accepted < settings.particles:
            break
        watch(len(history) + 1, tally)
        aim = gate.Aim(problem.observed_summaries, problem.anchors, problem.emphasis, problem.anchor_emphasis)
        journal.save_generation(smc.close(history, plan, tally, problem.priors, settings, aim))
    if reason is not None:
        finish(journal, reason, problem.priors, settings, seed)
    return reason


def sample(problem: Problem, settings: SamplerSettings, seed: int, start: Start | None = None) -> list[Generation]:
    """A whole fit in this process, stored nowhere. The last generation is the posterior."""
    journal = InMemory(start)
    run(problem, settings, seed, InProcess(), journal)
    return journal.history + ([journal.pooled] if journal.pooled else [])
