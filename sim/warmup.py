"""A running start: the epidemic runs for a while before day 0, so that it arrives there under way.

Its infectives then have contacts, are at every stage of illness, and some are being traced. Left alone their number
would be anyone's guess, so at a few checkpoints it is put back on a path that grows to `initial_infected` on day 0.
Any too many are dropped at random and are susceptible again; any too few are infected afresh.
"""

import numpy as np

from tracefit.compiled import step

from . import portable
from .illness import stop_spreading
from .model import Rates
from .queues import set_alarm
from .streams import uniform
from .world import CHECKPOINT, INFECTIVE, NOBODY, SUSCEPTIBLE, World, at

CHECKPOINTS = 8


@step
def _is_at_large(w: World, c: int) -> bool:
    return not w.courses[at(c)].dropped and w.people[at(w.courses[at(c)].person)].status == INFECTIVE


@step
def _is_over(w: World, c: int) -> bool:
    return w.courses[at(c)].recovered and not w.courses[at(c)].due


@step
def is_runaway(w: World) -> bool:
    """Far off the path, and so not worth a fit's time: it could fill the population before the next checkpoint."""
    return w.state[0].time < 0.0 and w.state[0].spreaders > 8 * w.state[0].wanted + 100


@step
def resize(w: World, rates: Rates) -> None:
    state = w.state[0]
    wanted = int(rates.initial_infected)
    if state.checkpoints < CHECKPOINTS:
        wanted = int(np.ceil(wanted * portable.exp(min(rates.warm_up_growth * state.time, 3.0))))
        state.checkpoints += 1
        set_alarm(w, rates.warm_up * (state.checkpoints / CHECKPOINTS - 1.0), CHECKPOINT, NOBODY)
    state.wanted, left = wanted, 0
    for c in range(state.infections):
        left += _is_at_large(w, c) and not _is_over(w, c)
    excess, state.from_outside = left - wanted, max(wanted - left, 0)
    for c in range(state.infections):
        course = w.courses[at(c)]
        if not _is_at_large(w, c):
            continue
        if _is_over(w, c):
            course.dropped = state.time == 0.0  # they stay immune, but are not among the window's undetected
            continue
        if excess > 0 and uniform(w.stream) * left < excess:
            stop_spreading(w, c)
            course.dropped, w.people[at(course.person)].status = True, SUSCEPTIBLE
            excess, state.immune = excess - 1, state.immune - 1
        left -= 1
