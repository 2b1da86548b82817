"""Steering: the epidemic is held to a given count of infections, and chance decides only who infects whom.

The target T(t) counts the infections up to time t that will ever be reported. The simulation's own count N is of those
who will come forward or have been reached, plus the share of the latest others that tracing is expected to find. While
N is at least half an infection short of T at today's end, everyone's contact rate is scaled so that infections come at

    PULL · (T - N) / come_forward  a day,

up to a `CEILING`. So N follows T about half a day behind, which is where in the day T's infections lie, and hardly
ever passes it. What the infectives cannot supply comes from outside at midday, as do the imports. T is read earlier or
later by the gap between its own delay to a report and this epidemic's, so that the reports line up with the data's.

After the present the epidemic runs free, from the R that goes with T.
"""

import numpy as np

from tracefit.compiled import step

from . import portable
from .model import CONTACT, Rates, Tables
from .queues import set_alarm, total_weight
from .streams import geometric, normal, uniform
from .world import ARRIVAL, NOBODY, World, at

PULL = 2.0
#: The highest R that an infective of average weight can be made to have.
CEILING = 60.0
#: While someone is incubating, what is owed waits for them for this share of a generation.
PATIENCE = 0.4
#: Estimates from the epidemic so far begin with this many made-up infections, and the latest so many count.
FIRST_FEW, LATEST = 3.0, 50.0
#: The most that T is moved in time, as a share of its delay.
MOST_SHIFT = 0.6


@step
def _wait(rates: Rates) -> float:
    return 1.0 / max(rates.detection_rate, 1e-9)


@step
def usual_days(rates: Rates) -> float:
    """About how long an infective spreads."""
    return min(rates.infectious_period, 2.0 * rates.generation_time)


@step
def _activity(w: World) -> float:
    return max(total_weight(w), 0.0) if w.state[0].uneven else float(w.state[0].spreaders)


@step
def _total_at(w: World, rates: Rates, totals: np.ndarray, time: float) -> float:
    helm = w.helm[0]
    own = rates.incubation_period + _wait(rates) + rates.report_delay - helm.hastened / (helm.found + FIRST_FEW)
    most = MOST_SHIFT * rates.steer_delay
    place = max((time + min(max(own - rates.steer_delay, -most), most) - rates.steer_from) / rates.steer_step, 0.0)
    before = min(int(place), len(totals) - 2)
    return totals[at(before)] + (place - before) * (totals[at(before + 1)] - totals[at(before)])


@step
def _count(w: World, rates: Rates) -> float:
    """N."""
    helm = w.helm[0]
    reach = (helm.reached + FIRST_FEW * 0.3 * rates.tracing_reach * (rates.tracing_rate > 0.0)) / (
        helm.settled + FIRST_FEW
    )
    return helm.local + min(reach, 1.0) * (helm.quiet - helm.settled)


@step
def begin(w: World, rates: Rates) -> None:
    helm = w.helm[0]
    helm.local = helm.imported = helm.quiet = helm.settled = helm.reached = helm.found = helm.hastened = 0.0
    helm.latent = helm.turned = helm.exposure = helm.caught = helm.last_contacts = 0.0
    helm.contacts_each, helm.free = 1.0 / max(rates.transmission * (1.0 - rates.keep_partner), 0.01), False


@step
def count_infection(w: World, c: int, by_contact: bool) -> None:
    helm, course = w.helm[0], w.courses[at(c)]
    course.forthcoming = course.due
    helm.quiet += not course.due
    helm.imported += course.due and course.imported
    helm.local += course.due and not course.imported
    if by_contact:
        helm.caught += 1.0
        contacts, helm.last_contacts = w.state[0].contacts - helm.last_contacts, w.state[0].contacts
        helm.contacts_each += (contacts - helm.contacts_each) / min(helm.caught + FIRST_FEW, LATEST)


@step
def count_incubation(w: World, c: int, over: bool) -> None:
    """As it begins, and as it ends. A contact in quarantine is counted with the weight that they had."""
    helm, course = w.helm[0], w.courses[at(c)]
    if not over:
        course.own_weight = course.weight
    helm.latent += -course.own_weight if over else course.own_weight
    helm.turned += over * course.own_weight


@step
def count_confinement(w: World, c: int) -> None:
    """Just before it."""
    helm, course = w.helm[0], w.courses[at(c)]
    if not course.due:
        helm.reached += 1.0
        helm.imported += course.imported
        helm.local += not course.imported


@step
def count_detection(w: World, rates: Rates, c: int) -> None:
    helm, course = w.helm[0], w.courses[at(c)]
    helm.found += 1.0
    if course.traced:
        left = _wait(rates) - (w.state[0].time - course.onset)
        helm.hastened += (
            max(left, _wait(rates) * rates.detection_spread * rates.detection_spread) if course.forthcoming else left
        )


@step
def filing_time(w: World, rates: Rates, tables: Tables, time: float) -> float:
    """Of a report that is due at `time`: then, unless it is one of the latest that the data do not have yet."""
    age = rates.steer_until - time
    if 0.0 <= age < len(tables.filed) and uniform(w.stream) >= tables.filed[at(int(age))]:
        return rates.steer_until + 0.5
    return time


@step
def _factor(tables: Tables, period: int) -> float:
    return max(tables.factor[at(period), CONTACT], 1e-9)


@step
def _rates(w: World, rates: Rates) -> tuple[float, float]:
    """The contacts a day that are wanted in all, and the most that the infectives can make."""
    helm = w.helm[0]
    short = helm.target - _count(w, rates)
    anyone_left = w.state[0].immune < w.first_number[-1, -1]
    wanted = PULL * short / max(rates.come_forward, 0.05) if short >= 0.5 and anyone_left else 0.0
    return helm.contacts_each * wanted, helm.contacts_each * _activity(w) * CEILING / usual_days(rates)


@step
def contact_rate(w: World, rates: Rates, tables: Tables) -> float:
    """Until the next infection or alarm."""
    if w.helm[0].free:
        # As the last susceptibles go, that rate can be vast. With none left, contacts would only cost time.
        return w.state[0].contact_rate if w.state[0].immune < w.first_number[-1, -1] else 0.0
    wanted, most = _rates(w, rates)
    return min(wanted, most) / (_activity(w) * _factor(tables, w.state[0].period)) if most > 0.0 else 0.0


@step
def _turn_of_fortune(w: World) -> float:
    """A standard normal, for the path of R after the present."""
    return normal(w.stream[int(w.helm[0].paired) :])


@step
def _run_free(w: World, rates: Rates, tables: Tables) -> None:
    """R is the contact rate times the days that infectives have spent at large, over the contacts for an infection."""
    state, helm = w.state[0], w.helm[0]
    unfinished = _activity(w) * (0.625 if rates.infectious_period < np.inf else 1.0)
    days = (helm.exposure + FIRST_FEW * 0.7 * usual_days(rates)) / (max(helm.turned - unfinished, 0.0) + FIRST_FEW)
    last = 0
    while tables.period_end[last] < rates.steer_until:
        last += 1
    helm.per_reproduction, helm.free = helm.contacts_each / (days * _factor(tables, last)), True
    helm.settles_at = portable.log(rates.settles_at) + rates.settling_doubt * _turn_of_fortune(w)
    helm.away = portable.log(rates.last_reproduction) - helm.settles_at
    state.import_rate = rates.last_import_rate / max(rates.come_forward, 0.05)


@step
def new_day(w: World, rates: Rates, tables: Tables) -> None:
    state, helm = w.state[0], w.helm[0]
    if state.time < rates.steer_until:
        helm.exposure += _activity(w)
        helm.settled += (helm.quiet - helm.settled) / (1.0 + rates.steer_delay)
        helm.target = _total_at(w, rates, tables.local, state.next_day)
        state.contact_rate = state.import_rate = 0.0
        set_alarm(w, (state.time + state.next_day) / 2, ARRIVAL, NOBODY)
        return
    if not helm.free:
        _run_free(w, rates, tables)
    kept = portable.exp(-1.0 / (rates.settling_memory * rates.generation_time))
    helm.away = kept * helm.away + rates.settling_drift * np.sqrt(1.0 - kept * kept) * _turn_of_fortune(w)
    state.contact_rate = helm.per_reproduction * portable.exp(helm.settles_at + helm.away)


@step
def top_up(w: World, rates: Rates, tables: Tables, people: int) -> bool:
    """At midday, again and again until nothing is owed: a party of imports, or else one local infection.

    Returns whether they are imports.
    """
    state, helm = w.state[0], w.helm[0]
    wanted, most = _rates(w, rates)
    patience = PATIENCE * rates.generation_time if helm.latent > 0.05 else 0.0
    imports = _total_at(w, rates, tables.imported, state.next_day) - helm.imported
    if imports >= 0.5:
        state.from_outside = min(
            geometric(w.stream, rates.import_party), int(imports / max(rates.come_forward, 0.05) + 1.0)
        )
    elif most < 0.25 * wanted:
        state.from_outside = _total_at(w, rates, tables.local, state.next_day - patience) - _count(w, rates) >= 0.5
    if state.from_outside and state.immune < people:
        set_alarm(w, state.time, ARRIVAL, NOBODY)
    return imports >= 0.5
