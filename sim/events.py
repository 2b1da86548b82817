"""The epidemic, event by event, in continuous time.

Detections are drawn ahead as alarms: one for γ when someone is infected, and one for β for each detected
contact. The first to ring detects them and names the mode. Between alarms, contacts form a Poisson process.

No draw depends on the horizon or on a later change of rates. So a run to a later day, or with a change
from day T on, repeats the same history up to T, which is what a forecast relies on.
"""

from typing import NamedTuple

import numpy as np

from tracefit.compiled import entry, kernel, step

from . import streams
from .model import CONTACT, DETECTION, IMPORT, TRACING, TRANSMISSION, Rates, Tables
from .network import GROUP, MODE, ORIENTATION, SEX
from .population import draw_partner, draw_population, draw_susceptible, forget_people, link
from .queues import find_weight, get_weight, next_alarm_time, pop_alarm, set_alarm, set_weight
from .streams import below, exponential, uniform
from .world import DETECTED, INFECTIVE, NOBODY, SUSCEPTIBLE, World, at

COMPLETE, TOO_MANY_EVENTS, TOO_MANY_CASES, OUT_OF_ROOM = range(4)


class Limits(NamedTuple):
    people: int
    events: int
    cases: int


@step
def _first_ring(w: World, tables: Tables, which: int, rate: float, time: float) -> float:
    """When a clock first rings after `time`, if its rate is `rate` times each period's factor."""
    hazard = exponential(w.stream)
    for period in range(len(tables.period_end)):
        current, end = rate * tables.factor[period, which], tables.period_end[period]
        if end > time:
            if current > 0.0:
                if time + hazard / current < end:
                    return time + hazard / current
                hazard = max(hazard - current * (end - time), 0.0)
            time = end
    return np.inf


@step
def _start_tracing(w: World, rates: Rates, tables: Tables, i: int, seeking: int) -> None:
    """Set an alarm for each pair of an infective and a case that `i` now forms with a `seeking` contact."""
    end = w.people[at(i)].newest_end
    while end != NOBODY:
        j, end = w.ends[at(end)].partner, w.ends[at(end)].older
        if w.people[at(j)].status == seeking:
            infective, case = (j, i) if seeking == INFECTIVE else (i, j)
            named = w.people[case].detected
            opens = max(named + rates.tracing_opens, w.tally[0].time)
            time = _first_ring(w, tables, TRACING, rates.tracing_rate, opens)
            if time <= named + rates.tracing_closes:
                set_alarm(w, time, infective, True)


@step
def _infect(w: World, rates: Rates, tables: Tables, i: int, uneven: bool) -> None:
    tally, person = w.tally[0], w.people[at(i)]
    person.status, person.place = INFECTIVE, tally.infectives
    w.infectives[person.place] = i
    w.infection_times[tally.infections] = tally.time
    tally.infectives += 1
    tally.infections += 1
    if uneven:
        variance = rates.contact_spread * rates.contact_spread
        own = streams.gamma(w.stream, 1.0 / variance) * variance if variance > 1e-12 else 1.0
        set_weight(w.activity, person.place, own * tables.activity[person.kind])
    rate = rates.detection_rate * tables.visibility[person.kind]
    set_alarm(w, _first_ring(w, tables, DETECTION, rate, tally.time), i, False)
    _start_tracing(w, rates, tables, i, DETECTED)


@step
def _detect(w: World, rates: Rates, tables: Tables, i: int, traced: bool, uneven: bool) -> None:
    tally, person = w.tally[0], w.people[at(i)]
    tally.infectives -= 1
    moved = w.infectives[tally.infectives]
    w.infectives[person.place], w.people[moved].place = moved, person.place
    if uneven:
        set_weight(w.activity, person.place, get_weight(w.activity, tally.infectives))
        set_weight(w.activity, tally.infectives, 0.0)
    person.status, person.traced, person.detected, person.place = DETECTED, traced, tally.time, tally.cases
    w.cases[tally.cases] = i
    tally.cases += 1
    _start_tracing(w, rates, tables, i, INFECTIVE)


@step
def _contact(w: World, rates: Rates, tables: Tables, i: int, transmission: float) -> int:
    """Let `i` start a contact; returns the partner if it infects them, or else NOBODY."""
    person = w.people[at(i)]
    j = person.last_partner
    if j == NOBODY or w.people[at(j)].status == DETECTED or uniform(w.stream) >= rates.keep_partner:
        j = draw_partner(w, tables, rates.hidden_weight, i)
        if j == NOBODY:
            return NOBODY
        link(w, rates, i, j)
    partner = w.people[at(j)]
    person.last_partner, partner.last_partner = j, i
    w.tally[0].contacts += 1
    chance = transmission * tables.infection[at(person.kind), at(partner.kind)]
    return j if uniform(w.stream) < chance and partner.status == SUSCEPTIBLE else NOBODY


@step
def _is_full(w: World) -> bool:
    return w.tally[0].people >= len(w.people) or w.tally[0].ends >= len(w.ends)


@step
def _contacts_until(
    w: World, rates: Rates, tables: Tables, period: int, pause: float, max_events: int, uneven: bool
) -> int:
    """Run contacts until one infects, and return whom; or until `pause` or a limit, and return NOBODY."""
    tally = w.tally[0]
    activity = w.activity[1] if uneven else float(tally.infectives)
    mean_gap = 1.0 / (activity * rates.contact_rate * tables.factor[period, CONTACT])
    transmission = rates.transmission * tables.factor[period, TRANSMISSION]
    infected = NOBODY
    while infected == NOBODY and tally.events <= max_events and not _is_full(w):
        tally.time += exponential(w.stream) * mean_gap
        if not tally.time < pause:
            tally.time = pause
            break
        if uneven:
            place = find_weight(w.activity, tally.infectives, uniform(w.stream) * activity)
        else:
            place = below(w.stream, tally.infectives)
        infected = _contact(w, rates, tables, w.infectives[at(place)], transmission)
        tally.events += 1
    return infected


@step
def _schedule_import(w: World, rates: Rates, tables: Tables) -> None:
    if rates.import_rate > 0.0:
        set_alarm(w, _first_ring(w, tables, IMPORT, rates.import_rate, w.tally[0].time), NOBODY, False)


@step
def _run(w: World, rates: Rates, tables: Tables, limits: Limits, horizon: float, uneven: bool) -> int:
    tally = w.tally[0]
    period = 0
    from_outside = min(int(rates.initial_infected), limits.people)  # infections that are due now
    _schedule_import(w, rates, tables)
    while not _is_full(w):
        if from_outside > 0:
            from_outside -= 1
            infected = draw_susceptible(w) if tally.infections < limits.people else NOBODY
        else:
            pause = min(next_alarm_time(w), tables.period_end[period], horizon)
            infected = _contacts_until(w, rates, tables, period, pause, limits.events, uneven)
        if infected != NOBODY:
            _infect(w, rates, tables, infected, uneven)
        elif tally.events > limits.events:
            return TOO_MANY_EVENTS
        elif tally.time == horizon:
            return COMPLETE
        elif tally.time == tables.period_end[period]:
            period += 1
        elif tally.time == next_alarm_time(w):
            i, traced = pop_alarm(w)
            tally.events += 1
            if i == NOBODY:
                from_outside = 1
                _schedule_import(w, rates, tables)
            elif w.people[at(i)].status == INFECTIVE:
                _detect(w, rates, tables, i, traced, uneven)
                if tally.cases > limits.cases:
                    return TOO_MANY_CASES
    return OUT_OF_ROOM


@kernel
def run_epidemic(w: World, rates: Rates, tables: Tables, limits: Limits, horizon: float, seed: int) -> int:
    """Simulate up to day `horizon`, leaving the result in `w`; returns how it ended."""
    tally = w.tally[0]
    tally.time = 0.0
    tally.people = tally.ends = tally.infectives = tally.infections = 0
    tally.cases = tally.alarms = tally.contacts = tally.events = 0
    streams.start(w.stream, seed, 0)
    draw_population(w, tables, rates.hidden_weight, limits.people)
    uneven = rates.contact_spread > 0.0
    for factor in tables.activity:
        uneven |= factor != 1.0
    ending = _run(w, rates, tables, limits, horizon, uneven)
    forget_people(w)
    if uneven:
        for place in range(tally.infectives):
            set_weight(w.activity, place, 0.0)
    return ending


@entry
def observe(
    people: np.ndarray, ends: np.ndarray, cases: np.ndarray, tally: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cases' detection times and labels, and the recorded links among them."""
    count = tally[0].cases
    detected, labels = np.empty(count), np.empty((count, 4), np.int8)
    for case in range(count):
        person = people[cases[case]]
        detected[case] = person.detected
        labels[case, SEX], labels[case, ORIENTATION] = person.kind % 2, person.kind // 2 % 2
        labels[case, MODE], labels[case, GROUP] = person.traced, person.kind // 4
    links, found = np.empty((tally[0].ends // 2 + 1, 2), np.int32), 0
    for end in range(0, tally[0].ends, 2):
        one, other = people[ends[end].partner], people[ends[end + 1].partner]
        links[found, 0], links[found, 1] = min(one.place, other.place), max(one.place, other.place)
        found += (one.status == DETECTED) & (other.status == DETECTED) & ends[end].recorded
    return detected, labels, links[:found].copy()
