"""Small dense linear algebra whose sums run in one fixed order.

BLAS picks its order by processor and thread count. These results decide which particles are accepted,
so they must not vary. Inner loops add a multiple of one row to another, which vectorises as it stands.
"""

import numpy as np

from tracefit.sim import portable
from tracefit.sim.compiled import entry


def _plain(matrix: np.ndarray) -> np.ndarray:
    return np.require(matrix, float, ["C", "W"])


@entry
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    out = np.zeros((len(a), b.shape[1]))
    for first in range(0, len(b), 64):  # a block of b stays in the cache
        for i in range(len(a)):
            total = out[i]
            for k in range(first, min(first + 64, len(b))):
                factor, row = a[i, k], b[k]
                for j in range(len(row)):
                    total[j] += factor * row[j]
    return out


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b."""
    return _product(_plain(a), _plain(b))


@entry
def _cholesky(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = len(matrix)
    upper, inverse = matrix.copy(), np.zeros((n, n))
    for i in range(n):
        inverse[i, i] = 1.0
        for k in range(i):
            factor = upper[k, i]
            for j in range(n):
                upper[i, j] -= factor * upper[k, j]
                inverse[i, j] -= factor * inverse[k, j]
        pivot = np.sqrt(max(upper[i, i], 1e-12 * matrix[i, i], 1e-300))
        for j in range(n):
            upper[i, j] = upper[i, j] / pivot if j > i else pivot * (j == i)
            inverse[i, j] /= pivot
    return upper, inverse


def root(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The upper triangle U with UᵀU = `covariance`, and U⁻¹. Rows times U⁻¹ are whitened."""
    upper, inverse = _cholesky(_plain(covariance))
    return upper, _plain(inverse.T)


def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """gram⁻¹ @ right, for a positive definite `gram`."""
    inverse = root(gram)[1]
    return product(inverse, product(inverse.T, right))


def mean(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights` sum to 1, here and in `covariance`."""
    return product(weights[None], rows)[0]


def covariance(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = rows - mean(rows, weights)
    return product(centred.T * weights, centred)


@entry
def _log_or_exp(values: np.ndarray, logarithm: bool) -> np.ndarray:
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = portable.log(max(values[i], 1e-300)) if logarithm else portable.exp(values[i])
    return out


def log(values: np.ndarray) -> np.ndarray:
    return _log_or_exp(_plain(values), True)


def exp(values: np.ndarray) -> np.ndarray:
    return _log_or_exp(_plain(values), False)
