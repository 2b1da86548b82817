"""Weighted bands over time from the particles' own epidemics, and their score against later data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracefit.config import limits, schema
from tracefit.errors import InputError
from tracefit.pipeline.forecast import scores
from tracefit.pipeline.forecast.counts import Paths, detections
from tracefit.pipeline.sampler import weighted
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import MODE

from .posterior import Posterior

LEVELS = {f"q{100 * level:02.0f}": level for level in scores.LEVELS.tolist()}
MOST_TIMES = 400


@dataclass(frozen=True)
class Forecast:
    """`undetected` is the count on each day. The other quantities add up from the window's end."""

    table: pd.DataFrame
    scale: dict[str, float]
    score: dict[str, Any] | None  # against the data past the window, if there are any

    def to_pandas(self) -> pd.DataFrame:
        return self.table.copy()

    def to_xarray(self) -> Any:
        return self.table.drop(columns="date", errors="ignore").set_index(["quantity", "day"]).to_xarray()

    def to_dict(self) -> dict[str, Any]:
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        return {"scale": self.scale, "score": self.score, "bands": rows}


def observed_paths(posterior: Posterior, since: float, times: np.ndarray) -> dict[str, np.ndarray]:
    """The data's detections since `since`, as far as they go. Cases of unknown mode count only in the total."""
    observed, mode = posterior.observed, posterior.observed.labels[:, MODE]
    known = times <= max(observed.detected[-1], posterior.window.days)
    found = {"detected": detections(observed.detected, observed.traced, since, times)["detected"]}
    if (mode != UNKNOWN).any():
        by_mode = detections(observed.detected[mode != UNKNOWN], mode[mode != UNKNOWN] == 1, since, times)
        found |= {name: by_mode[name] for name in ("spontaneous", "traced")}
    return {name: np.where(known, counts, np.nan) for name, counts in found.items()}


def paths_of(posterior: Posterior, times: np.ndarray, scale: Mapping[str, float]) -> Paths:
    with posterior.replaying():
        return posterior.forecaster(times).paths(scale)


def quantile_columns(values: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(LEVELS, weighted.quantiles(values, weights, list(LEVELS.values()))))


def bands(posterior: Posterior, paths: Paths) -> pd.DataFrame:
    """A row for each quantity and time. `day` counts from the window's end."""
    observed, parts = observed_paths(posterior, paths.times[0], paths.times), []
    for name, values in paths.counts.items():
        columns: dict[str, Any] = {"quantity": name, "day": paths.times - posterior.window.days}
        if posterior.window.dated:
            columns["date"] = [posterior.when(time) for time in paths.times]
        columns["mean"] = (paths.weights[:, None] * values).sum(axis=0)
        for level, counts in quantile_columns(values, paths.weights).items():
            columns[level] = counts if name == "undetected" else np.maximum.accumulate(counts)
        parts.append(pd.DataFrame(columns | {"observed": observed.get(name, np.nan)}))
    return pd.concat(parts, ignore_index=True)


def _score(posterior: Posterior, table: pd.DataFrame) -> dict[str, Any] | None:
    rows = table[(table.quantity == "detected") & (table.day > 0)].dropna(subset="observed")
    if rows.empty:
        return None
    last = rows.iloc[-1]
    line = scores.straight_line(posterior.observed.detected, posterior.window.days, last.day, posterior.window.dated)
    return {
        **{key: float(last[key]) for key in ("day", "observed", "q05", "q50", "q95")},
        "coverage": float(rows.observed.between(rows.q05, rows.q95).mean()),
        "interval_score": float(scores.interval_score(last.q05, last.q95, last.observed)),
        "straight_line_score": float(scores.interval_score(*line, last.observed)),
    }


def score_in_words(score: Mapping[str, Any]) -> str:
    return (
        f"The data go on past the window: {score['observed']:,.0f} cases in {score['day']:g} days, against a forecast "
        f"of {score['q50']:,.0f} ({score['q05']:,.0f} to {score['q95']:,.0f}). The running total is within its "
        f"90% band on {score['coverage']:.0%} of those days. The interval score is {score['interval_score']:,.1f}, "
        f"and a straight line's {score['straight_line_score']:,.1f} (lower is better)."
    )


def steps(first: float, last: float) -> np.ndarray:
    """Whole days from `first`, not too many of them, ending at `last`."""
    return np.append(np.arange(first, last - 1e-9, math.ceil((last - first) / MOST_TIMES)), last)


def check_horizon(window: schema.WindowTable, days: float) -> None:
    if not 0 < days <= limits.DAYS or (window.dated and days % 1):
        whole = "a whole number " if window.dated else ""
        raise InputError(f"days = {days:g}: it should be {whole}above 0, and at most {limits.DAYS:,}.")


def forecast_from(posterior: Posterior, paths: Paths, scale: Mapping[str, float]) -> Forecast:
    table = bands(posterior, paths)
    if scale:  # the data are not from that world
        table["observed"] = np.nan
    return Forecast(table, dict(scale), _score(posterior, table))
