"""The dispersion k at a given R (Lloyd-Smith et al., 2005), from how many each case is known to have infected.

    count ~ negative binomial(k), with mean  c · exp(f(time) + b · imported)

c is the share of a case's infectees who would be in the file by now. f is a Gaussian process, which takes up changes in
R and in how many links get recorded, so that neither passes for superspreading. Infectees and links that are missed at
random lower the mean and leave k as it is. f and b are integrated out by Laplace's method.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..assumptions import Offspring

#: The values of k that are weighed.
GRID = np.geomspace(0.01, 100, 33)
MOST_KNOTS = 80


class Trend(NamedTuple):
    """The posterior of f, at evenly spaced times."""

    knots: np.ndarray
    values: np.ndarray
    covariance: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.knots, self.values)


class OffspringFit(NamedTuple):
    log_likelihood: np.ndarray  # for each k of `GRID`
    trend: Trend  # at the likeliest k and drift
    means: np.ndarray  # [case]: the count that each would have on average, likewise


def hats(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The weights, as [time, knot], that interpolate linearly between the knots."""
    return np.maximum(1 - np.abs(np.clip(times, knots[0], knots[-1])[:, None] - knots) / (knots[1] - knots[0]), 0)


class _Counts(NamedTuple):
    """The regression's rows. Cases that are alike in time, count and origin share one."""

    terms: np.ndarray
    offset: np.ndarray
    counts: np.ndarray
    cases: np.ndarray
    completeness_cv2: np.ndarray

    def shapes(self, k: float) -> np.ndarray:
        """Each row's dispersion. Doubt about c spreads a count just as a lower k would."""
        return 1 / (1 / k + self.completeness_cv2 * (1 + 1 / k))


def _log_posterior(rows: _Counts, k: np.ndarray, precision: np.ndarray, coefficients: np.ndarray) -> float:
    logs = rows.terms @ coefficients + rows.offset
    each = rows.counts * logs - (rows.counts + k) * np.logaddexp(np.log(k), logs)
    each += special.gammaln(rows.counts + k) - special.gammaln(k) + k * np.log(k)
    return float(rows.cases @ each - coefficients @ precision @ coefficients / 2)


def _laplace(
    rows: _Counts, k: np.ndarray, precision: np.ndarray, coefficients: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log evidence, the mode and the curvature there. `coefficients` is where the search begins."""
    for _ in range(60):
        share = special.expit(rows.terms @ coefficients + rows.offset - np.log(k))  # the mean, over the mean plus k
        curvature = (rows.terms.T * (rows.cases * (rows.counts + k) * share * (1 - share))) @ rows.terms + precision
        gradient = rows.terms.T @ (rows.cases * (rows.counts - (rows.counts + k) * share)) - precision @ coefficients
        newton_step = np.linalg.solve(curvature, gradient)
        coefficients = coefficients + newton_step / max(1.0, np.abs(newton_step).max())  # a whole one can overshoot
        if np.abs(newton_step).max() < 1e-5:
            break
    volume = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(curvature)[1]
    return _log_posterior(rows, k, precision, coefficients) + volume / 2, coefficients, curvature


def fit_offspring(
    counts: np.ndarray,
    times: np.ndarray,
    completeness: np.ndarray,
    completeness_cv2: np.ndarray,
    imported: np.ndarray,
    generation: float,
) -> OffspringFit:
    """The likelihood of k, from arrays by case. `completeness` is c, and its cv2 is its variance over its square."""
    first, last = times.min(), max(times.max(), times.min() + generation)
    knots = np.linspace(first, last, int(np.clip(2 * (last - first) / generation, 3, MOST_KNOTS)))
    grain = (knots[1] - knots[0]) / 4
    offset = np.round(np.log(np.maximum(completeness, 1e-4)), 2)
    alike = np.column_stack([np.round(times / grain) * grain, imported, offset, counts, completeness_cv2.round(2)])
    alike, row_of, cases = np.unique(alike, axis=0, return_inverse=True, return_counts=True)
    rows = _Counts(
        np.column_stack([hats(knots, alike[:, 0]), alike[:, 1]]), alike[:, 2], alike[:, 3], cases, alike[:, 4]
    )
    apart, fits = 2 * np.abs(knots[:, None] - knots) / (Offspring.memory * generation), []
    for drift in Offspring.drift_sds:
        covariance = np.diag(np.append(np.full(len(knots), 1e-3), Offspring.import_sd**2))
        covariance[:-1, :-1] += Offspring.level_sd**2 + drift**2 * (1 + apart) * np.exp(-apart)
        precision, coefficients = np.linalg.inv(covariance), np.zeros(len(covariance))
        for k in GRID:
            fits.append(_laplace(rows, rows.shapes(k), precision, coefficients))
            coefficients = fits[-1][1]
    evidence = np.array([fit[0] for fit in fits])
    _, coefficients, curvature = fits[int(evidence.argmax())]
    return OffspringFit(
        special.logsumexp(evidence.reshape(len(Offspring.drift_sds), -1), axis=0),
        Trend(knots, coefficients[:-1], np.linalg.inv(curvature)[:-1, :-1]),
        np.exp(rows.terms @ coefficients + rows.offset)[row_of.ravel()],
    )
