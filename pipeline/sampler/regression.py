"""Learn to predict parameters from summaries (semi-automatic ABC; Fearnhead and Prangle, 2012).

Two ridge regressions. The first is linear. The second adds the pairwise products of the first's predictions
and of the leading summaries: a quadratic in the few directions that matter. Every fifth example is held out
to choose each target's penalty and to measure its errors.
"""

import numpy as np

from . import algebra
from .generation import Regression

PENALTIES = (0.1, 1.0, 10.0, 100.0, 1e3, 1e5)
LEADING = 3
MOST_FACTORS = 12
#: Inputs are held within this many sds, so that an outlier cannot be extrapolated without end.
REACH = 8.0


def _linear_terms(centre: np.ndarray, spread: np.ndarray, summaries: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(summaries)), np.clip((summaries - centre) / spread, -REACH, REACH)])


def _all_terms(linear: np.ndarray, first: np.ndarray) -> np.ndarray:
    factors = np.column_stack([linear[:, 1 : 1 + LEADING], algebra.product(linear, first)])
    factors = np.clip(factors, -REACH / 2, REACH / 2)
    rows, columns = np.triu_indices(factors.shape[1])
    kept = (columns < MOST_FACTORS) | (rows == columns)
    return np.column_stack([linear, factors[:, rows[kept]] * factors[:, columns[kept]]])


def _ridge(terms: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients from all rows, and the covariance of the held-out errors."""
    held, width = np.arange(len(terms)) % 5 == 0, terms.shape[1]
    rows = np.column_stack([terms, targets])
    rows *= np.sqrt(weights)[:, None]
    training, testing = algebra.gram(rows[~held]), algebra.gram(rows[held])
    penalised = np.diag(np.concatenate([[1e-9], np.ones(width - 1)]))

    def coefficients(gram: np.ndarray, penalty: float) -> np.ndarray:
        return algebra.solve(gram[:width, :width] + penalty * penalised, gram[:width, width:])

    def errors(fitted: np.ndarray) -> np.ndarray:
        residual = np.concatenate([-fitted, np.eye(targets.shape[1])])
        return algebra.product(residual.T, algebra.product(testing, residual)) / weights[held].sum()

    tried = [coefficients(training, penalty) for penalty in PENALTIES]
    best = np.argmin([errors(fitted).diagonal() for fitted in tried], axis=0).tolist()
    final = {choice: coefficients(training + testing, PENALTIES[choice]) for choice in set(best)}
    return (
        np.column_stack([final[choice][:, target] for target, choice in enumerate(best)]),
        errors(np.column_stack([tried[choice][:, target] for target, choice in enumerate(best)])),
    )


def _standardiser(rows: np.ndarray, shares: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    centre = algebra.mean(rows, shares)
    spread = np.sqrt(algebra.mean(np.square(rows - centre), shares))
    return centre, np.maximum(spread, floor * np.abs(rows - centre).max(axis=0) + 1e-9 * np.abs(centre) + 1e-30)


def learn(summaries: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Regression:
    """Its predictions are in sds of the targets, about their means."""
    shares = weights / weights.sum()
    centre, spread = _standardiser(summaries, shares, 0.02)
    target_centre, target_spread = _standardiser(targets, shares, 0.0)
    targets = (targets - target_centre) / target_spread
    linear = _linear_terms(centre, spread, summaries)
    first = _ridge(linear, targets, weights)[0]
    return Regression(centre, spread, first, *_ridge(_all_terms(linear, first), targets, weights))


def predict(regression: Regression, summaries: np.ndarray) -> np.ndarray:
    linear = _linear_terms(regression.centre, regression.spread, summaries)
    return algebra.product(_all_terms(linear, regression.first), regression.second)
