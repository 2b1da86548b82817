"""Times that cannot be right, judged by the others. Each function gives a mask over its times, which may have NaNs."""

import datetime

import numpy as np

from .date_cells import swapped

#: An onset may follow a positive test by an incubation period, but hardly by more.
LATEST_ONSET = 21
#: A linked case or an onset within this many days bears a date out.
NEAR = 30
#: The days that programs show for a zero or a blank.
ZEROS = [datetime.date(year, 1, 1).toordinal() for year in (1, 1753, 1900, 1904, 1960, 1970)]
ZEROS += [datetime.date(*day).toordinal() for day in ((1582, 10, 14), (1899, 12, 30), (1899, 12, 31))]


def _reach(days: np.ndarray, low: int, high: int, allowed: float, grows: bool) -> tuple[float, float]:
    """How far the run of sorted `days` from `low` to `high` extends, over gaps no wider than is allowed.

    If the allowance `grows`, it is also the run's length so far; or in a long run, half a year or ten of its gaps.
    """
    widest = float(np.diff(days[low : high + 1]).max(initial=0))
    while low > 0 or high < len(days) - 1:
        before = days[low] - days[low - 1] if low else np.inf
        after = days[high + 1] - days[high] if high < len(days) - 1 else np.inf
        scaled = min(days[high] - days[low], max(180, 10 * widest)) if grows else 0
        if min(before, after) > max(allowed, scaled, 3 * widest):
            break
        low, high = (low - 1, high) if before <= after else (low, high + 1)
        widest = max(widest, min(before, after))
    return days[low], days[high]


def far_from_the_rest(times: np.ndarray) -> np.ndarray:
    """A few cases beyond a long silence. More than a few are another wave."""
    days = np.sort(times[~np.isnan(times)])
    if len(days) < 3:
        return np.zeros(len(times), bool)
    few = max(1, min(len(days) // 8, 5 + len(days) // 50))
    first, last = _reach(days, few, len(days) - 1 - few, 60 if len(days) >= 10 else 300, grows=True)
    return (times < first) | (times > last)


def likely_swapped(dates: np.ndarray) -> np.ndarray:
    """Dates that stand apart, but with day and month exchanged would be among those that cannot be mistaken."""
    days, counts = np.unique(dates[~np.isnan(dates)], return_counts=True)
    others = np.array([swapped(day) or np.nan for day in days])
    sure = np.flatnonzero(np.isnan(others))
    if counts[sure].sum() < 3:
        return np.zeros(len(dates), bool)
    first, last = _reach(days, sure[0], sure[-1], 20, grows=False)
    apart, would_fit = (days < first) | (days > last), (others >= first - 12) & (others <= last + 12)
    return np.isin(dates, days[apart & would_fit])


def early_onsets(delays: np.ndarray) -> np.ndarray:
    """`delays` are from onset to detection. Those of a chronic infection are all long."""
    known = delays[delays >= 0]
    return delays > max(120, 10 * np.quantile(known, 0.75, method="lower")) if len(known) else delays > np.inf


def placeholders(dates: np.ndarray, beside: np.ndarray, fewest: int) -> np.ndarray:
    """Dates that stand for "unknown": given `fewest` times or more, and years from any other here or `beside`.

    A chronic infection's dates can be years apart, but are not then given again and again.
    """
    days, counts = np.unique(dates[~np.isnan(dates)], return_counts=True)
    suspects = days[(counts >= fewest) | (np.isin(days, ZEROS) & (fewest < 3))]
    others = np.setdiff1d(np.concatenate([days, beside[~np.isnan(beside)]]), ZEROS)
    if len(others) < 3:
        return np.zeros(len(dates), bool)
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    before, after = padded[others.searchsorted(suspects)], padded[others.searchsorted(suspects, side="right") + 1]
    apart = np.minimum(suspects - before, after - suspects)
    return np.isin(dates, suspects[apart > max(730, 20 * np.median(np.diff(others)))])


def borne_out(apart: np.ndarray, detected: np.ndarray, onset: np.ndarray | None, pairs: np.ndarray) -> np.ndarray:
    """Those that stand `apart`, but whose onset or whose link to another such case is near them in time.

    A wrong year is often typed in both dates, so an onset does not bear out a date that is just a year off.
    """
    rest = detected[~apart & ~np.isnan(detected)]
    near = np.abs(np.diff(detected[pairs], axis=1))[:, 0] <= NEAR
    linked = np.isin(np.arange(len(apart)), pairs[near & apart[pairs].all(axis=1)])
    to_the_rest = np.isin(np.arange(len(apart)), pairs[~near & (apart[pairs].sum(axis=1) == 1)])
    years = np.rint((detected - np.median(rest)) / 365.25)
    moved = detected - 365.25 * years
    year_off = (years != 0) & (moved >= rest.min() - 14) & (moved <= rest.max() + 14)
    delays = np.full(len(apart), np.nan) if onset is None else detected - onset
    matching = (delays > 0) & (delays <= NEAR) | (delays == 0) & linked
    return apart & (np.abs(years) <= 2) & np.where(year_off, linked & ~to_the_rest.any(), linked | matching)
