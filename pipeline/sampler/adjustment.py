"""Regression adjustment (Beaumont, Zhang and Balding, 2002).

Accepted simulations are only near the data. Each particle is moved to where a weighted linear regression
says it would be, had its simulation matched them exactly.
"""

import numpy as np

from . import algebra
from .weighted import effective_size

PARTICLES_PER_TERM = 4
#: The most that the data may lie from the particles' simulations: a Mahalanobis distance, squared, a term.
FARTHEST = 2.0


def adjust(position: np.ndarray, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """Adjusted positions; or None where the regression would be too noisy, or would extrapolate."""
    terms = offsets.shape[1]
    if effective_size(weights) < PARTICLES_PER_TERM * (terms + 1):
        return None
    centre = algebra.mean(offsets, weights)
    # Directions in which simulations differ by under a twentieth of a posterior sd are left alone.
    whiten = algebra.root(algebra.covariance(offsets, weights) + 0.0025 * np.eye(terms))[1]
    spread, data = algebra.product(offsets - centre, whiten), algebra.product(-centre[None], whiten)
    leverage = weights * (1.0 + (spread * spread).sum(axis=1))
    if (data * data).sum() > FARTHEST * terms or leverage.max() > 0.9:
        return None
    mean = algebra.mean(position, weights)
    slopes = algebra.product(spread.T * weights, position - mean)
    residuals = position - mean - algebra.product(spread, slopes)
    # A fitted residual is too small by its leverage; without this, intervals would be too narrow.
    return mean + algebra.product(data, slopes) + residuals / np.sqrt(1.0 - leverage)[:, None]
