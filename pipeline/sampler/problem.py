"""What the sampler asks of a model, and the work done on a range of proposals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import algebra, gate, screening
from .generation import NO_HASH, Batch, Examples, Outcome, Particles, no_rows
from .priors import Priors
from .proposal import propose
from .smc import Plan

#: Simulations wait in groups of this many for the gate, which is cheaper for several at once.
GROUP = 32


class Problem:
    """A model with its data. One object serves one thread, and must pickle before it is used."""

    priors: Priors
    observed_summaries = np.zeros(0, np.float32)
    anchors = 0  # how many of the first summaries the gate also compares directly
    emphasis: tuple[float, ...] = ()  # one for each of the last hidden counts, which the gate is to match closer
    anchor_emphasis: tuple[float, ...] = ()  # and with those, one for each anchor

    def simulate(self, parameters: dict[str, float], seed: int, ceiling: float) -> Any:
        """A simulated data set; or an `Outcome`, to reject it.

        It may stop with `SUMMARY_GATE` once its first summary is sure to pass `ceiling`.
        """
        raise NotImplementedError

    def summarise(self, simulated: Any) -> np.ndarray:
        return self.observed_summaries

    def hidden(self, simulated: Any) -> tuple[float, ...]:
        """Counts that the data do not show, and that the gate should care about."""
        return ()

    def data_hash(self, simulated: Any) -> int:
        return NO_HASH

    def distance(self, simulated: Any, threshold: float) -> tuple[float, list[float]] | None:
        """Φ and its parts by epoch; or None, if Φ is proven to be at least `threshold`."""
        raise NotImplementedError


class SeededGenerator:
    """A numpy `Generator` for each seed, at a tenth of the cost of making a new one."""

    def __init__(self) -> None:
        self._generator = np.random.Generator(np.random.PCG64(0))

    def __call__(self, seed: int) -> np.random.Generator:
        words = {"state": seed << 64 | seed, "inc": 2 * seed + 1}
        self._generator.bit_generator.state = {
            "bit_generator": "PCG64", "state": words, "has_uint32": 0, "uinteger": 0,
        }  # fmt: skip
        return self._generator


class Scored(Problem):
    """Any callable that simulates from parameters and a generator, and returns the distance to the data."""

    def __init__(self, priors: Priors, score: Callable[[dict[str, float], np.random.Generator], float]) -> None:
        self.priors, self._score, self._generator = priors, score, SeededGenerator()

    def simulate(self, parameters: dict[str, float], seed: int, ceiling: float) -> float:
        return self._score(parameters, self._generator(seed))

    def distance(self, simulated: float, threshold: float) -> tuple[float, list[float]]:
        return simulated, [simulated]


def evaluate(problem: Problem, plan: Plan, start: int, stop: int, overdue: Callable[[], bool] = lambda: False) -> Batch:
    """Try proposals start … stop - 1, cheapest test first. Once `overdue`, it returns those it has done."""
    proposals = propose(plan.kernel, problem.priors, plan.key, start, stop)
    names, values, seeds = list(problem.priors), proposals.parameters.tolist(), proposals.seed.tolist()
    wanted = plan.screen is None or screening.chosen(plan.screen, proposals.position, proposals.seed)
    possible, limit = (proposals.possible & wanted).tolist(), plan.thresholds.phi
    ceiling, summarised = gate.ceiling(plan.gate, plan.thresholds.summaries), plan.examples > 0
    outcomes: list[int] = []
    accepted: list[tuple[Any, ...]] = []
    examples: list[tuple[Any, ...]] = []
    waiting: list[tuple[int, Any, np.ndarray]] = []

    def judge(row: int, simulated: Any, summaries: Any) -> int:
        found = problem.distance(simulated, limit)
        if found is None:
            return Outcome.PHI_BOUND
        if not math.isfinite(found[0]):
            return Outcome.UNDEFINED
        if found[0] >= limit:
            return Outcome.PHI
        accepted.append((row, *found, summaries, problem.hidden(simulated), problem.data_hash(simulated)))
        return Outcome.ACCEPTED

    def judge_waiting() -> None:
        apart = np.zeros(len(waiting))
        if plan.gate is not None and waiting:
            rows = np.array([summaries for _, _, summaries in waiting])
            apart = np.where(gate.within_reach(plan.gate, rows), gate.distances(plan.gate, rows), np.nan)
        for (row, simulated, summaries), gap in zip(waiting, apart.tolist()):
            if gap <= plan.thresholds.summaries:
                outcomes[row] = judge(row, simulated, summaries)
        waiting.clear()

    for row in range(stop - start):
        simulated: Any = Outcome.NOT_SIMULATED
        if possible[row]:
            simulated = problem.simulate(dict(zip(names, values[row])), seeds[row], ceiling)
        if type(simulated) is Outcome:
            outcomes.append(simulated)
        elif not summarised:
            outcomes.append(judge(row, simulated, ()))
        elif not np.isfinite(summaries := problem.summarise(simulated)).all():
            outcomes.append(Outcome.UNDEFINED)
        else:
            outcomes.append(Outcome.SUMMARY_GATE)  # until it is judged
            waiting.append((row, simulated, summaries))
            if start + row < plan.examples:
                examples.append((row, summaries, problem.hidden(simulated)))
            if len(waiting) == GROUP or plan.gate is None:
                judge_waiting()
        if overdue():
            break
    judge_waiting()

    batch = Batch(start, np.array(outcomes, np.uint8), no_rows(Particles), no_rows(Examples))
    if accepted:
        rows, phi, epoch_phi, *rest = map(np.array, zip(*accepted))
        drawn = proposals.seed[rows], proposals.position[rows], proposals.parameters[rows]
        particles = Particles(start + rows, *drawn, phi.astype(float), epoch_phi.astype(float), *rest)
        batch = batch._replace(particles=particles)
    if examples:
        rows, summaries, hidden = map(np.array, zip(*examples))
        logs, plain = [algebra.log(1.0 + h) for h in hidden.T], hidden.shape[1] - len(problem.emphasis)
        targets = np.column_stack([*logs[plain:], proposals.position[rows], *logs[:plain]])
        batch = batch._replace(examples=Examples(start + rows, summaries, targets))
    return batch
