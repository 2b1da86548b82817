"""The delay from onset to report, from the cases that have both dates.

A late onset is in the file only if its delay was short, so each delay is weighed against those that could have been
seen by the last day. Onsets may also have been recorded in some weeks and not in others.
"""

import math

import numpy as np
from scipy import special

from ..assumptions import Delays
from .reporting import Reporting
from .settings import Period

#: The grid that is weighed: factors on the assumed mean, and sds over the mean.
FACTORS = np.exp(np.linspace(-2.0, 1.5, 36))
SPREADS = np.array([0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.3])


def _usual_spread(delays: np.ndarray, weights: np.ndarray, assumed: Period) -> float:
    """The delays' sd over their mean, pooled with ten of the `assumed` kind. Missing long delays change it little."""
    mean = np.average(delays, weights=weights)
    own = math.sqrt(np.average((delays - mean) ** 2, weights=weights)) / max(mean, 1.0)
    return max((weights.sum() * own + 10 * assumed.sd / assumed.mean) / (weights.sum() + 10), SPREADS[0])


def delay_of(
    onsets: np.ndarray, reports: np.ndarray, reporting: Reporting, recorded: np.ndarray, assumed: Period, memory: float
) -> tuple[Period, float]:
    """The delay from onset until a report falls due, and the sd of the logarithm of its mean.

    Onsets and reports are the curve's days. `recorded` is the share of each day's reports that have an onset.
    A case counts for less by a factor e for every `memory` days that it was reported before the last with an onset.
    """
    if not len(onsets) or not assumed.mean:
        return assumed, Delays.prior_log_sd
    (onsets, reports), counts = np.unique([onsets, reports], axis=1, return_counts=True)
    weights = counts * np.exp((reports - reports.max()) / memory)
    clock = np.append(0.0, reporting.due_by)
    ends = np.flatnonzero(np.append(~reporting.pooled[:-1], True)) + 1
    after = ends.searchsorted(reports, side="right")
    waits = np.array([clock[np.append(0, ends)[after]], clock[ends[after]]]) - onsets
    days, day_of = np.unique(onsets, return_inverse=True)
    reach = math.ceil(max((reports - onsets).max(), 6 * assumed.mean)) + 1
    later = np.minimum(days[:, None] + np.unique(np.linspace(0, reach, 60).astype(int)), len(recorded))
    lags, totals = clock[later] - days[:, None], np.append(0.0, recorded.cumsum())
    lags[:, 0], shares = 0.0, np.diff(totals[later]) / np.maximum(np.diff(later), 1)
    scores = np.empty((len(FACTORS), len(SPREADS)))
    for row, column in np.ndindex(scores.shape):
        mean = assumed.mean * float(FACTORS[row])
        over = Period(mean, mean * float(SPREADS[column])).over_by_from_within(np.append(waits, lags), 1.0)
        (before, by), could_be_seen = over[: waits.size].reshape(2, -1), np.diff(over[waits.size :].reshape(lags.shape))
        chance = recorded[reports] * (by - before) / np.maximum((could_be_seen * shares).sum(axis=1)[day_of], 1e-9)
        scores[row, column] = weights @ np.log(chance + Delays.stray_share / (4 * assumed.mean + 4))
    scores -= 0.5 * (np.log(FACTORS)[:, None] / Delays.prior_log_sd) ** 2
    scores -= 0.5 * (np.log(SPREADS / _usual_spread(reports - onsets, weights, assumed)) / Delays.spread_log_sd) ** 2
    posterior = special.softmax(scores)
    centre = posterior.sum(axis=1) @ np.log(FACTORS)
    mean, variance = assumed.mean * float(np.exp(centre)), posterior.sum(axis=1) @ (np.log(FACTORS) - centre) ** 2
    return Period(mean, mean * float(posterior.sum(axis=0) @ SPREADS)), float(
        np.sqrt(variance + Delays.least_log_sd**2)
    )
