"""A conditional logit: each choice picks one option, with a chance in proportion to exp(terms · weights)."""

from typing import NamedTuple

import numpy as np


class Options(NamedTuple):
    """An entry for each option. Those of one choice stand together."""

    choice: np.ndarray  # ascending, from 0 with no gaps
    terms: np.ndarray  # [option, term]
    offset: np.ndarray  # a term whose weight is 1
    chosen: np.ndarray  # how often it was, which need not be whole

    def log_chances(self, weights: np.ndarray) -> np.ndarray:
        scores = self.terms @ weights + self.offset
        scores -= np.maximum.reduceat(scores, np.flatnonzero(np.diff(self.choice, prepend=-1)))[self.choice]
        return scores - np.log(np.bincount(self.choice, np.exp(scores)))[self.choice]


def likeliest_weights(
    options: Options, means: np.ndarray, sds: np.ndarray, start: np.ndarray | None = None
) -> np.ndarray:
    """The posterior's mode under normal priors, by Newton's method."""

    def log_posterior(weights: np.ndarray) -> float:
        return float(options.chosen @ options.log_chances(weights) - np.square((weights - means) / sds).sum() / 2)

    weights, made = means.copy() if start is None else start, np.bincount(options.choice, options.chosen)
    firsts, best = np.flatnonzero(np.diff(options.choice, prepend=-1)), log_posterior(weights)
    for _ in range(30):
        weighted = options.terms * np.exp(options.log_chances(weights))[:, None]
        expected = np.add.reduceat(weighted, firsts)
        gradient = options.chosen @ options.terms - made @ expected - (weights - means) / sds**2
        curvature = (weighted.T * made[options.choice]) @ options.terms - (expected.T * made) @ expected
        newton_step = np.linalg.solve(curvature + np.diag(sds**-2.0), gradient)
        if newton_step @ gradient < 1e-3:
            break
        while (tried := log_posterior(weights + newton_step)) < best - 1e-9:
            newton_step /= 2
        weights, best = weights + newton_step, tried
    return weights
