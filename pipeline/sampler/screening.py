"""Simulating only some of the proposals that are unlikely to pass the gate (lazy ABC; Prangle, 2016).

In a large outbreak, the parameters nearly settle how far a simulation will be from the data. A quadratic in them
predicts the logarithm of that distance. A proposal that is predicted to be further than most particles is simulated
only with some chance, and if it is then accepted, its weight is divided by that chance. So a poor prediction costs
effective particles, and cannot move the posterior.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import algebra, gate
from .generation import Generation, join, select

POOL, PENALTY = 3000, 10.0
#: This share of the particles would always be simulated.
SPARED = 0.85
#: Past them, the chance's logarithm falls by so much for each sd of the prediction's error, to a floor.
STEEPNESS, LEAST_CHANCE = 1.5, 0.12


class Screen(NamedTuple):
    coefficients: np.ndarray  # [term, 1]: they give the logarithm of the chance, before its bounds


def _terms(position: np.ndarray) -> np.ndarray:
    rows, columns = np.triu_indices(position.shape[1])
    return np.column_stack([np.ones(len(position)), position, position[:, rows] * position[:, columns]])


def screen_after(history: Sequence[Generation], radius: float) -> Screen | None:
    """For a gate of this `radius`. None with too few examples, and in a fit that is aimed at a count to come."""
    learned, particles = history[-1].learned, history[-1].trials.particles
    if learned is None or len(learned.emphasis):
        return None
    pool = select(join([generation.trials.examples for generation in history]), slice(-POOL, None))
    terms = _terms(pool.targets[:, : particles.position.shape[1]])
    count, width = terms.shape
    if count < 2 * width:
        return None
    apart = algebra.log(gate.distances(learned, pool.summaries) + 1e-9)[:, None]
    penalty = np.diag(np.append(0.0, np.full(width - 1, PENALTY)))
    fitted = algebra.solve(algebra.gram(terms) + penalty, algebra.product(terms.T, apart))
    error = math.sqrt(algebra.gram(apart - algebra.product(terms, fitted))[0, 0] / (count - width)) + 1e-9
    passing = particles.position[gate.distances(learned, particles.summaries) <= radius]
    fitted[0] -= np.quantile(algebra.product(_terms(passing), fitted), SPARED, method="inverted_cdf")
    return Screen(-STEEPNESS / error * fitted)


def chances(screen: Screen, position: np.ndarray) -> np.ndarray:
    """Of being simulated."""
    return np.clip(algebra.exp(algebra.product(_terms(position), screen.coefficients)[:, 0]), LEAST_CHANCE, 1.0)


def chosen(screen: Screen, position: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Each by the top bits of its own seed, which its simulation scrambles before any use."""
    return (seeds >> 31) * 2.0**-32 < chances(screen, position)
