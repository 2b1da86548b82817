"""Local spread and imports, apart. A case counts as local unless it is marked as imported."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Trends
from tracefit.sim.network import NOBODY, Network

from .answer import Followed
from .intervals import estimate
from .trends import shares_by_rank, trend_of

ORIGINS = ("local", "imported")


def local_cases(cases: Network) -> Network:
    return cases.taken(np.flatnonzero(~cases.is_imported), np.zeros((0, 2), np.int32))


def only_local(followed: Followed, silent: float) -> Followed:
    """The epidemic with its imports neither counted as cases nor as spread. Those whom they infect still are.

    The data have had no local case for `silent` days, so one that a later import gives here begins another outbreak.
    """
    found = followed.infections
    outside = (found.infector == NOBODY) & np.append(followed.network.is_imported, True)[found.case]
    found = found._replace(
        reported=np.where(outside, np.inf, found.reported), recovers=np.where(outside, -np.inf, found.recovers)
    )
    return followed._replace(
        network=local_cases(followed.network.between(-np.inf, followed.end - silent)),
        infections=found,
    )


def local_part(cases: Network, end: float, days: float, coming: np.ndarray) -> np.ndarray:
    """How many of the `coming` cases are local. Both are [future, time], and add up from the `end`.

    Each kind keeps its latest pace, with an error of its own. `days` is the period of that pace.
    """
    rng, ages, paces = np.random.default_rng(0), (end - cases.detected) / days, []
    weights = (1 - Trends.usual_weight) * 2 * np.exp(-2 * ages)
    weights += Trends.usual_weight * np.exp(-ages / Trends.usual_periods) / Trends.usual_periods
    for imported in (False, True):
        pace = weights[cases.is_imported == imported].sum() + Trends.least_pace
        paces.append(rng.gamma(pace / Trends.party, Trends.party, len(coming)) + 1e-6 * pace)
    parts = np.column_stack(paces) * rng.lognormal(0, Trends.pace_log_sd, (len(coming), 2))
    share = shares_by_rank(coming[:, -1], parts)[:, :1]
    return np.floor(share * coming + rng.random((len(coming), 1))).astype(int)


def by_origin(
    cases: Network,
    end: float,
    days: float,
    period: float,
    coming: tuple[np.ndarray, np.ndarray] | None,
    ending: tuple[float, float | None] | None,
    when: Callable[[float], str | float],
) -> dict[str, Any]:
    """`coming` are the next `days`' running totals and their weights. `ending` is local spread's: see `end_of`."""
    found = {
        name: trend_of(cases.detected[cases.is_imported == code], end, period) for code, name in enumerate(ORIGINS)
    }
    counts = dict[str, np.ndarray]()
    if coming is not None:
        local = local_part(cases, end, days, coming[0])[:, -1]
        counts = dict(zip(ORIGINS, (local, coming[0][:, -1] - local)))
    for name, one in found.items():
        one["next_cases"] = coming and estimate(counts[name], coming[1])
    over, wait = ending or (None, None)
    found["local"] |= {"over": over, "over_by": None if wait is None else when(end + wait)}
    marked = trend_of(cases.detected[cases.column("imported") == 0], end, period)
    found["local"] |= {
        "unmarked": found["local"]["cases"] - marked["cases"],
        "days_since_last_marked": marked["days_since_last_case"],
    }
    return found
