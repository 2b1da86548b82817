"""People who exist only once touched, the edges between them, and the choice of a new partner.

People of one kind and hidden degree are interchangeable, so a fresh population is just the size of each
such class. Everyone has a number; a record is made for it when it is first drawn.
"""

import numpy as np

from tracefit.compiled import step

from .model import Rates, Tables
from .streams import below, binomial, uniform
from .world import DETECTED, GUIDE, NOBODY, SUSCEPTIBLE, World, at


@step
def draw_population(w: World, tables: Tables, tau: float, size: int) -> None:
    """Split `size` people multinomially into classes."""
    kinds, classes = len(tables.share), len(tables.hidden_share)
    number = 0
    for kind in range(kinds):
        share_left = 0.0
        for later in range(kind, kinds):
            share_left += tables.share[later]
        left = size - number
        if share_left > 0.0:
            left = binomial(w.stream, left, tables.share[kind] / share_left)
        stub = 0
        for c in range(classes + 1):
            w.first_number[kind, c], w.first_stub[kind, c] = number, stub
            if c < classes:
                count = binomial(w.stream, left, tables.hidden_share[c])
                w.untouched[kind, c] = count
                left, number, stub = left - count, number + count, stub + count * (c + 1)
        w.stub_count[kind], w.pull[kind] = 0, tau * stub
        c = 0
        for bucket in range(GUIDE if stub else 0):
            while w.first_stub[kind, c + 1] <= bucket * stub // GUIDE:
                c += 1
            w.guide[kind, bucket] = c


@step
def _class_of(firsts: np.ndarray, kind: int, value: int, c: int) -> int:
    """The last class whose entry in `firsts` is at most `value`, looking from class `c` on."""
    while firsts[at(kind), at(c + 1)] <= value:
        c += 1
    return c


@step
def _cell_of(w: World, number: int) -> int:
    if len(w.registry) >= w.first_number[-1, -1]:
        return number
    mask = len(w.registry) - 1
    cell = ((number * 0x9E3779B1) >> 13) & mask
    while w.registry[at(cell)] != NOBODY and w.people[at(w.registry[at(cell)])].number != number:
        cell = (cell + 1) & mask
    return cell


@step
def _touch(w: World, number: int, kind: int, hidden_degree: int) -> int:
    """The person with this number, who is created if need be."""
    cell, state = at(_cell_of(w, number)), w.state[0]
    if w.registry[cell] == NOBODY:
        w.registry[cell] = state.people
        state.people += 1
        w.untouched[at(kind), at(hidden_degree - 1)] -= 1
        new = w.people[at(w.registry[cell])]
        new.status, new.kind, new.hidden_degree, new.number = SUSCEPTIBLE, kind, hidden_degree, number
        new.degree, new.signature, new.last_partner, new.newest_end = 0, 0, NOBODY, NOBODY
        new.household = NOBODY
    return w.registry[cell]


@step
def draw_anyone(w: World) -> int:
    number = below(w.stream, w.first_number[-1, -1])
    kind = 0
    while w.first_number[kind, -1] <= number:
        kind += 1
    return _touch(w, number, kind, _class_of(w.first_number, kind, number, 0) + 1)


@step
def draw_susceptible(w: World) -> int:
    """A uniformly chosen susceptible; there must be one."""
    while True:
        person = draw_anyone(w)
        if w.people[person].status == SUSCEPTIBLE:
            return person


@step
def forget_people(w: World) -> None:
    """The latest first, so that the search for each still passes all those that it passed before."""
    for person in range(w.state[0].people - 1, -1, -1):
        w.registry[_cell_of(w, int(w.people[person].number))] = NOBODY


@step
def _add_end(w: World, owner: int, partner: int, recorded: bool, tau: float) -> None:
    state, person = w.state[0], w.people[at(owner)]
    end = w.ends[at(state.ends)]
    end.partner, end.older, end.recorded = partner, person.newest_end, recorded
    person.newest_end = state.ends
    person.degree += 1
    person.signature |= 1 << (partner & 63)
    state.ends += 1
    kind = at(person.kind)
    w.stubs[kind, at(w.stub_count[kind])] = owner
    w.stub_count[kind] += 1
    w.pull[kind] += 1.0 - tau


@step
def link(w: World, rates: Rates, i: int, j: int) -> None:
    """Add the edge between `i` and `j`, unless it is there."""
    if (w.people[at(i)].signature >> (j & 63)) & (w.people[at(j)].signature >> (i & 63)) & 1:
        few, many = (i, j) if w.people[at(i)].degree < w.people[at(j)].degree else (j, i)
        end = w.people[at(few)].newest_end
        while end != NOBODY:
            if w.ends[at(end)].partner == many:
                return
            end = w.ends[at(end)].older
    recorded = rates.link_recording >= 1.0 or uniform(w.stream) < rates.link_recording
    _add_end(w, i, j, recorded, rates.hidden_weight)
    _add_end(w, j, i, recorded, rates.hidden_weight)


@step
def _eligible(w: World, i: int, j: int) -> bool:
    return j != i and j != w.people[at(i)].last_partner and w.people[at(j)].status != DETECTED


@step
def _draw_by_weight(w: World, tables: Tables, tau: float, own_kind: int, total: float) -> int:
    """Anyone, eligible or not, in proportion to mixing × ((1 - τ)·d + τ·h)."""
    target, within = uniform(w.stream) * total, uniform(w.stream)
    kind, passed = 0, 0.0
    for other in range(len(tables.share) - 1):
        passed += tables.mixing[at(own_kind), other] * w.pull[other]
        kind += passed <= target
    hidden_total = w.first_stub[at(kind), -1]
    if uniform(w.stream) * w.pull[at(kind)] >= tau * hidden_total:
        return w.stubs[at(kind), at(within * w.stub_count[at(kind)])]
    guess = w.guide[at(kind), at(within * GUIDE)]
    c = _class_of(w.first_stub, kind, int(within * hidden_total), guess)
    first, stop = w.first_number[at(kind), at(c)], w.first_number[at(kind), at(c + 1)]
    return _touch(w, first + below(w.stream, stop - first), kind, c + 1)


@step
def _untouched_member(w: World, kind: int, c: int) -> int:
    """Create a member of class `c` who has no record yet; there must be one."""
    first = w.first_number[kind, c]
    while True:
        number = first + below(w.stream, w.first_number[kind, c + 1] - first)
        if w.registry[_cell_of(w, number)] == NOBODY:
            return _touch(w, number, kind, c + 1)


@step
def _scan(w: World, tables: Tables, i: int, weights: tuple[float, float, float]) -> int:
    """An eligible partner in proportion to mixing × weights·(d, h, 1), found by looking at everyone.

    Each candidate replaces the one held with the chance of its share of the weight so far.
    """
    per_edge, per_hidden, each = weights
    own_kind = w.people[at(i)].kind
    total, chosen = 0.0, NOBODY
    for j in range(w.state[0].people):
        other = w.people[at(j)]
        weight = per_edge * other.degree + per_hidden * other.hidden_degree + each
        weight *= tables.mixing[own_kind, other.kind]
        if weight > 0.0 and _eligible(w, i, j):
            total += weight
            if uniform(w.stream) * total < weight:
                chosen = j
    chosen_kind, chosen_class = NOBODY, NOBODY
    for kind in range(len(tables.share)):
        for c in range(len(tables.hidden_share)):
            weight = tables.mixing[own_kind, kind] * (per_hidden * (c + 1) + each) * w.untouched[kind, c]
            total += weight
            if weight > 0.0 and uniform(w.stream) * total < weight:
                chosen_kind, chosen_class = kind, c
    return chosen if chosen_kind == NOBODY else _untouched_member(w, chosen_kind, chosen_class)


@step
def draw_partner(w: World, tables: Tables, tau: float, i: int) -> int:
    """A new partner for `i`, or NOBODY. It touches at most one person."""
    own_kind = w.people[at(i)].kind
    total = 0.0
    for kind in range(len(tables.share)):
        total += tables.mixing[at(own_kind), kind] * w.pull[kind]
    if total > 0.0:
        for _ in range(32 + w.state[0].people):  # past this many tries, a scan is cheaper
            j = _draw_by_weight(w, tables, tau, own_kind, total)
            if _eligible(w, i, j):
                return j
    j = NOBODY
    for weights in ((1.0 - tau, tau, 0.0), (0.0, 0.0, 1.0)):  # if all weigh 0, draw uniformly
        if j == NOBODY:
            j = _scan(w, tables, i, weights)
    return j
