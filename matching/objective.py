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

from .survey import survey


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
    farthest, fitness, nearest = survey(small_labels, large_labels, merge)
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
