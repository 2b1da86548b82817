"""Only for configs and runs with no [curve] table whose `window.ahead` is above 0, as `init` wrote them in 0.2.0.

With no curve to say what the last days mean, such a fit is *aimed* at the present instead. Each simulation runs on
past the window, and the gate learns to keep those whose next days the data would predict. A fit with a curve, and the
paper's, need none of this: their `LookAhead` is the default one, which does nothing.

A fall in spread can then come from the prior's hope of a response, so a `rise` in the counts may overrule the verdict.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracefit.sim.network import Network

#: How much more than a parameter each forecast counts in the gate: that of cases, and that of infections.
EMPHASIS = (4.0, 2.0)
#: And how much each of `catalogue.ANCHORS` counts.
ANCHOR_EMPHASIS = {
    "cases": 1.1,
    "links": 0.7,
    "cases_in_last_fifth": 1.0,
    "recent.cases.under7": 1.4,
    "recent.cases.under14": 1.2,
}
#: See `Future.infections`.
INFECTIONS_AHEAD = 100
WARNING = (
    "This config has no [curve] table, so R and the forecast lean on the priors. For answers from the data, "
    "write a new config with `tracefit init`."
)


class LookAhead(NamedTuple):
    days: float = 0.0
    least_cases: float = 0.0  # a simulation with fewer is rejected unseen
    emphasis: tuple[float, ...] = ()
    anchor_emphasis: tuple[float, ...] = ()


def look_ahead(days: float, least_cases: float, anchors: Sequence[str]) -> LookAhead:
    return LookAhead(days, least_cases, EMPHASIS, tuple(ANCHOR_EMPHASIS[name] for name in anchors))


def rise(observed: Network, end: float, serial_interval: float) -> dict[str, int] | None:
    """The cases that were not imported, in the `latest` so many `days` and those `before`, if they are clearly up."""
    days = 7 * max(round(serial_interval / 7), 1)  # whole weeks, since reporting has a weekly rhythm
    days = max(min(days, int(end - observed.detected.min(initial=0)) // 2), 1)  # but both within the data
    local = observed.detected[~observed.is_imported]
    before, latest = np.diff(local.searchsorted([end - 2 * days, end - days, end], side="right")).tolist()
    clear = latest >= 1.5 * before and latest - before > 2 * (latest + before) ** 0.5
    return {"days": days, "latest": latest, "before": before} if clear else None
