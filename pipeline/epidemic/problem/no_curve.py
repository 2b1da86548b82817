"""Only for configs and runs with no [curve] table whose `window.ahead` is above 0, as `init` wrote them in 0.2.0.

With no curve to say what the last days mean, such a fit is *aimed* at the present instead. Each simulation runs on
past the window, and the gate learns to keep those whose next days the data would predict. A fit with a curve, and the
paper's, need none of this: their `LookAhead` is the default one, which does nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..study import Study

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


class LookAhead(NamedTuple):
    days: float = 0.0
    least_cases: float = 0.0  # a simulation with fewer is rejected unseen
    emphasis: tuple[float, ...] = ()
    anchor_emphasis: tuple[float, ...] = ()


def look_ahead_of(study: Study, cases: int, anchors: Sequence[str]) -> LookAhead:
    if not study.looks_ahead:
        return LookAhead()
    return LookAhead(
        study.window.ahead, cases / study.size_factor, EMPHASIS, tuple(map(ANCHOR_EMPHASIS.__getitem__, anchors))
    )
