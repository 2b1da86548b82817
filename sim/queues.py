"""Who acts next: a heap of alarms by time, and a sum tree of spreaders by contact rate."""

from typing import Any

import numpy as np

from tracefit.compiled import step

from .world import World, at


@step
def _is_sooner(alarm: Any, time: float, key: int) -> bool:
    """Ties go by kind and then by course. Left to the heap, their order would depend on alarms yet to come."""
    return alarm.time < time or (alarm.time == time and alarm.key < key)


@step
def _rise(w: World, place: int, time: float, key: int) -> None:
    """Put an alarm at the empty `place`, or above it. Place p has the four children from 4p + 1."""
    while place > 0 and not _is_sooner(w.agenda[at((place - 1) >> 2)], time, key):
        w.agenda[at(place)] = w.agenda[at((place - 1) >> 2)]
        place = (place - 1) >> 2
    alarm = w.agenda[at(place)]
    alarm.time, alarm.key = time, key


@step
def set_alarm(w: World, time: float, what: int, course: int) -> None:
    if w.state[0].alarms < len(w.agenda):
        w.state[0].alarms += 1
        _rise(w, w.state[0].alarms - 1, time, (what << 32) + course + 1)


@step
def next_alarm_time(w: World) -> float:
    return w.agenda[0].time if w.state[0].alarms else np.inf


@step
def _soonest(w: World, first: int, stop: int) -> int:
    """Of the four places from `first`, as far as they are below `stop`. Only a tie or the heap's end takes a branch."""
    if first + 4 <= stop:
        a, b = w.agenda[at(first)].time, w.agenda[at(first + 1)].time
        c, d = w.agenda[at(first + 2)].time, w.agenda[at(first + 3)].time
        left, right = b if b < a else a, d if d < c else c
        if (a != b) & (c != d) & (left != right):
            one, other = first + (b < a), first + 2 + (d < c)
            return one + (other - one) * (right < left)
    best = first
    for place in range(first + 1, min(first + 4, stop)):
        if _is_sooner(w.agenda[at(place)], w.agenda[at(best)].time, w.agenda[at(best)].key):
            best = place
    return best


@step
def pop_alarm(w: World) -> tuple[int, int]:
    """What rings, and for which course. The gap sinks all the way, and the last alarm then rises from it."""
    rung = w.agenda[0].key
    w.state[0].alarms -= 1
    last, place = w.state[0].alarms, 0
    while 4 * place + 1 < last:
        child = _soonest(w, 4 * place + 1, last)
        w.agenda[at(place)] = w.agenda[at(child)]
        place = child
    _rise(w, place, w.agenda[at(last)].time, w.agenda[at(last)].key)
    return rung >> 32, (rung & 0xFFFFFFFF) - 1


@step
def get_weight(w: World, place: int) -> float:
    return w.activity[at(len(w.activity) // 2 + place)]


@step
def set_weight(w: World, place: int, weight: float) -> None:
    """Node n holds the sum of nodes 2n and 2n + 1. Sums go no higher than the root of the places used so far."""
    tree, state = w.activity, w.state[0]
    node = len(tree) // 2 + place
    tree[at(node)] = weight
    state.height += place >> state.height
    for _ in range(state.height):
        weight += tree[at(node ^ 1)]
        node >>= 1
        tree[at(node)] = weight


@step
def total_weight(w: World) -> float:
    return w.activity[at(len(w.activity) >> (w.state[0].height + 1))]


@step
def find_weight(tree: np.ndarray, used: int, target: float) -> int:
    """The place, among the first `used`, at which the running sum of weights passes `target`."""
    leaves = len(tree) // 2
    node, span = leaves, 1
    while span < used:
        node, span = node >> 1, span << 1
    while node < leaves:
        left = tree[at(2 * node)]
        right = target >= left
        target = target - left if right else target
        node = 2 * node + right
    return min(node - leaves, used - 1)
