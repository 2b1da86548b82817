"""The paper's solver: the quadratic convex relaxation of Zaslavskiy, Bach and Vert (2009).

Frank–Wolfe minimises (1 - ν)·‖AP - PB‖² / (‖A‖² + ‖B‖²) - ν·⟨C, P⟩ / ‖C‖ over doubly stochastic P, and
the answer is the nearest permutation. Products go through sparse matrices rather than BLAS, whose order
of summation depends on the processor.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from .objective import Pair, Side

MAX_STEPS = 100
TOLERANCE = 1e-6


def padded_adjacency(side: Side, size: int, xi: float) -> np.ndarray:
    own = len(side.labels)
    matrix = np.full((size, size), xi)
    matrix[:own, :own] = 0.0
    matrix[np.repeat(np.arange(own), np.diff(side.starts)), side.neighbours] = 1.0
    return matrix


def _fitness(pair: Pair) -> np.ndarray:
    """C / ‖C‖; zeros where C is constant and so favours no matching."""
    m, n = len(pair.small.labels), len(pair.large.labels)
    squares = np.zeros((m, n))
    for ours, theirs in zip(pair.small.labels.T, pair.large.labels.T):
        squares += np.nan_to_num(np.subtract.outer(ours, theirs) ** 2)
    return np.pad(pair.scales.fitness * (pair.scales.farthest - np.sqrt(squares)), ((0, n - m), (0, 0)))


def solve(pair: Pair) -> np.ndarray:
    n, scales = len(pair.large.labels), pair.scales
    a, b = (csr_array(padded_adjacency(side, n, scales.xi)) for side in (pair.small, pair.large))
    weight = (1.0 - scales.nu) / scales.squares if scales.squares else 0.0
    reward = scales.nu * _fitness(pair)

    def commutator(p: np.ndarray) -> np.ndarray:
        return a @ p - (b @ p.T).T

    p = np.full((n, n), 1.0 / n)
    mismatch = commutator(p)
    for _ in range(MAX_STEPS):
        gradient = 2.0 * weight * commutator(mismatch) - reward
        direction = -p
        direction[linear_sum_assignment(gradient)] += 1.0
        slope, change = (gradient * direction).sum(), commutator(direction)
        if slope > -TOLERANCE:
            break
        curvature = 2.0 * weight * (change * change).sum()
        length = min(1.0, -slope / curvature) if curvature > 0.0 else 1.0
        p, mismatch = p + length * direction, mismatch + length * change
    return linear_sum_assignment(p, maximize=True)[1].astype(np.int32)
