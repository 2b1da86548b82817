"""Who acts next: a heap of alarms by time, and a sum tree of infectives by contact rate."""

import numpy as np

from tracefit.compiled import step

from .world import World


@step
def set_alarm(w: World, time: float, person: int, traced: bool) -> None:
    place = w.tally[0].alarms
    w.tally[0].alarms += 1
    while place > 0 and w.agenda[(place - 1) >> 1].time > time:
        w.agenda[place] = w.agenda[(place - 1) >> 1]
        place = (place - 1) >> 1
    alarm = w.agenda[place]
    alarm.time, alarm.person, alarm.traced = time, person, traced


@step
def next_alarm_time(w: World) -> float:
    return w.agenda[0].time if w.tally[0].alarms else np.inf


@step
def pop_alarm(w: World) -> tuple[int, bool]:
    person, traced = w.agenda[0].person, w.agenda[0].traced
    w.tally[0].alarms -= 1
    last, place = w.tally[0].alarms, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += child + 1 < last and w.agenda[child + 1].time < w.agenda[child].time
        if w.agenda[child].time >= w.agenda[last].time:
            break
        w.agenda[place] = w.agenda[child]
        place = child
    w.agenda[place] = w.agenda[last]
    return person, traced


@step
def get_weight(tree: np.ndarray, place: int) -> float:
    return tree[len(tree) // 2 + place]


@step
def set_weight(tree: np.ndarray, place: int, weight: float) -> None:
    """Node n holds the sum of nodes 2n and 2n + 1, so the total is `tree[1]`."""
    node = len(tree) // 2 + place
    tree[node] = weight
    while node > 1:
        node >>= 1
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@step
def find_weight(tree: np.ndarray, used: int, target: float) -> int:
    """The place, among the first `used`, at which the running sum of weights passes `target`."""
    leaves = len(tree) // 2
    node, span = leaves, 1
    while span < used:
        node, span = node >> 1, span << 1
    while node < leaves:
        right = target >= tree[2 * node]
        target -= tree[2 * node] if right else 0.0
        node = 2 * node + right
    return min(node - leaves, used - 1)
