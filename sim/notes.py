"""Notes on who infected whom and when, which a fit has no use for and its answers do.

Taking them draws no random number, and changes nothing up to the present. After it, a *chain* is someone infected by
the present with all their later descendants. Once a chain has a new case, its descendants start no more contacts. So
everyone infected by the present can be followed to their end without the epidemic growing, and so can silent chains.
"""

import numpy as np

from tracefit.compiled import step

from .model import Rates
from .world import NOBODY, World, at


@step
def note_infection(w: World, c: int, infector: int, infectiousness: float, infectious: float) -> None:
    if len(w.details):
        new = w.details[at(c)]
        new.infectiousness, new.infectious = infectiousness, infectious
        new.chain, new.chain_reported = c, False
        new.recovers = new.comes_forward = new.confined = np.inf
        new.parted = new.parted_days = 0.0
        if infector != NOBODY and w.state[0].time > w.state[0].present:
            new.chain = w.details[at(infector)].chain


@step
def note_report(w: World, c: int) -> None:
    if len(w.details) and w.state[0].time > w.state[0].present:
        w.details[at(w.details[at(c)].chain)].chain_reported = True


@step
def note_parting(w: World, i: int, j: int) -> None:
    """`i` cannot keep `j` as a partner, for `j` is detected."""
    if len(w.details) and w.state[0].time <= w.state[0].present:
        own, other = w.details[at(w.people[at(i)].course)], w.details[at(w.people[at(j)].course)]
        days = min(other.comes_forward, own.recovers, w.state[0].present) - w.state[0].time
        if days > 0.0:
            own.parted += 1.0
            own.parted_days += days


@step
def is_let_go(w: World, c: int) -> bool:
    return len(w.details) > 0 and w.details[at(c)].chain != c and w.details[at(w.details[at(c)].chain)].chain_reported


@step
def _today(w: World, rates: Rates) -> int:
    """The diary's last page takes all the days that it has no room for."""
    return min(int(np.floor(w.state[0].time) + np.ceil(rates.warm_up)), len(w.diary) - 1)


@step
def note_rate(w: World, rates: Rates) -> None:
    if len(w.diary):
        w.diary[_today(w, rates)].contact_rate = w.state[0].contact_rate


@step
def note_contact(w: World, rates: Rates, transmission: float, chance: float) -> None:
    """`chance` is that of this contact infecting, and `transmission` what it would be with a plain susceptible."""
    if len(w.diary) and w.state[0].time <= w.state[0].present and transmission > 0.0:
        page = w.diary[_today(w, rates)]
        page.contacts += 1.0
        page.susceptible_contacts += min(chance, 1.0) / min(transmission, 1.0)
