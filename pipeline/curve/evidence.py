"""On which days the data show R: where there were infectives to spread it, and their infections are in the file."""

import numpy as np

from ..assumptions import Shown
from .draws import DELAY, GENERATION, INCUBATION, Curve

CARRIED, PARTLY, SHOWN = WORDS = ("carried forward", "partly shown", "shown")


def _pressure(curve: Curve) -> np.ndarray:
    """The infections that R = 1 would give in each step, from the cases in the file."""
    cases = curve.reported + curve.import_spread[:, None] * (curve.imported - curve.imported_pending)
    steps = cases.shape[1]
    return np.convolve(cases.mean(axis=0), curve.mean_period(GENERATION).by_lag(curve.step, steps))[:steps]


def words_at(curve: Curve, times: np.ndarray) -> list[str]:
    """One of `WORDS` for the day that ends at each time."""
    seen = curve.share_reported_by_infection_day.mean(axis=0)
    half = round(curve.mean_period(GENERATION).mean / curve.step / 2)
    cases = np.convolve(_pressure(curve) * seen, np.ones(2 * half + 1))[half : half + len(seen)]
    grades = sum(
        (seen >= share) & (cases >= fewest) for share, fewest in zip(Shown.least_share_reported, Shown.fewest_cases)
    )
    return [WORDS[grade] for grade in np.asarray(grades)[curve.steps_at(times)]]


def latest_shown(curve: Curve, times: np.ndarray) -> tuple[int, str] | None:
    """The index of the latest time whose R is shown, or else partly shown, and which of those it is.

    A day does not count if a generation of days after it are as fully reported, and have too few cases to show R: it
    speaks of spread that has since ended. None if no day is left.
    """
    words, seen = np.array(words_at(curve, times)), curve.share_reported_by_infection_day.mean(axis=0)
    for word, share in zip((SHOWN, PARTLY), Shown.least_share_reported[::-1]):
        if len(days := np.flatnonzero(words == word)):
            reported_until = times[seen[curve.steps_at(times)] >= share][-1]
            if reported_until - times[days[-1]] <= curve.mean_period(GENERATION).mean:
                return int(days[-1]), word
    return None


def is_idle(curve: Curve) -> bool:
    """Whether spread has all but stopped, so that waiting will not show R.

    Where reports are slow, the latest infectives are not in the file yet, so the median draw's count too.
    """
    generation = curve.mean_period(GENERATION)
    steps, last = curve.unreported.shape[1], max(round(generation.mean / curve.step), 1)
    weights = np.convolve(generation.by_lag(curve.step, steps), np.ones(last))[:steps][::-1]
    return bool(_pressure(curve)[-last:].sum() + np.median(curve.unreported @ weights) < Shown.idle_infections)


def days_until_seen(curve: Curve) -> float:
    """The days after which half of the last day's infections will be in the file."""
    wait = curve.mean_period(INCUBATION).then(curve.mean_period(DELAY)).quantile(0.5)
    return float(max(np.ceil(wait + curve.reporting_lags.mean()), 1.0))
