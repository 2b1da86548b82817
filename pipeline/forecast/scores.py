"""How a forecast of cases is scored, and the baselines that it is set beside."""

import math

import numpy as np
from scipy import special

from tracefit.pipeline.sampler import weighted

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
LEVEL_NAMES = [f"q{100 * level:02.0f}" for level in LEVELS]
#: The sd of the wide baseline's error, on log(1 + count).
WIDE = 0.9


def quantile_columns(values: np.ndarray, weights: np.ndarray) -> dict[str, list[float]]:
    """The weighted quantiles at `LEVELS`, along the first axis, by name."""
    return dict(zip(LEVEL_NAMES, weighted.quantiles(values, weights, LEVELS.tolist()).tolist()))


def log_score(quantiles: np.ndarray, truth: float) -> float:
    """The weighted interval score of quantiles at `LEVELS`, on log(1 + count) (Bosse et al., 2023)."""
    miss = np.log1p(truth) - np.log1p(quantiles)
    return float(2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean())


def flat_baseline(detected: np.ndarray, end: float, days: float) -> np.ndarray:
    """The forecast hubs' baseline, at `LEVELS`: the last period again, with past changes taken both ways."""
    periods = max(math.floor((end - detected[0]) / days) + 1, 2)
    counts = np.diff(detected.searchsorted(end - days * np.arange(periods, -1, -1), side="right"))
    changes = np.diff(counts)
    return np.maximum(counts[-1] + np.quantile(np.concatenate([changes, -changes]), LEVELS), 0.0)


def wide_baseline(detected: np.ndarray, end: float, days: float) -> np.ndarray:
    """A harder one to beat: the last period again, with a log-normal error."""
    count = np.diff(detected.searchsorted((end - days, end), side="right"))[0]
    return np.maximum((count + 1) * np.exp(WIDE * special.ndtri(LEVELS)) - 1, 0.0)


def interval_score(low: float, high: float, truth: float, level: float = 0.9) -> float:
    """Width, plus a penalty for missing (Gneiting and Raftery, 2007). Lower is better."""
    return high - low + 2 / (1 - level) * (max(low - truth, 0) + max(truth - high, 0))


def straight_line(detected: np.ndarray, end: float, days: float, whole_days: bool) -> tuple[float, float]:
    """The baseline's 90% band for new cases: the last fifth's pace goes on, with Poisson error in both."""
    since = end - math.ceil(end / 5) if whole_days else 0.8 * end
    recent = int(np.diff(detected.searchsorted((since, end), side="right"))[0])
    ratio = days / (end - since)
    margin = 1.645 * np.sqrt((recent + 0.5) * ratio * (1 + ratio))
    return max(recent * ratio - margin, 0.0), recent * ratio + margin
