"""Small dense linear algebra whose sums run in one fixed order.

BLAS picks its order by processor and thread count. These results decide which particles are accepted,
so they must not vary. Inner loops add a multiple of one row to another, which vectorises as it stands.
"""

import numpy as np

from tracefit.compiled import entry, step
from tracefit.sim import portable

#: This many rows stay in the cache together.
BLOCK = 64


def _plain(matrix: np.ndarray) -> np.ndarray:
    return np.require(matrix, float, ["C", "W"])


@step
def _add_rows(total: np.ndarray, factors: np.ndarray, rows: np.ndarray, start: int) -> None:
    """total += factors @ rows, from column `start` on. Four rows a pass save loads, and keep the order."""
    total, whole = total[start:], len(rows) - len(rows) % 4
    for k in range(0, whole, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        w, x, y, z = rows[k][start:], rows[k + 1][start:], rows[k + 2][start:], rows[k + 3][start:]
        for j in range(len(total)):
            total[j] = total[j] + a * w[j] + b * x[j] + c * y[j] + d * z[j]
    for k in range(whole, len(rows)):
        a, w = factors[k], rows[k][start:]
        for j in range(len(total)):
            total[j] += a * w[j]


@entry
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    out = np.zeros((len(a), b.shape[1]))
    for first in range(0, len(b), BLOCK):
        for i in range(len(a)):
            _add_rows(out[i], a[i, first : first + BLOCK], b[first : first + BLOCK], 0)
    return out


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b."""
    return _product(_plain(a), _plain(b))


@entry
def _upper_gram(rows: np.ndarray) -> np.ndarray:
    out = np.zeros((rows.shape[1], rows.shape[1]))
    for first in range(0, len(rows), BLOCK):
        block = rows[first : first + BLOCK]
        for i in range(len(out)):
            _add_rows(out[i], block[:, i], block, i)
    return out


def gram(rows: np.ndarray) -> np.ndarray:
    """rows.T @ rows, for half the work."""
    upper = _upper_gram(_plain(rows))
    return upper + np.triu(upper, 1).T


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


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹ @ right, for a positive definite `matrix`."""
    inverse = root(matrix)[1]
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
