"""The peer: Cori et al. (2013), with EpiEstim's default prior, and with imports as in Thompson et al. (2019)."""

import numpy as np
from scipy import stats

PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2


def weights(mean: float, sd: float, days: int) -> np.ndarray:
    """[lag] for a gamma serial interval, with none at 0."""
    found = np.diff(stats.gamma.cdf(np.append(0, np.arange(1.5, days)), (mean / sd) ** 2, scale=sd * sd / mean))
    return np.append(0.0, found)


def posterior(
    local: np.ndarray, imported: np.ndarray, lags: np.ndarray, days: int, share_in: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The shape and rate of R's gamma posterior, over the `days` up to each day.

    `share_in` is the share of each day's cases that has been reported so far.
    """
    pressure = share_in * np.convolve((local + imported) / share_in, lags)[: len(local)]
    cases, pressure = (np.convolve(counts, np.ones(days))[: len(local)] for counts in (local, pressure))
    return PRIOR_SHAPE + cases, PRIOR_RATE + pressure


def projected(
    local: np.ndarray, imported: np.ndarray, serial: tuple[float, float], days: int, doubt: float, paths: int = 4000
) -> np.ndarray:
    """Each path's cases in the next `days`. R and the imports are the last such period's; `doubt` is an sd on log R."""
    rng, lags = np.random.default_rng(0), weights(*serial, len(local) + days + 1)
    shape, rate = (values[-1] for values in posterior(local, imported, lags, days))
    reproduction = rng.gamma(shape, 1 / rate, paths) * rng.lognormal(0, doubt, paths)
    imports = rng.gamma(imported[-days:].sum() + 1e-3, 1 / days, paths) * rng.lognormal(0, doubt, paths)
    known, new = np.convolve(local + imported, lags)[len(local) :], np.zeros((paths, days))
    for day in range(days):
        new[:, day] = rng.poisson(
            np.minimum(reproduction * (known[day] + new[:, :day] @ lags[day:0:-1]), 1e9) + imports
        )
    return new.sum(axis=1)
