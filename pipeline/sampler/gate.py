"""The summary gate: how far a simulation is from the data, in what it says about the parameters.

A regression f predicts the parameters from a network's summaries s. With s₀ the data's summaries,

    d(s)² = ‖W (f(s) - f(s₀))‖² + Σₐ wₐ² (sₐ - s₀ₐ)²

W whitens the regression's errors, so the first term is roughly in posterior sds. The second compares the first few
summaries, the *anchors*, directly: the numbers of cases and links, say. Each wₐ makes its anchor count as much as an
average predicted direction, so one that the model cannot reach pulls on the fit but does not take it over.

Only a problem with an `emphasis` takes the other form, in `_emphasised`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import algebra, regression
from .generation import Examples, Gate, Particles, join, select

POOL = 30_000
#: With an emphasis, the first summary may miss by this many times the last particles' root mean square, or by this.
REACH, LEAST_REACH = 1.6, 0.25


class Aim(NamedTuple):
    """What a problem asks of its gates."""

    observed: np.ndarray  # the data's summaries
    anchors: int
    emphasis: tuple[float, ...] = ()
    anchor_emphasis: tuple[float, ...] = ()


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
    parts[:, : len(gate.emphasis)] *= gate.emphasis
    return np.sqrt(algebra.product(parts * parts, np.ones((parts.shape[1], 1)))[:, 0])


def within_reach(gate: Gate, summaries: np.ndarray) -> np.ndarray:
    return np.abs(summaries[:, 0].astype(float) - gate.observed[0]) <= gate.reach[0]


def ceiling(gate: Gate | None, threshold: float) -> float:
    """A simulation whose first summary passes this is rejected, whatever the others are."""
    if gate is None or not len(gate.anchor_weights):
        return math.inf
    return float(gate.observed[0]) + min(threshold / gate.anchor_weights[0], gate.reach[0])


def gain(gate: Gate, particles: Particles, weights: np.ndarray) -> float:
    """The share by which an exact match of summaries would narrow the particles, in the widest direction."""
    excess = algebra.mean(np.square(offsets(gate, particles.summaries)), weights).max()
    return 1.0 - 1.0 / math.sqrt(1.0 + excess)


def learn(examples: Sequence[Examples], particles: Particles, aim: Aim, last: Gate | None) -> Gate:
    """The next gate, from the latest examples. Those near the data, by the last gate, count most."""
    pool = select(join(examples), slice(-POOL, None))
    weights, observed, anchors = np.ones(len(pool.proposal)), aim.observed, aim.anchors
    if last is not None:
        apart = distances(last, pool.summaries)
        weights = np.square(1.0 / (1.0 + np.square(apart / (2.0 * np.median(apart) + 1e-12))))
    gate = Gate(regression.learn(pool.summaries, pool.targets, weights), observed, np.zeros(0))
    misses = np.square(particles.summaries[:, :anchors].astype(float) - observed[:anchors]).mean(axis=0)
    if aim.emphasis:
        return _emphasised(gate, particles, aim, misses)
    typical = max(math.sqrt(np.square(offsets(gate, particles.summaries)).mean()), 0.3)
    return gate._replace(anchor_weights=typical / np.maximum(np.sqrt(misses), 0.02))


def _emphasised(gate: Gate, particles: Particles, aim: Aim, misses: np.ndarray) -> Gate:
    """Only for an epidemic fit with no curve that looks ahead. `misses` are the anchors' mean squares.

    Some predictions, such as next week's cases, are scaled up, and so matched closer. So that they keep the lead, any
    other direction in which the particles miss by over one sd is scaled down to one. The distance then bounds a
    simulation's size too loosely to stop it early, so the first summary has a bound of its own, its *reach*.
    """
    emphasis = 1.0 / np.maximum(np.sqrt(np.square(offsets(gate, particles.summaries)).mean(axis=0)), 1.0)
    emphasis[: len(aim.emphasis)] = aim.emphasis
    return gate._replace(
        anchor_weights=np.array(aim.anchor_emphasis) / np.maximum(np.sqrt(misses), LEAST_REACH / 2),
        emphasis=emphasis,
        reach=np.array([max(REACH * math.sqrt(misses[0]), LEAST_REACH)]),
    )
