"""What φ needs to know of all the label distances D between two graphs, found without storing them."""

import math

import numpy as np

from tracefit.compiled import part, step

#: Small vertices whose running sums fit in the first-level cache together.
BLOCK = 256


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
def survey(small: np.ndarray, large: np.ndarray, merge: bool) -> tuple[float, float, float]:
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
