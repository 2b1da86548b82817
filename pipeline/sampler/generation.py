"""The values that pass through the sampler. None is changed once made."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

NO_HASH = -1


class Outcome(IntEnum):
    """What became of a proposal."""

    ACCEPTED = 0
    NOT_SIMULATED = 1  # it is outside the prior, or was screened out
    SUMMARY_GATE = 2
    PHI_BOUND = 3
    PHI = 4
    UNDEFINED = 5
    EVENT_CAP = 6


class Particles(NamedTuple):
    """Accepted proposals, a row each."""

    proposal: np.ndarray  # k
    seed: np.ndarray  # repeats the particle's simulation
    position: np.ndarray  # on the kernel's scale
    parameters: np.ndarray
    phi: np.ndarray  # Φ
    epoch_phi: np.ndarray
    summaries: np.ndarray
    hidden: np.ndarray  # what the simulation knows and the data do not
    data_hash: np.ndarray  # of the simulated data, to prove that a later simulation repeats them; or NO_HASH


class Examples(NamedTuple):
    """Simulations to learn from, accepted or not."""

    proposal: np.ndarray
    summaries: np.ndarray
    targets: np.ndarray  # the position, between the log(1 + hidden) that have an emphasis and the rest


class Regression(NamedTuple):
    """Predicts targets from summaries; see `regression`."""

    centre: np.ndarray
    spread: np.ndarray
    first: np.ndarray
    second: np.ndarray
    residual: np.ndarray  # covariance of its errors, held out


class Gate(NamedTuple):
    """A distance between a simulation's summaries and the data's; see `gate`."""

    regression: Regression
    observed: np.ndarray
    anchor_weights: np.ndarray
    emphasis: np.ndarray = np.zeros(0)  # multiplies each predicted direction; empty for none
    reach: np.ndarray = np.full(1, np.inf)  # one number: how far the first summary may be from the data's


class Thresholds(NamedTuple):
    phi: float  # ε: accept if Φ < ε
    summaries: float  # ε_s: and if the gate's distance is at most this


class UpdateStart(NamedTuple):
    """What the first generation takes from an earlier fit, in place of the prior; see `update`."""

    position: np.ndarray  # particles, for the kernel
    weights: np.ndarray
    gate: Gate | None
    thresholds: Thresholds


class Batch(NamedTuple):
    """What came of proposals start, start + 1, …"""

    start: int
    outcomes: np.ndarray
    particles: Particles
    examples: Examples

    @property
    def stop(self) -> int:
        return self.start + len(self.outcomes)


class Trials(NamedTuple):
    """A generation so far: all that came of its first proposals, in order."""

    thresholds: Thresholds
    counts: np.ndarray  # [Outcome]
    particles: Particles
    examples: Examples

    @property
    def proposals(self) -> int:
        return int(self.counts.sum())

    @property
    def simulations(self) -> int:
        return self.proposals - int(self.counts[Outcome.NOT_SIMULATED])

    @property
    def accepted(self) -> int:
        return int(self.counts[Outcome.ACCEPTED])


class Generation(NamedTuple):
    trials: Trials
    weights: np.ndarray  # they sum to 1
    posterior: np.ndarray  # the particles' parameters, adjusted if that was safe
    learned: Gate | None  # the next generation's gate

    @property
    def adjusted(self) -> bool:
        return not np.array_equal(self.posterior, self.trials.particles.parameters)


Rows = TypeVar("Rows", Particles, Examples)


def no_rows(kind: type[Rows]) -> Rows:
    return kind._make(np.zeros(0) for _ in kind._fields)


def select(rows: Rows, which: np.ndarray | slice) -> Rows:
    return type(rows)._make(column[which] for column in rows)


def join(parts: Sequence[Rows]) -> Rows:
    filled = [part for part in parts if len(part.proposal)] or [parts[0]]
    return filled[0] if len(filled) == 1 else type(parts[0])._make(map(np.concatenate, zip(*filled)))
