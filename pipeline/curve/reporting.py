"""The rhythm and the faults of reporting: weekdays, closed weekends, batches and backlogs.

Reports are taken to wait in one queue. So a day's reports are those that fell *due* in some stretch of time, and the
rhythm is a clock: by the end of day d, all that was due by `due_by[d]` is in. After a closed weekend the clock stands
two days behind, and Monday's stretch is three days long. Days are numbered from the curve's first, and day d ends at
time d + 1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..assumptions import Reports

WEEK = 7


class Reporting(NamedTuple):
    due_by: np.ndarray  # [day]
    pooled: np.ndarray  # [day]: it is counted with the next, because reports may have moved between them
    lags: np.ndarray  # [day % its length]: how far the clock is behind, for the rhythm alone
    backlog_days: float  # how much further it is behind on the last day, for a backlog that has not cleared


def _weekday_lags(reports: np.ndarray) -> np.ndarray:
    """How far the clock is behind on each weekday. Their shares of reports shrink to a seventh if weeks disagree."""
    counts = np.convolve(reports, np.ones(WEEK), "valid") if len(reports) >= WEEK else np.zeros(0)
    days = np.arange(len(counts)) + WEEK // 2
    recency = np.exp((days - len(reports)) / (Reports.rhythm_weeks * WEEK))
    usual, found = counts / WEEK, reports[days]
    weights = recency / (1.0 + usual / Reports.dispersion)
    expected = np.bincount(days % WEEK, weights * usual, WEEK)
    if (usual > 0).sum() < 2 * WEEK or not expected.all():
        return np.zeros(WEEK)
    shares = np.bincount(days % WEEK, weights * found, WEEK) / expected
    fitted = shares[days % WEEK] * usual
    open_days = fitted > 0
    noise = ((found - fitted)[open_days] ** 2 / (fitted * (1 + fitted / Reports.dispersion))[open_days]).sum()
    noise = max(noise / max(open_days.sum() - WEEK, 1), 0.7)
    errors = noise * np.bincount(days % WEEK, weights * recency * usual, WEEK) / expected**2
    # The rhythm must stand out by more than chance would have it, and the more clearly the less it is shrunk.
    believed = max(1.0 - 1.5 * errors.mean() / max(shares.var(ddof=1), 1e-12), 0.0)
    shares = 1.0 + min(1.15 * believed, 1.0) * (shares / shares.mean() - 1.0)
    closed = (np.bincount(days % WEEK, found, WEEK) == 0) & (
        np.bincount(days % WEEK, usual, WEEK) >= Reports.closed_if_missing
    )
    shares[closed] = 0.0
    behind = np.cumsum(1.0 - shares / shares.mean())
    return behind - behind.min()


def _chance_of_at_most(count: float, mean: float) -> float:
    return (
        float(special.betainc(Reports.dispersion, count + 1, Reports.dispersion / (Reports.dispersion + mean)))
        if count >= 0
        else 0.0
    )


def _pace(reports: np.ndarray, lengths: np.ndarray, first: int, stop: int) -> float:
    """The reports a day from `first` to `stop`, with no one day counting for more than twice the next busiest."""
    counts, days = reports[max(first, 0) : max(stop, 0)], lengths[max(first, 0) : max(stop, 0)]
    if days.sum() < 2:
        return 0.0
    rates = np.sort(counts / np.maximum(days, 1.0))
    ceiling = 2 * rates[-2] + 1 if (days > 0).sum() > 2 else np.inf
    return float(np.minimum(counts, ceiling * np.maximum(days, 1.0)).sum() / days.sum())


def _backlog_from(reports: np.ndarray, lengths: np.ndarray, first: int) -> tuple[int, float]:
    """How many days from `first` are too quiet for the week before, and the days' worth of reports that they lack."""
    pace, found = _pace(reports, lengths, first - WEEK, first), (0, 0.0)
    for stop in range(first + 1, min(first + Reports.longest_backlog + 1, len(reports)) + 1):
        count, days = reports[first:stop].sum(), lengths[first:stop].sum()
        if (
            not pace
            or count > Reports.quiet_share * pace * days
            or reports[stop - 1] > 2 * Reports.quiet_share * pace * max(lengths[stop - 1], 1)
        ):
            break
        if days and _chance_of_at_most(count, pace * days) < Reports.unlikely:
            found = stop - first, days - count / pace
    return found


def _is_crowded(reports: np.ndarray, lengths: np.ndarray, day: int) -> bool:
    pace = max(_pace(reports, lengths, day - WEEK, day), _pace(reports, lengths, day + 1, day + 4), 0.5)
    usual = pace * max(lengths[day], 1.0)
    return (
        reports[day] > Reports.crowded_factor * usual
        and 1 - _chance_of_at_most(reports[day] - 1, usual) < Reports.unlikely / 4
    )


def reporting_of(reports: np.ndarray, batch_every: int = 0, batch_day: int = 0) -> Reporting:
    """The reporting clock, from each day's count of reports. Known batches take the place of a weekly rhythm."""
    lags = ((np.arange(batch_every) - batch_day) % batch_every).astype(float) if batch_every else None
    lags = _weekday_lags(reports) if lags is None else lags
    days = np.arange(-1, len(reports))
    clock = np.maximum.accumulate(days + 1 - lags[days % len(lags)])
    due_by, lengths = clock[1:], np.diff(clock)
    pooled, backlog_days = np.zeros(len(reports), bool), 0.0
    day = 0
    while day < len(reports):
        quiet, lacking = _backlog_from(reports, lengths, day)
        if quiet > Reports.longest_backlog:
            pass  # so long a lull is believed
        elif quiet and day + quiet == len(reports):
            backlog_days, pooled[day:] = lacking, True
            due_by[day:] = np.minimum(due_by[day:], due_by[-1] - backlog_days)
        elif quiet:
            pooled[day : day + quiet + 1] = True  # with the two days on which it may have cleared
        elif reports[day] > Reports.crowded_factor and _is_crowded(reports, lengths, day):
            pooled[max(day - math.ceil(WEEK / 2), 0) : day] = True
        day += max(quiet, 1)
    return Reporting(due_by, pooled, lags, backlog_days)
