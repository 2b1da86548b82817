"""The `fast` solver's search: simulated annealing over swaps, steered by edges and labels.

A move sends a small vertex to a large one that would keep an edge, or that has like labels or a like
degree. It then walks on along an edge of each graph, swapping as it goes, so that a pair or a short path
can move as one; the best beginning of the walk is the proposal. The number of moves is proportional to the
graphs' size, and the random numbers are always the same, so the result depends on the graphs alone.
"""

from typing import Any, NamedTuple

import numpy as np

from tracefit.bundles import bundled
from tracefit.compiled import kernel, step

from .objective import Pair, Side, degree, label_distance
from .start import Gains, Hubs, Orders, gains_of

TINY = 8
WALK = 3
STAGES = 32
HUB_DEGREE = 6
EFFORT, ROUGH_EFFORT = 32, 4  # moves a vertex
FEWEST_MOVES = 1024
#: An adjacency matrix with more columns than the first is folded to the second, to stay in the cache.
WIDEST, FOLDED = 2048, 64
#: The most that an accepted move may lose at first: this many edges, and this share of the largest D.
EDGE_HEAT, LABEL_HEAT = 0.7, 0.05
#: A search with fewer moves a vertex than this starts cooler, for it could not mend what the heat undid.
FULL_HEAT_EFFORT = 16

#: One integer type throughout, so that each step is compiled once.
_wide: Any = np.int64


class Search(NamedTuple):
    image: np.ndarray
    source: np.ndarray  # the inverse of `image`
    distance: np.ndarray  # [position]: D to its image; 0 for the padding
    adjacent: np.ndarray  # the large graph's adjacency matrix, a bit for each entry
    fold: np.uint32  # its column k is kept at k & fold
    trail: np.ndarray  # [swap, 2]: the positions swapped in this move
    trail_distance: np.ndarray  # and what `distance` held for them
    noise: np.ndarray
    counters: np.ndarray  # for `_try_all`


@step
def _below(s: Search, count: int) -> int:
    """A number below `count`, from the high bits of a linear congruential generator."""
    s.noise[0] = s.noise[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (_wide(s.noise[0] >> np.uint64(33)) * count) >> 31


@step
def _neighbour(s: Search, side: Side, v: int) -> int:
    return _wide(side.neighbours[side.starts[v] + _below(s, degree(side, v))])


@step
def _adjacent(pair: Pair, s: Search, j: int, k: int) -> int:
    """1 if the large graph has the edge. A folded row can only rule it out, so then the neighbours are read."""
    column = np.uint32(k) & s.fold
    found = _wide(s.adjacent[np.uint32(j), np.uint32(column >> np.uint32(3))] >> (k & 7)) & 1
    if s.fold == FOLDED - 1 and found:
        j, k = (j, k) if degree(pair.large, j) < degree(pair.large, k) else (k, j)
        found = 0
        for at in range(pair.large.starts[j], pair.large.starts[j + 1]):
            found += pair.large.neighbours[np.uint32(at)] == k
    return found


@step
def _edges_won(pair: Pair, s: Search, i: int, other: int, old: int, new: int) -> int:
    """How many more edges `i` keeps at `new` than at `old`. An edge to `other` fares the same at both."""
    won = 0
    for at in range(pair.small.starts[i], pair.small.starts[i + 1]):
        v = np.uint32(pair.small.neighbours[np.uint32(at)])
        won += (_adjacent(pair, s, new, s.image[v]) - _adjacent(pair, s, old, s.image[v])) * (v != other)
    return won


@step
def _real_neighbours(pair: Pair, s: Search, j: int) -> int:
    count = 0
    for at in range(pair.large.starts[j], pair.large.starts[j + 1]):
        count += s.source[pair.large.neighbours[at]] < len(pair.small.labels)
    return count


@step
def _exchange(s: Search, i: int, k: int, i_distance: float, k_distance: float) -> None:
    s.image[i], s.image[k] = s.image[k], s.image[i]
    s.source[s.image[i]], s.source[s.image[k]] = i, k
    s.distance[i], s.distance[k] = i_distance, k_distance


@step
def _swap(pair: Pair, s: Search, gains: Gains, depth: int, i: int, new: int) -> float:
    """Send small vertex `i` to `new`, whose holder takes its place; returns how far φ fell."""
    old, k = _wide(s.image[i]), _wide(s.source[new])
    i_distance, k_distance = label_distance(pair, i, new), 0.0
    edges = float(_edges_won(pair, s, i, k, old, new))
    if k < len(pair.small.labels):
        edges += _edges_won(pair, s, k, i, new, old)
        k_distance = label_distance(pair, k, old)
    elif pair.scales.xi > 0.0:
        freed = _real_neighbours(pair, s, old) - _real_neighbours(pair, s, new) + _adjacent(pair, s, old, new)
        edges += pair.scales.xi * freed
    s.trail[depth, 0], s.trail[depth, 1] = i, k
    s.trail_distance[depth, 0], s.trail_distance[depth, 1] = s.distance[i], s.distance[k]
    closer = s.distance[i] + s.distance[k] - i_distance - k_distance
    _exchange(s, i, k, i_distance, k_distance)
    return gains.edge * edges + gains.label * closer


@step
def _worth_trying(pair: Pair, s: Search, i: int, k: int) -> bool:
    """Moving a hub is dear and seldom gains, so it is tried with a chance that falls with its degree."""
    work = degree(pair.small, i) + (degree(pair.small, k) if k < len(pair.small.labels) else 0)
    return work <= HUB_DEGREE or _below(s, work) < HUB_DEGREE


@step
def _move(pair: Pair, s: Search, gains: Gains, i: int, target: int, allowance: float) -> float:
    """Walk from `i` → `target`, and keep the best beginning unless it loses `allowance` or more."""
    gain, best, kept, depth, came_from = 0.0, -allowance, 0, 0, -1
    while s.image[i] != target and _worth_trying(pair, s, i, s.source[target]):
        gain += _swap(pair, s, gains, depth, i, target)
        depth += 1
        if gain > best:
            best, kept = gain, depth
        if depth == WALK or degree(pair.small, i) == 0 or degree(pair.large, target) == 0:
            break
        if gain + 2.0 * gains.edge * (WALK - depth) <= best:
            break
        onward = _neighbour(s, pair.small, i)
        if onward == came_from or _adjacent(pair, s, s.image[onward], target):
            break
        i, target, came_from = onward, _neighbour(s, pair.large, target), i
    for undone in range(depth - 1, kept - 1, -1):
        i, k = s.trail[undone, 0], s.trail[undone, 1]
        _exchange(s, i, k, s.trail_distance[undone, 0], s.trail_distance[undone, 1])
    return best if kept else 0.0


@step
def _near(s: Search, rank: int, count: int) -> int:
    """A rank below `count`, at a distance from `rank` that is as likely short as long."""
    reach = min(2 << _below(s, 6), count)
    return min(max(rank - reach // 2, 0), count - reach) + _below(s, reach)


@step
def _propose(pair: Pair, s: Search, orders: Orders, hubs: Hubs) -> tuple[int, int]:
    small, large = pair.small, pair.large
    m, n, ends = len(small.labels), len(large.labels), min(len(small.neighbours), len(large.neighbours))
    ticket = _below(s, m + 2 * ends)
    if ticket < m:
        order = _wide(_below(s, 4) == 0)
        return ticket, _wide(orders.vertices[order, _near(s, orders.anchors[order, ticket], n)])
    kind = _below(s, 8)
    if kind == 0:
        rank = _below(s, min(m, ends))
        return _wide(hubs[0][rank]), _wide(hubs[1][_near(s, rank, n)])
    i = _wide(small.neighbours[_below(s, len(small.neighbours))])
    beside = s.image[_neighbour(s, small, i)]
    if kind > 2 and degree(large, beside) > 0:
        return i, _neighbour(s, large, beside)
    return i, _wide(large.neighbours[_below(s, len(large.neighbours))])


@step
def _stage(pair: Pair, s: Search, orders: Orders, hubs: Hubs, moves: int, heat: float) -> float:
    gains, gained = gains_of(pair), 0.0
    for _ in range(moves):
        i, target = _propose(pair, s, orders, hubs)
        u = _below(s, 1024) / 1024.0
        gained += _move(pair, s, gains, i, target, heat * u * u)
    return gained


@step
def _try_all(pair: Pair, s: Search, best: np.ndarray) -> None:
    """Visit every permutation, one swap apart (Heap's algorithm), and leave the best in `best`."""
    gains, counters, ahead, k = gains_of(pair), s.counters, 0.0, 1
    while k < len(best):
        if counters[k] == k:
            counters[k], k = 0, k + 1
            continue
        i = counters[k] if k % 2 else 0
        if i < len(pair.small.labels):
            ahead += _swap(pair, s, gains, 0, i, _wide(s.image[k]))
        else:
            _exchange(s, i, k, 0.0, 0.0)
        if ahead > 1e-14:
            ahead = 0.0
            for v in range(len(best)):
                best[v] = s.image[v]
        counters[k], k = counters[k] + 1, 1


@kernel
def _search(given: Pair, search: Search, orders: Orders, hubs: Hubs, best: np.ndarray, effort: int) -> None:
    """From the matching in `best`, where it leaves the best that it finds."""
    pair, s = bundled(given), bundled(search)
    m, n = len(pair.small.labels), len(best)
    for v in range(n):
        s.image[v], s.source[best[v]] = best[v], v
        s.distance[v] = label_distance(pair, v, _wide(best[v])) if v < m else 0.0
        for at in range(pair.large.starts[v], pair.large.starts[v + 1]):
            s.adjacent[v, (pair.large.neighbours[at] & s.fold) >> 3] |= 1 << (pair.large.neighbours[at] & 7)
    if n <= TINY:
        _try_all(pair, s, best)
        return
    gains, ahead = gains_of(pair), 0.0
    moves = effort * (m + 2 * min(2 * m, len(pair.small.neighbours), len(pair.large.neighbours)))
    moves = max(moves, FEWEST_MOVES)
    heat = EDGE_HEAT * gains.edge + LABEL_HEAT * gains.label * pair.scales.farthest
    heat *= min(effort / FULL_HEAT_EFFORT, 1.0)
    for stage in range(STAGES):
        left = max(1.0 - stage / (STAGES - 3), 0.0)
        ahead += _stage(pair, s, orders, hubs, moves // STAGES, heat * left * left)
        if ahead > 1e-14:
            ahead = 0.0
            for v in range(n):
                best[v] = s.image[v]


def anneal(pair: Pair, orders: Orders, hubs: Hubs, image: np.ndarray, effort: int) -> np.ndarray:
    """A matching at least as good as `image`; for tiny graphs, the best there is. `effort` is moves a vertex."""
    n, best = len(image), image.copy()
    fold = (WIDEST if n <= WIDEST else FOLDED) - 1
    search = Search(
        np.empty(n, np.int32),
        np.empty(n, np.int32),
        np.empty(n),
        np.zeros((n, min(n, fold) // 8 + 1), np.uint8),
        np.uint32(fold),
        np.empty((WALK, 2), np.int64),
        np.empty((WALK, 2)),
        np.ones(1, np.uint64),
        np.zeros(TINY, np.int64),
    )
    _search(pair, search, orders, hubs, best, effort)
    return best
