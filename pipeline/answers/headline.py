"""What the data show without extrapolation: the trend in the counts, and R on the latest day that they show."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Trends, Wording
from tracefit.pipeline.curve import evidence
from tracefit.pipeline.curve.draws import Curve
from tracefit.pipeline.epidemic.study import Study

from .answer import Fitted
from .intervals import of_draws
from .trends import FALLING, UNCLEAR, rise, trend_of

GROWING, SHRINKING = "growing", "shrinking"


def _share_in(study: Study, days: float) -> float:
    """Of the cases of the last so many `days`, the share that should be in the file by now."""
    if study.curve is None or study.curve_settings is None:
        return 1.0
    missing = float(study.curve.backlog_days[0])
    if study.curve_settings.by_onset:
        missing += float((1 - study.curve.share_reported_by_case_day.mean(axis=0)[: int(days)]).sum())
    return max(1 - missing / days, 0.01)


def trend(fitted: Fitted, days: float) -> dict[str, Any]:
    """`trend_of` all the cases, in periods of so many `days`. A fall must be more than late reports would explain."""
    found, share = trend_of(fitted.known.detected, fitted.study.window.days, days), _share_in(fitted.study, days)
    *earlier, last = found["recent"]
    if found["trend"] == FALLING and rise([*earlier, round(last / share)]) >= -1:
        found["trend"] = UNCLEAR
    return found | {"incomplete": share < Trends.complete}


def shown_reproduction(curve: Curve, times: np.ndarray, when: Callable[[float], str | float]) -> dict[str, Any] | None:
    """R at `evidence.latest_shown` of the `times`. Its `call` is GROWING, SHRINKING, or None if unsure."""
    if (latest := evidence.latest_shown(curve, times)) is None:
        return None
    at, word = latest
    draws = curve.reproduction_at(times[at : at + 1])[:, 0]
    under_1 = float((draws < 1).mean())
    sure = Wording.call_if_shown if word == evidence.SHOWN else Wording.call_if_partly_shown
    call = SHRINKING if under_1 >= sure else GROWING if 1 - under_1 >= sure else None
    return {"when": when(float(times[at])), **of_draws(draws), "under_1": under_1, "evidence": word, "call": call}
