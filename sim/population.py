"""People who exist only once touched, the edges between them, and the choice of a new partner.

People of one kind and hidden degree are interchangeable, so a fresh population is just the size of each
such class. Everyone has a number; a record is made for it when it is first drawn.
"""

import numpy as np

from .compiled import step
from .model import Tables
from .streams import below, binomial, uniform
from .world import DETECTED, NOBODY, SUSCEPTIBLE, World


@step
def draw_population(w: World, tables: Tables, size: int) -> None:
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
        w.stub_count[kind] = 0


@step
def _class_of(firsts: np.ndarray, kind: int, value: int) -> int:
    """The last class whose entry in `firsts` is at most `value`."""
    low, span = 0, firsts.shape[1] - 1
    while span > 1:
        half = span >> 1
        low += half & ~((value - firsts[kind, np.uint64(low + half)]) >> 63)  # no branch to mispredict
        span -= half
    return low


@step
def _cell_of(w: World, number: int) -> int:
    mask = len(w.registry) - 1
    cell = ((number * 0x9E3779B1) >> 13) & mask
    while w.registry[cell].number != number and w.registry[cell].number != NOBODY:
        cell = (cell + 1) & mask
    return cell


@step
def _touch(w: World, number: int, kind: int, hidden_degree: int) -> int:
    """The person with this number, who is created if need be."""
    cell = _cell_of(w, number)
    slot, tally = w.registry[cell], w.tally[0]
    if slot.number == NOBODY:
        slot.number, slot.person = number, tally.people
        tally.people += 1
        w.untouched[kind, hidden_degree - 1] -= 1
        new = w.people[slot.person]
        new.status, new.kind, new.hidden_degree, new.cell = SUSCEPTIBLE, kind, hidden_degree, cell
        new.degree, new.signature, new.last_partner, new.newest_end = 0, 0, NOBODY, NOBODY
    return slot.person


@step
def draw_susceptible(w: World) -> int:
    """A uniformly chosen susceptible; there must be one."""
    while True:
        number = below(w.stream, w.first_number[-1, -1])
        kind = 0
        while w.first_number[kind, -1] <= number:
            kind += 1
        person = _touch(w, number, kind, _class_of(w.first_number, kind, number) + 1)
        if w.people[person].status == SUSCEPTIBLE:
            return person


@step
def forget_people(w: World) -> None:
    for person in range(w.tally[0].people):
        w.registry[w.people[person].cell].number = NOBODY


@step
def _add_end(w: World, owner: int, partner: int, recorded: bool) -> None:
    tally, person = w.tally[0], w.people[owner]
    end = w.ends[tally.ends]
    end.partner, end.older, end.recorded = partner, person.newest_end, recorded
    person.newest_end = tally.ends
    person.degree += 1
    person.signature |= 1 << (partner & 63)
    tally.ends += 1
    w.stubs[person.kind, w.stub_count[person.kind]] = owner
    w.stub_count[person.kind] += 1


@step
def link(w: World, i: int, j: int, recording: float) -> None:
    """Add the edge between `i` and `j`, unless it is there."""
    if (w.people[i].signature >> (j & 63)) & (w.people[j].signature >> (i & 63)) & 1:
        few, many = (i, j) if w.people[i].degree < w.people[j].degree else (j, i)
        end = w.people[few].newest_end
        while end != NOBODY:
            if w.ends[end].partner == many:
                return
            end = w.ends[end].older
    recorded = recording >= 1.0 or uniform(w.stream) < recording
    _add_end(w, i, j, recorded)
    _add_end(w, j, i, recorded)


@step
def _eligible(w: World, i: int, j: int) -> bool:
    return j != i and j != w.people[i].last_partner and w.people[j].status != DETECTED


@step
def _kind_weight(w: World, tau: float, kind: int) -> float:
    return tau * w.first_stub[kind, -1] + (1.0 - tau) * w.stub_count[kind]


@step
def _draw_by_weight(w: World, tables: Tables, tau: float, own_kind: int, total: float) -> int:
    """Anyone, eligible or not, in proportion to mixing × ((1 - τ)·d + τ·h)."""
    target = uniform(w.stream) * total
    kind, passed = 0, 0.0
    for other in range(len(tables.share) - 1):
        passed += tables.mixing[own_kind, other] * _kind_weight(w, tau, other)
        kind += passed <= target
    by_hidden = uniform(w.stream) * _kind_weight(w, tau, kind) < tau * w.first_stub[kind, -1]
    if not by_hidden:
        return w.stubs[kind, below(w.stream, w.stub_count[kind])]
    stub = below(w.stream, w.first_stub[kind, -1])
    c = _class_of(w.first_stub, kind, stub)
    first = w.first_number[kind, c]
    return _touch(w, first + below(w.stream, w.first_number[kind, c + 1] - first), kind, c + 1)


@step
def _untouched_member(w: World, kind: int, c: int) -> int:
    """Create a member of class `c` who has no record yet; there must be one."""
    first = w.first_number[kind, c]
    while True:
        number = first + below(w.stream, w.first_number[kind, c + 1] - first)
        if w.registry[_cell_of(w, number)].number == NOBODY:
            return _touch(w, number, kind, c + 1)


@step
def _scan(w: World, tables: Tables, i: int, weights: tuple[float, float, float]) -> int:
    """An eligible partner in proportion to mixing × weights·(d, h, 1), found by looking at everyone.

    Each candidate replaces the one held with the chance of its share of the weight so far.
    """
    per_edge, per_hidden, each = weights
    own_kind = w.people[i].kind
    total, chosen = 0.0, NOBODY
    for j in range(w.tally[0].people):
        other = w.people[j]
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
    own_kind = w.people[i].kind
    total = 0.0
    for kind in range(len(tables.share)):
        total += tables.mixing[own_kind, kind] * _kind_weight(w, tau, kind)
    if total > 0.0:
        for _ in range(32 + w.tally[0].people):  # past this many tries, a scan is cheaper
            j = _draw_by_weight(w, tables, tau, own_kind, total)
            if _eligible(w, i, j):
                return j
    j = NOBODY
    for weights in ((1.0 - tau, tau, 0.0), (0.0, 0.0, 1.0)):  # if all weigh 0, draw uniformly
        if j == NOBODY:
            j = _scan(w, tables, i, weights)
    return j
