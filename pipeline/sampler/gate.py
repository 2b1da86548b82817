"""The summary gate: how far a simulation is from the data, in what it says about the parameters.

Its distance has two parts. One is the difference between the regression's predictions from the simulation
and from the data, in units of the regression's own errors, that is, roughly in posterior sds. The other
compares the first few summaries, the anchors, directly. They are weighted to count as much as an average
predicted direction, so an anchor that the model cannot reach pulls on the fit but does not take it over.
"""

import math
from collections.abc import Sequence

import numpy as np

from . import algebra, regression
from .generation import Examples, Gate, Particles, join, select

POOL = 30_000


def _whitener(gate: Gate) -> np.ndarray:
    residual = gate.regression.residual
    return algebra.root(residual + np.diag(0.02 * residual.diagonal() + 1e-6))[1]


def offsets(gate: Gate, summaries: np.ndarray) -> np.ndarray:
    """Each simulation's predictions less the data's, whitened."""
    predicted = regression.predict(gate.regression, np.vstack([gate.observed, summaries]))
    return algebra.product(predicted[1:] - predicted[0], _whitener(gate))


def distances(gate: Gate, summaries: np.ndarray) -> np.ndarray:
    anchors = len(gate.anchor_weights)
    direct = (summaries[:, :anchors].astype(float) - gate.observed[:anchors]) * gate.anchor_weights
    parts = np.column_stack([offsets(gate, summaries), direct])
    return np.sqrt(algebra.product(parts * parts, np.ones((parts.shape[1], 1)))[:, 0])


def ceiling(gate: Gate | None, threshold: float) -> float:
    """A simulation whose first summary passes this is rejected, whatever the others are."""
    if gate is None or not len(gate.anchor_weights):
        return math.inf
    return float(gate.observed[0]) + threshold / gate.anchor_weights[0]


def gain(gate: Gate, particles: Particles, weights: np.ndarray) -> float:
    """The share by which an exact match of summaries would narrow the particles, in the widest direction."""
    excess = algebra.mean(np.square(offsets(gate, particles.summaries)), weights).max()
    return 1.0 - 1.0 / math.sqrt(1.0 + excess)


def learn(
    examples: Sequence[Examples], particles: Particles, observed: np.ndarray, anchors: int, last: Gate | None
) -> Gate:
    """The next gate, from the latest examples. Those near the data, by the last gate, count most."""
    pool = select(join(examples), slice(-POOL, None))
    weights = np.ones(len(pool.proposal))
    if last is not None:
        apart = distances(last, pool.summaries)
        weights = np.square(1.0 / (1.0 + np.square(apart / (2.0 * np.median(apart) + 1e-12))))
    gate = Gate(regression.learn(pool.summaries, pool.targets, weights), observed, np.zeros(0))
    typical = max(math.sqrt(np.square(offsets(gate, particles.summaries)).mean()), 0.3)
    misses = np.square(particles.summaries[:, :anchors].astype(float) - observed[:anchors]).mean(axis=0)
    return gate._replace(anchor_weights=typical / np.maximum(np.sqrt(misses), 0.02))
