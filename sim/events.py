"""The epidemic, event by event, in continuous time.

All that can be drawn ahead is an alarm on one agenda (see `illness`, `pace`, `steering` and `warmup`). Between
alarms there are only contacts.

No draw depends on the horizon or on a later change of rates. So a run to a later day, or with a change
from day T on, repeats the same history up to T, which is what a forecast relies on. An addition that is off
draws no random number, so stored runs repeat too.
"""

from typing import Any, NamedTuple

import numpy as np

from tracefit.bundles import bundled
from tracefit.compiled import kernel, step

from . import steering, streams
from .contacts import contacts_until, join, start_company
from .illness import advance, infect
from .model import Rates, Tables
from .pace import schedule_arrival, set_rates
from .population import draw_population, draw_susceptible, forget_people
from .queues import next_alarm_time, pop_alarm, set_alarm, set_weight
from .warmup import is_runaway, resize
from .world import ARRIVAL, CHECKPOINT, NEW_DAY, NOBODY, World, at, is_full

COMPLETE, TOO_MANY_EVENTS, TOO_MANY_CASES, OUT_OF_ROOM = range(4)
NO_LIMIT = 2**62


class Limits(NamedTuple):
    people: int
    events: int
    cases: int  # from day 0 to the present
    future: int  # which one follows the present
    future_infections: int
    paired: int


@step
def _ring(w: World, rates: Rates, tables: Tables, people: int) -> bool:
    """The next alarm. Returns whether it is the arrival of a party of imports."""
    tally = w.tally[0]
    what, course = pop_alarm(w)
    tally.events += 1
    imports = what == ARRIVAL
    if what == ARRIVAL:
        if rates.steered and not w.helm[0].free:
            imports = steering.top_up(w, rates, tables, people)
        else:
            tally.from_outside = streams.geometric(w.stream, rates.import_party)
        tally.company = start_company(w, rates) if tally.from_outside > 1 else NOBODY
        schedule_arrival(w, rates, tables)
    elif what == NEW_DAY:
        set_rates(w, rates, tables, False)
    elif what == CHECKPOINT:
        tally.company = NOBODY
        resize(w, rates)
    else:
        advance(w, rates, tables, course, what)
    return imports


@step
def _run(w: World, rates: Rates, tables: Tables, limits: Limits, present: float, horizon: float, seed: int) -> int:
    tally, from_abroad = w.tally[0], True
    while not is_full(w):
        outside = tally.from_outside > 0
        if outside:
            tally.from_outside -= 1
            if tally.immune == limits.people:
                continue
            infected = draw_susceptible(w)
            if tally.company != NOBODY:
                join(w, tally.company, infected)
        else:
            pause = min(next_alarm_time(w), tables.period_end[tally.period], horizon)
            if tally.time <= present:
                tally.past_infections = tally.infections
            ceased = tally.infections - 2 * tally.past_infections >= limits.future_infections
            rate = steering.contact_rate(w, rates, tables) if rates.steered else tally.contact_rate
            infected = contacts_until(w, rates, tables, pause, limits.events, 0.0 if ceased else rate)
        if infected != NOBODY:
            infector = NOBODY if outside else w.people[at(tally.host)].course
            infect(w, rates, tables, infected, infector, outside and from_abroad)
            if 0.9 * tally.sure_cases > limits.cases:  # the margin is for the few that are reported very late
                return TOO_MANY_CASES
            if limits.cases < NO_LIMIT and not rates.steered and is_runaway(w):
                return TOO_MANY_CASES
        elif tally.events > limits.events:
            return TOO_MANY_EVENTS
        elif is_full(w):
            break
        elif tally.time == tables.period_end[tally.period]:
            tally.period += 1
            if limits.future and tally.time == present:
                streams.start(w.stream, seed, limits.future)
        elif tally.time == next_alarm_time(w):
            from_abroad = _ring(w, rates, tables, limits.people)
            if tally.window_cases > limits.cases and tally.time <= present:
                return TOO_MANY_CASES
        elif tally.time == horizon:
            return COMPLETE
    return OUT_OF_ROOM


@step
def _begin(w: World, rates: Rates, tables: Tables, people: int, present: float) -> None:
    tally = w.tally[0]
    tally.time, tally.company = 0.0 - rates.warm_up, NOBODY
    tally.people = tally.ends = tally.spreaders = tally.infections = tally.immune = tally.members = 0
    tally.cases = tally.window_cases = tally.alarms = tally.contacts = tally.events = tally.guests = (
        tally.spoken_for
    ) = 0
    tally.period = tally.checkpoints = tally.from_outside = tally.height = tally.sure_cases = tally.response_days = 0
    tally.present, tally.cutoff = present, present - 4.0 * rates.report_delay - rates.report_every
    tally.uneven = rates.contact_spread > 0.0 or rates.isolation < 1.0
    for factor in tables.activity:
        tally.uneven |= factor != 1.0
    draw_population(w, tables, rates.hidden_weight, people)
    steering.begin(w, rates)
    set_rates(w, rates, tables, True)
    if rates.steered:
        return
    if rates.warm_up > 0.0:
        set_alarm(w, tally.time, CHECKPOINT, NOBODY)
    else:
        tally.from_outside = min(int(rates.initial_infected), people)


@kernel
def run_epidemic(
    world: Any, numbers: np.ndarray, arrays: Any, limits: Any, present: float, horizon: float, seed: int
) -> int:
    """Simulate up to day `horizon`, leaving the result in the world; returns how it ended.

    The `World`, `Tables` and `Limits` come as plain tuples, whose types numba finds ten times as fast.
    """
    w, rates, tables, within = bundled(World(*world)), numbers[0], bundled(Tables(*arrays)), Limits(*limits)
    streams.start(w.stream, seed, 0)
    streams.start(w.stream[1:], seed, NO_LIMIT + within.future)
    w.helm[0].paired = within.paired > 0
    _begin(w, rates, tables, within.people, present)
    ending = _run(w, rates, tables, within, present, horizon, seed)
    forget_people(w)
    for place in range(w.tally[0].spreaders if w.tally[0].uneven else 0):
        set_weight(w, place, 0.0)
    return ending
