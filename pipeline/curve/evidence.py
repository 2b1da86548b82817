"""On which days the data show R: where there were infectives to spread it, and their infections are in the file."""

import numpy as np

from ..assumptions import Shown
from .draws import DELAY, GENERATION, INCUBATION, Curve
from .settings import Period

CARRIED, PARTLY, SHOWN = WORDS = ("carried forward", "partly shown", "shown")


def _period(curve: Curve, which: int) -> Period:
    return Period(*curve.periods[:, which].mean(axis=0, dtype=float).tolist())


def _pressure(curve: Curve) -> np.ndarray:
    """The infections that R = 1 would give in each step, from the cases in the file."""
    cases = curve.reported + curve.import_spread[:, None] * (curve.imported - curve.imported_pending)
    steps = cases.shape[1]
    return np.convolve(cases.mean(axis=0), _period(curve, GENERATION).by_lag(curve.step, steps))[:steps]


def words_at(curve: Curve, times: np.ndarray) -> list[str]:
    """One of `WORDS` for the day that ends at each time."""
    seen = curve.share_reported_by_infection_day.mean(axis=0)
    half = round(_period(curve, GENERATION).mean / curve.step / 2)
    cases = np.convolve(_pressure(curve) * seen, np.ones(2 * half + 1))[half : half + len(seen)]
    grades = sum(
        (seen >= share) & (cases >= fewest) for share, fewest in zip(Shown.least_share_reported, Shown.fewest_cases)
    )
    return [WORDS[grade] for grade in np.asarray(grades)[curve.steps_at(times)]]


def is_idle(curve: Curve) -> bool:
    """Whether the known cases have all but stopped spreading, so that waiting will not show R."""
    steps = max(round(_period(curve, GENERATION).mean / curve.step), 1)
    return bool(_pressure(curve)[-steps:].sum() < Shown.idle_infections)


def days_until_seen(curve: Curve) -> float:
    """The days after which half of the last day's infections will be in the file."""
    wait = _period(curve, INCUBATION).then(_period(curve, DELAY)).quantile(0.5)
    return float(max(np.ceil(wait + curve.reporting_lags.mean()), 1.0))
