"""The bars of the epidemic curve, with the fit and its forecast."""

import math

import numpy as np
import pandas as pd

from .posterior import Posterior

MOST_BARS = 80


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


def bars(posterior: Posterior, edges: np.ndarray, fitted: dict[str, list[float]]) -> pd.DataFrame:
    """A row a bar: the data's cases as far as they go, and the `fitted` quantiles from the window's start on."""
    detected = posterior.observed.detected
    observed = np.diff(detected.searchsorted(edges, side="right")).astype(float)
    observed[edges[1:] > max(detected[-1], posterior.window.days)] = np.nan
    imported = np.diff(detected[posterior.observed.is_imported].searchsorted(edges, side="right"))
    table = pd.DataFrame({"start": edges[:-1], "stop": edges[1:], "observed": observed, "imported": imported})
    return table.join(pd.DataFrame(fitted, table.index[table.start >= 0]))
