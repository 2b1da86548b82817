"""The epidemic curve with its forecast, and the usual what-ifs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .bands import quantile_columns
from .intervals import Estimate, estimate
from .posterior import Posterior

MOST_BARS = 80
WHAT_IFS = {
    "As now": {},
    "Tracing stops": {"tracing_rate": 0.0},
    "Tracing is twice as fast": {"tracing_rate": 2.0},
    "Cases come forward twice as fast": {"detection_rate": 2.0},
    "Contacts fall by 30%": {"contact_rate": 0.7},
}
FUTURES_EACH = 800
#: A fixed detection rate above this stands for "at onset", which cannot be hastened.
AT_ONCE = 100


class WhatIf(NamedTuple):
    name: str
    infections: Estimate
    detected: Estimate


def bar_days(posterior: Posterior) -> float:
    """A day, or whole weeks, or whole batches of reports; less only in a window of a few days that has no dates."""
    days, batch = posterior.window.days, posterior.study.model.report_every
    if days < 10 and not posterior.window.dated:
        return days / 20
    unit = batch or (1 if days <= MOST_BARS else 7)
    return float(unit * math.ceil(days / MOST_BARS / unit))


def bar_edges(posterior: Posterior, days: float) -> np.ndarray:
    """One is the window's end. They take in the window, `days` more, and as much of the past as is twice the window."""
    end, width = posterior.window.days, bar_days(posterior)
    first = min(max(posterior.observed.detected[0] - 1e-9, -2 * end), 0.0)
    return end + width * np.arange(math.floor((first - end) / width), max(math.floor(days / width), 1) + 1)


def curve(posterior: Posterior, edges: np.ndarray, fitted: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    """A row a bar: the data's cases as far as they go, and the fit's from the window's start, or else NaN."""
    detected = posterior.observed.detected
    observed = np.diff(detected.searchsorted(edges, side="right")).astype(float)
    observed[edges[1:] > max(detected[-1], posterior.window.days)] = np.nan
    table = pd.DataFrame({"start": edges[:-1], "stop": edges[1:], "observed": observed})
    return table.join(pd.DataFrame(quantile_columns(fitted, weights), table.index[table.start >= 0]))


def what_ifs(posterior: Posterior, days: float) -> Iterator[WhatIf]:
    """Those that would change anything in this model."""
    end, fixed = posterior.window.days, posterior.study.fixed
    forecaster = posterior.forecaster(np.array([end, end + days]), FUTURES_EACH)
    for name, scale in WHAT_IFS.items():
        if all(0 < fixed.get(rate, 1) < AT_ONCE for rate in scale):
            with posterior.replaying():
                paths = forecaster.paths(scale)
            yield WhatIf(name, *(estimate(paths.counts[key][:, -1], paths.weights) for key in WhatIf._fields[1:]))
