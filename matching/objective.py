"""φ for a given matching, and a lower bound on it for any, without dense matrices.

    φ = (1 - ν)·‖A - P B Pᵀ‖² / (‖A‖² + ‖B‖²) - ν·⟨C, P⟩ / ‖C‖

The small graph has m vertices and the large one n. A matching is a permutation `image` of 0 … n - 1:
small vertex i goes to large vertex `image[i]`, and positions from m on are the padding. Then

    ⟨A, P B Pᵀ⟩ = 2·(edges kept) + 2ξ·(large edges with an end matched to padding)

and C is an affine function of the label distance D, which is worked out from the labels when needed.
"""

import math
from typing import NamedTuple

import numpy as np

from tracefit.compiled import entry, part, step

#: Small vertices whose running sums fit in the first-level cache together.
BLOCK = 256


class Side(NamedTuple):
    """One graph of a pair. The neighbours of v are `neighbours[starts[v]:starts[v + 1]]`, ascending."""

    labels: np.ndarray  # each column divided by its norm over both graphs
    starts: np.ndarray
    neighbours: np.ndarray


class Scales(NamedTuple):
    nu: float
    xi: float
    squares: float  # ‖A‖² + ‖B‖², with the padding
    farthest: float  # max D
    fitness: float  # C / ‖C‖ = fitness·(max D - D); 0 where D is constant
    nearest: float  # the sum, over small vertices, of the least D


class Pair(NamedTuple):
    small: Side
    large: Side
    scales: Scales


@step
def degree(side: Side, v: int) -> int:
    return side.starts[v + 1] - side.starts[v]


@step
def label_distance(pair: Pair, i: int, j: int) -> float:
    total = 0.0
    for column in range(pair.small.labels.shape[1]):
        gap = pair.small.labels[i, column] - pair.large.labels[j, column]
        total += gap * gap if gap == gap else 0.0  # a blank is evidence for nothing
    return math.sqrt(total)


@part
def adjacency(size: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted neighbour lists, so that the order of `edges` has no effect."""
    starts = np.zeros(size + 1, np.int32)
    for edge in range(len(edges)):
        starts[edges[edge, 0] + 1] += 1
        starts[edges[edge, 1] + 1] += 1
    for v in range(size):
        starts[v + 1] += starts[v]
    unsorted, filled = np.empty(2 * len(edges), np.int32), starts.copy()
    for edge in range(len(edges)):
        for end in range(2):
            unsorted[filled[edges[edge, end]]] = edges[edge, 1 - end]
            filled[edges[edge, end]] += 1
    neighbours, filled = np.empty(2 * len(edges), np.int32), starts.copy()
    for v in range(size):
        for at in range(starts[v], starts[v + 1]):
            neighbours[filled[unsorted[at]]] = v
            filled[unsorted[at]] += 1
    return starts, neighbours


@part
def _normalise(small: np.ndarray, large: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    small, large = small.copy(), large.copy()
    for column in range(small.shape[1]):
        total = 0.0
        for labels in (small, large):
            for v in range(len(labels)):
                total += labels[v, column] ** 2 if labels[v, column] == labels[v, column] else 0.0
        if total > 0.0:
            for labels in (small, large):
                for v in range(len(labels)):
                    labels[v, column] /= math.sqrt(total)
    return small, large


@step
def _squared_distances(columns: np.ndarray, block: slice, labels: np.ndarray, row: np.ndarray) -> None:
    for i in range(block.stop - block.start):
        row[i] = 0.0
    for column in range(len(columns)):
        value, values = labels[column], columns[column][block]
        for i in range(len(values)):
            gap = values[i] - value
            row[i] += gap * gap if gap == gap else 0.0


@step
def _take_in(row: np.ndarray, centre: float, count: float, running: tuple[np.ndarray, ...]) -> None:
    sums, squares, least, most = running
    for i in range(len(sums)):
        d = math.sqrt(row[i])
        sums[i] += count * (d - centre)
        squares[i] += count * ((d - centre) * (d - centre))
        least[i] = d if d < least[i] else least[i]
        most[i] = d if d > most[i] else most[i]


@part
def _distinct(labels: np.ndarray, merge: bool) -> tuple[np.ndarray, np.ndarray]:
    """[column, row] of the rows that differ, or of all unless `merge`; and how often each occurs."""
    n, width = labels.shape
    rows, counts, found = np.empty(n, np.int32), np.zeros(n), 0
    table = np.full(2 * n + 1, -1, np.int32)
    for v in range(n):
        key = 0.0
        for column in range(width):
            key = 1.618 * key + (labels[v, column] if labels[v, column] == labels[v, column] else 0.577)
        cell = int(abs(key) * 1e12) % len(table) if merge else v
        while table[cell] >= 0:
            same = True
            for column in range(width):
                ours, theirs = labels[v, column], labels[rows[table[cell]], column]
                same &= ours == theirs or (ours != ours and theirs != theirs)
            if same:
                break
            cell = (cell + 1) % len(table)
        if table[cell] < 0:
            table[cell], rows[found] = found, v
            found += 1
        counts[table[cell]] += 1.0
    columns = np.empty((width, found))
    for row in range(found):
        for column in range(width):
            columns[column, row] = labels[rows[row], column]
    return columns, counts[:found]


@part
def _survey(small: np.ndarray, large: np.ndarray, merge: bool) -> tuple[float, float, float]:
    """`farthest`, `fitness` and `nearest`, in one pass over D.

    Each small row has its own running sums, so the inner loops vectorise in a fixed order.
    """
    (columns, ours), (others, theirs) = _distinct(small, merge), _distinct(large, merge)
    m = len(ours)
    row, sums, squares, least, most = np.zeros(BLOCK), np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    for i in range(m):
        least[i] = np.inf
    centre = 0.0  # one entry of D; sums taken about it do not cancel
    for first in range(0, m, BLOCK):
        block = slice(first, min(first + BLOCK, m))
        running = sums[block], squares[block], least[block], most[block]
        for j in range(len(theirs)):
            _squared_distances(columns, block, others[:, j], row)
            if first == j == 0:
                centre = math.sqrt(row[0])
            _take_in(row, centre, theirs[j], running)
    closest, farthest, nearest, total, total_squares = np.inf, 0.0, 0.0, 0.0, 0.0
    for i in range(m):
        closest, farthest = min(closest, least[i]), max(farthest, most[i])
        nearest, total = nearest + ours[i] * least[i], total + ours[i] * sums[i]
        total_squares += ours[i] * squares[i]
    if farthest - closest <= 1e-12 * farthest:
        return farthest, 0.0, nearest
    top, entries = farthest - centre, len(small) * len(large)
    return farthest, 1.0 / math.sqrt(entries * top * top - 2.0 * top * total + total_squares), nearest


@entry
def prepare(
    small_labels: np.ndarray,
    small_edges: np.ndarray,
    large_labels: np.ndarray,
    large_edges: np.ndarray,
    nu: float,
    xi: float,
    merge: bool,
) -> Pair:
    """All that solvers need to know of two graphs, neither of them empty.

    `merge` takes equal rows of labels together, which is far quicker for dated cases, and changes the last digits.
    """
    m, n = len(small_labels), len(large_labels)
    small_labels, large_labels = _normalise(small_labels, large_labels)
    farthest, fitness, nearest = _survey(small_labels, large_labels, merge)
    squares = 2.0 * (len(small_edges) + len(large_edges)) + xi * xi * (n * n - m * m)
    small_starts, small_neighbours = adjacency(m, small_edges)
    large_starts, large_neighbours = adjacency(n, large_edges)
    return Pair(
        Side(small_labels, small_starts, small_neighbours),
        Side(large_labels, large_starts, large_neighbours),
        Scales(nu, xi, squares, farthest, fitness, nearest),
    )


@step
def _terms(pair: Pair, overlap: float, distance: float) -> tuple[float, float, float]:
    """φ, structure and label, from ⟨A, P B Pᵀ⟩ / 2 and the sum of D over the matching."""
    s = pair.scales
    structure = (s.squares - 4.0 * overlap) / s.squares if s.squares > 0.0 else 0.0
    label = s.fitness * (len(pair.small.labels) * s.farthest - distance) if s.fitness > 0.0 else 1.0
    return (1.0 - s.nu) * structure - s.nu * label, structure, label


@entry
def score(pair: Pair, image: np.ndarray) -> tuple[float, float, float]:
    """φ, structure and label for this matching."""
    small, large, m = pair.small, pair.large, len(pair.small.labels)
    beside, real = np.full(len(image), -1), np.zeros(len(image), np.bool_)
    for i in range(m):
        real[image[i]] = True
    kept, inner, distance = 0, 0, 0.0  # both counts see each edge twice
    for i in range(m):
        distance += label_distance(pair, i, image[i])
        for at in range(large.starts[image[i]], large.starts[image[i] + 1]):
            beside[large.neighbours[at]] = i
            inner += real[large.neighbours[at]]
        for at in range(small.starts[i], small.starts[i + 1]):
            kept += beside[image[small.neighbours[at]]] == i
    return _terms(pair, 0.5 * (kept + pair.scales.xi * (len(large.neighbours) - inner)), distance)


@part
def _reaching(side: Side, top: int) -> np.ndarray:
    """For each d up to `top`, how many vertices have degree d or more."""
    counts = np.zeros(top + 1, np.int64)
    for v in range(len(side.labels)):
        counts[degree(side, v)] += 1
    for d in range(top - 1, -1, -1):
        counts[d] += counts[d + 1]
    return counts


@entry
def lower_bound(pair: Pair) -> float:
    """No matching has a lower φ.

    A vertex keeps at most the lesser of the two degrees, and that sum is largest with both sorted. The
    padding touches at most the edges not kept, and at most those of the n - m highest degrees. No label
    does better than its nearest.
    """
    m, n = len(pair.small.labels), len(pair.large.labels)
    small, large = _reaching(pair.small, n), _reaching(pair.large, n)
    ends_kept, padded = 0, 0
    for d in range(1, n):
        ends_kept += min(small[d], large[d])
        padded += min(n - m, large[d])
    edges, overlap = len(pair.large.neighbours) // 2, 0.0
    for kept in (ends_kept // 2, min(ends_kept // 2, max(edges - padded, 0))):
        overlap = max(overlap, kept + pair.scales.xi * min(edges - kept, padded))
    return _terms(pair, overlap, pair.scales.nearest)[0]
