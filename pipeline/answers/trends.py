"""What some cases' own counts show, with no model; and how a total is shared out among its parts."""

import math
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Trends

RISING, FALLING, UNCLEAR, SILENT = "rising", "falling", "no clear change", "no recent cases"
#: Counts are given for so many periods.
PERIODS = 8


def period_of(generation: float) -> float:
    """Whole weeks, which hide a weekly rhythm, and over a generation, so that one wave of cases is no trend."""
    return 7.0 * math.ceil(Trends.generations * generation / 7)


def _change(earlier: int, later: int, sds: float) -> float:
    is_large = max(earlier, later) >= max(Trends.least_ratio * min(earlier, later), Trends.fewest_cases)
    return is_large * (later - earlier) / math.sqrt(earlier + later + 1) / sds


def rise(recent: list[int]) -> float:
    """How clearly the last of these counts rose: above 1 is clear, and below -1 is a clear fall.

    A slow change shows only over several periods. It counts only if it still goes on.
    """
    *_, fourth, third, before, last = recent
    slow = _change(third, last, Trends.least_slow_sds), _change(fourth + third, before + last, Trends.least_slow_sds)
    going_on = (one for one in slow if one * (last - before) >= 0 and one * _change(third, last, 1) > 0)
    return max([_change(before, last, Trends.least_sds), *going_on], key=abs)


def trend_of(detected: np.ndarray, end: float, days: float) -> dict[str, Any]:
    """For cases up to the `end`, in ascending order. The `recent` counts are for so many `days` each, the last last."""
    recent = np.diff(detected.searchsorted(end - days * np.arange(PERIODS, -1, -1), side="right")).tolist()
    change = rise(recent)
    word = SILENT if not any(recent[-2:]) else RISING if change > 1 else FALLING if change < -1 else UNCLEAR
    silence = round(float(end - detected[-1]), 3) if len(detected) else None
    return {"cases": len(detected), "recent": recent, "trend": word, "days_since_last_case": silence}


def shares_by_rank(totals: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """[draw, part]: shares for draws of a total, from draws of its parts. A high total goes with high parts."""
    parts = parts[parts.sum(axis=1).argsort(kind="stable")][totals.argsort(kind="stable").argsort()] + 1e-12
    return np.round(parts / parts.sum(axis=1, keepdims=True), 9)


def shared_out(totals: np.ndarray, parts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[draw, part]: whole counts that add up to each of the `totals`."""
    shares = shares_by_rank(totals, parts)
    return rng.multinomial(totals.astype(np.int64), shares / shares.sum(axis=1, keepdims=True))
