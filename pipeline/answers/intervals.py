"""One quantity's weighted draws, in five figures."""

import numpy as np

from tracefit.pipeline.sampler import weighted

Estimate = dict[str, float]


def estimate(values: np.ndarray, weights: np.ndarray) -> Estimate:
    """The mean, sd, median and 90% interval over the particles that have a value. It is empty if none has."""
    values = values.astype(float)
    if not (defined := ~np.isnan(values)).all():
        values, weights = values[defined], weights[defined] / (weights[defined].sum() or 1.0)
    if not weights.any():
        return {}
    figures = [*weighted.mean_and_sd(values, weights), *weighted.quantiles(values, weights, (0.05, 0.5, 0.95))]
    found = dict(zip(("mean", "sd", "q05", "q50", "q95"), map(float, figures)))
    return found | {"mean": float(np.clip(found["mean"], values.min(), values.max()))}


def of_draws(draws: np.ndarray) -> Estimate:
    """The `estimate` from draws that all weigh the same."""
    return estimate(draws, np.full(len(draws), 1 / len(draws)))


def rounded(found: Estimate) -> Estimate:
    """To four figures, which hides how processors differ in the last few."""
    return {key: float(f"{value:.4g}") for key, value in found.items()}


def in_the_order_of(own: np.ndarray, weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """A value from the ascending `draws` for each particle: the quantile at which its `own` value stands."""
    order, found = own.argsort(kind="stable"), np.empty(len(own))
    levels = weights[order].cumsum() - weights[order] / 2
    found[order] = draws[np.minimum((levels * len(draws)).astype(int), len(draws) - 1)]
    return found
