"""A first matching for the `fast` solver: grow from hubs along edges, then pair the rest by label."""

from typing import NamedTuple

import numpy as np

from tracefit.bundles import bundled
from tracefit.compiled import entry, kernel, step

from .objective import Pair, Side, degree, label_distance

FREE = -1
SEED_CHOICES = 24
LABEL_CHOICES = 24

#: The small and the large graph's vertices, `by_degree`.
Hubs = tuple[np.ndarray, np.ndarray]


class Gains(NamedTuple):
    """How far φ falls for each edge kept, and rises for each unit of label distance."""

    edge: float
    label: float


class Orders(NamedTuple):
    """Large vertices in two orders, in which those with like labels are close."""

    vertices: np.ndarray  # [order, rank] → large vertex
    anchors: np.ndarray  # [order, small vertex] → the rank at which it would stand


@step
def gains_of(pair: Pair) -> Gains:
    s = pair.scales
    return Gains(4.0 * (1.0 - s.nu) / s.squares if s.squares > 0.0 else 0.0, s.nu * s.fitness)


def label_orders(pair: Pair) -> Orders:
    """One order is by all columns, the last counting least; the other is by the last alone."""
    both = np.concatenate([pair.large.labels, pair.small.labels])
    if both.shape[1] == 0:
        both = np.zeros((len(both), 1))
    merged = np.stack([np.lexsort(both.T[::-1]), both[:, -1].argsort(kind="stable")])
    return _split_orders(merged, len(pair.large.labels))


@entry
def _split_orders(merged: np.ndarray, n: int) -> Orders:
    orders = Orders(np.empty((2, n), np.int32), np.empty((2, merged.shape[1] - n), np.int32))
    for order in range(2):
        rank = 0
        for v in merged[order]:
            if v < n:
                orders.vertices[order, rank] = v
                rank += 1
            else:
                orders.anchors[order, v - n] = max(rank - 1, 0)
    return orders


@entry
def by_degree(side: Side) -> np.ndarray:
    """Vertices from the highest degree down, by counting."""
    n = len(side.labels)
    places, order = np.zeros(n + 1, np.int32), np.empty(n, np.int32)
    for v in range(n):
        places[n - degree(side, v)] += 1
    for rank in range(n):
        places[rank + 1] += places[rank]
    for v in range(n):
        order[places[n - 1 - degree(side, v)]] = v
        places[n - 1 - degree(side, v)] += 1
    return order


class Growth(NamedTuple):
    image: np.ndarray
    source: np.ndarray
    small_open: np.ndarray  # each vertex's neighbours that are still free
    large_open: np.ndarray
    strides: np.ndarray  # [down or up, rank in the first of the `Orders`]: no free vertex is nearer that way


@step
def _join(pair: Pair, g: Growth, i: int, j: int) -> None:
    g.image[i], g.source[j] = j, i
    for at in range(pair.small.starts[i], pair.small.starts[i + 1]):
        g.small_open[pair.small.neighbours[at]] -= 1
    for at in range(pair.large.starts[j], pair.large.starts[j + 1]):
        g.large_open[pair.large.neighbours[at]] -= 1


@step
def _best_free(pair: Pair, g: Growth, i: int, among: np.ndarray, first: int, stop: int, most: int) -> int:
    """Of the first `most` free vertices in `among[first:stop]`, the most promising for `i`."""
    gains = gains_of(pair)
    best, best_gain = FREE, -np.inf
    for at in range(first, stop):
        j = among[at]
        if g.source[j] == FREE:
            wasted = abs(g.small_open[i] - g.large_open[j])
            gain = gains.edge * (min(g.small_open[i], g.large_open[j]) - 0.25 * wasted)
            gain -= gains.label * label_distance(pair, i, j)
            if gain > best_gain:
                best, best_gain = j, gain
            most -= 1
            if most == 0:
                break
    return best


@step
def _close_up(g: Growth, targets: np.ndarray, first: int) -> int:
    """Move the next `SEED_CHOICES` free targets together, over those that are taken; returns where they now begin."""
    stop, free = first, 0
    while stop < len(targets) and free < SEED_CHOICES:
        stop, free = stop + 1, free + (g.source[targets[stop]] == FREE)
    for at in range(stop - 1, first - 1, -1):
        if g.source[targets[at]] == FREE:
            stop -= 1
            targets[stop] = targets[at]
    return stop


@step
def _grow(pair: Pair, g: Growth, seeds: np.ndarray, targets: np.ndarray) -> None:
    """Match the highest free degrees to each other, and then each such pair's free neighbours. It alters `targets`."""
    small, large, first_free = pair.small, pair.large, 0
    for seed in seeds:
        if g.image[seed] == FREE:
            if g.small_open[seed] == 0:
                continue
            while first_free < len(targets) and (
                g.source[targets[first_free]] != FREE or g.large_open[targets[first_free]] == 0
            ):
                first_free += 1
            if first_free == len(targets):
                return
            first_free = _close_up(g, targets, first_free)
            _join(pair, g, seed, _best_free(pair, g, seed, targets, first_free, len(targets), SEED_CHOICES))
        centre = g.image[seed]
        while g.small_open[seed] > 0 and g.large_open[centre] > 0:
            i = FREE
            for at in range(small.starts[seed], small.starts[seed + 1]):
                v = small.neighbours[at]
                if g.image[v] == FREE and (i == FREE or g.small_open[v] > g.small_open[i]):
                    i = v
            first, stop = large.starts[centre], large.starts[centre + 1]
            _join(pair, g, i, _best_free(pair, g, i, large.neighbours, first, stop, stop - first))


@step
def _next_free(g: Growth, vertices: np.ndarray, rank: int, way: int) -> int:
    """From `rank` on, down (-1) or up (1); or a rank past the end. Each search lengthens the next one's strides."""
    strides, n = g.strides[(way + 1) >> 1], len(vertices)
    while 0 <= rank < n and g.source[vertices[rank]] != FREE:
        onward = rank + way * strides[rank]
        if 0 <= onward < n and g.source[vertices[onward]] != FREE:
            strides[rank] += strides[onward]
        rank = onward
    return rank


@step
def _best_nearby(pair: Pair, orders: Orders, g: Growth, i: int, reach: int) -> int:
    """Of the four free large vertices that are nearest to `i` in order, and within `reach`."""
    vertices, anchor = orders.vertices[0], orders.anchors[0, i]
    best, least, below, above = FREE, np.inf, anchor, anchor + 1
    for _ in range(4):
        below = _next_free(g, vertices, below, -1)
        above = _next_free(g, vertices, above, 1)
        down = 2 * (anchor - below) if below >= 0 else 2 * reach
        up = 2 * (above - anchor) - 1 if above < len(vertices) else 2 * reach
        if min(down, up) >= 2 * reach:
            break
        j = vertices[below if down < up else above]
        below -= down < up
        above += down > up
        distance = label_distance(pair, i, j)
        if distance < least:
            best, least = j, distance
    return best


@step
def _fill(pair: Pair, orders: Orders, g: Growth) -> None:
    """Give each free small vertex a free large one of like labels, and the padding what is left."""
    image, source = g.image, g.source
    m, n = len(pair.small.labels), len(image)
    for reach in (LABEL_CHOICES, n):
        for i in range(m):
            best = _best_nearby(pair, orders, g, i, reach) if image[i] == FREE else FREE
            if best != FREE:
                image[i], source[best] = best, i
    for j in range(n):
        if source[j] == FREE:
            image[m], source[j] = j, m
            m += 1


@kernel
def _start(given: Pair, orders: Orders, growth: Growth, hubs: Hubs) -> None:
    pair, g = bundled(given), bundled(growth)
    _grow(pair, g, hubs[0], hubs[1])
    _fill(pair, orders, g)


def first_matching(pair: Pair, orders: Orders, hubs: Hubs) -> np.ndarray:
    image, source = np.full((2, len(pair.large.labels)), FREE, np.int32)
    small_open, large_open = (side.starts[1:] - side.starts[:-1] for side in (pair.small, pair.large))
    growth = Growth(image, source, small_open, large_open, np.ones((2, len(image)), np.int32))
    _start(pair, orders, growth, (hubs[0], hubs[1].copy()))
    return image
