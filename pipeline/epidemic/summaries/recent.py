"""The kernels for the summaries that look back from the last day, and for those of onsets, imports and earlier cases.

`catalogue` defines them. None depends on the order of cases within a day.
"""

import numpy as np

from tracefit.compiled import entry, part, step
from tracefit.sim import portable
from tracefit.sim.network import MODE

from . import catalogue
from .catalogue import GAP_STEPS, SORT_STEPS, STEPS, FitKind, record

SORTS = tuple(catalogue.sorts(FitKind()))
LINKED = record(catalogue.linked(FitKind()))
ONSET = record(catalogue.onset(FitKind()))
EARLIER = record(catalogue.earlier(FitKind()))
HUBS = record(catalogue.hubs(FitKind()))


@part
def _counts(
    days: float, unit: float, detected: np.ndarray, labels: np.ndarray, imported: np.ndarray, links: np.ndarray
) -> np.ndarray:
    explained, followed = np.zeros(len(detected), np.bool_), np.zeros(len(detected), np.bool_)
    width = len(SORT_STEPS) + 1
    sorts = 2 * len(STEPS) - 1
    gaps = sorts + len(SORTS) * width
    out = np.zeros(gaps + len(GAP_STEPS))
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        gap = detected[late] - detected[early]
        explained[late] |= gap > 0.0
        followed[early] |= gap > 0.0
        for at, steps in enumerate(GAP_STEPS):
            out[gaps + at] += detected[early] > 0.0 and gap <= steps * unit
    for v in range(len(detected)):
        if detected[v] > 0.0:
            age = days - detected[v]
            for at, steps in enumerate(STEPS):
                out[at] += age < steps * unit
            sorts_of = (not explained[v], bool(followed[v]), labels[v, MODE] == 1, imported[v] == 1, imported[v] == 0)
            for sort, belongs in enumerate(sorts_of):
                if belongs:
                    out[sorts + sort * width + width - 1] += 1.0
                    for at, steps in enumerate(SORT_STEPS):
                        out[sorts + sort * width + at] += age < steps * unit
    for at in range(len(STEPS) - 1):
        out[len(STEPS) + at] = out[at + 1] - out[at]
    return out


@part
def _triangles(detected: np.ndarray, links: np.ndarray) -> int:
    """Each is counted from its first case, by way of its second."""
    newest, older, mark = np.full(len(detected), -1), np.empty(len(links), np.int64), np.full(len(detected), -1)
    for e in range(len(links)):
        if detected[links[e, 0]] > 0.0:
            older[e], newest[links[e, 0]] = newest[links[e, 0]], e
    count = 0
    for v in range(len(detected)):
        for counting in (False, True):
            e = newest[v]
            while e >= 0:
                mark[links[e, 1]] = v
                onward = newest[links[e, 1]] if counting else -1
                while onward >= 0:
                    count += mark[links[onward, 1]] == v
                    onward = older[onward]
                e = older[e]
    return count


@step
def _whole(value: float) -> int:
    """Whole numbers sum alike in any order."""
    return int(value * 1e4)


@part
def _linked(days: float, unit: float, detected: np.ndarray, imported: np.ndarray, links: np.ndarray) -> np.ndarray:
    table, degree, count, gaps = np.zeros(1, LINKED), np.zeros(len(detected)), 0, 0
    row = table[0]
    row.triangles = _triangles(detected, links)
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        if detected[early] > 0.0:
            count, gaps = count + 1, gaps + _whole((detected[late] - detected[early]) / unit)
            row.recent_links += days - detected[late] < 7 * unit
            row.imported_pairs += imported[early] == 1 and imported[late] == 1
            degree[early] += days - detected[late] < 14 * unit
            degree[late] += days - detected[early] < 14 * unit
            row.recent_top_degree = max(row.recent_top_degree, degree[early], degree[late])
    row.mean_gap = 1e-4 * gaps / max(count, 1)
    return table


@part
def _onsets(days: float, unit: float, detected: np.ndarray, onset: np.ndarray, links: np.ndarray) -> np.ndarray:
    table, count, recent, delays, squares, recent_delays = np.zeros(1, ONSET), 0, 0, 0, 0, 0
    row = table[0]
    for v in range(len(detected)):
        if detected[v] > 0.0 and onset[v] == onset[v]:
            delay = min(max(detected[v] - onset[v], 0.0) / unit, 1e4)
            count, delays, squares = count + 1, delays + _whole(delay), squares + _whole(delay * delay)
            if days - detected[v] < 7 * unit:
                recent, recent_delays = recent + 1, recent_delays + _whole(delay)
            row.within_a_period += days - onset[v] < 7 * unit
            row.within_two_periods += days - onset[v] < 14 * unit
    row.mean_delay = 1e-4 * delays / max(count, 1)
    row.sd_of_delay = np.sqrt(max(1e-4 * squares / max(count, 1) - row.mean_delay * row.mean_delay, 0.0))
    row.recent_mean_delay = 1e-4 * recent_delays / recent if recent else row.mean_delay
    count, gaps = 0, 0
    for e in range(len(links)):
        gap = abs(onset[links[e, 1]] - onset[links[e, 0]])
        if detected[links[e, 0]] > 0.0 and gap == gap:
            count, gaps = count + 1, gaps + _whole(gap / unit)
    row.mean_gap = 1e-4 * gaps / max(count, 1)
    return table


@part
def _hubs(unit: float, detected: np.ndarray, onset: np.ndarray, links: np.ndarray) -> np.ndarray:
    degree, sums, weights = np.zeros(len(detected), np.int64), np.zeros(3, np.int64), np.zeros(3, np.int64)
    for e in range(len(links)):
        degree[links[e, 0]] += detected[links[e, 0]] > 0.0
        degree[links[e, 1]] += detected[links[e, 0]] > 0.0
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        way, weight = np.sign(degree[early] - degree[late]), 1e3 / (2 + max(degree[early], degree[late]))
        gap = (onset[late] - onset[early]) / unit
        for at, value in enumerate((way * (detected[late] - detected[early]) / unit, way * gap, gap * gap)):
            if detected[early] > 0.0 and value == value and (way != 0 or at == 2):
                sums[at] += _whole(weight * min(value, 1e6))
                weights[at] += _whole(weight)
    out = np.zeros(3)
    for at in range(3):
        out[at] = max(sums[at], 0) / max(weights[at], 1)
    out[2] = np.sqrt(out[2])
    return out


@part
def _earlier(times: np.ndarray, detected: np.ndarray, labels: np.ndarray, links: np.ndarray) -> np.ndarray:
    days, warm_up, opens, closes = times[0], times[2], times[3], times[4]
    table, linked = np.zeros(1, EARLIER), np.zeros(len(detected), np.bool_)
    row = table[0]
    for e in range(len(links)):
        early, late = links[e, 0], links[e, 1]
        if detected[early] <= 0.0 < detected[late]:
            linked[late] = True
            row.links += 1.0
            row.warned += opens <= detected[late] - detected[early] <= closes
    for v in range(len(detected)):
        row.cases += -0.25 * warm_up < detected[v] <= 0.0
        row.linked += linked[v]
        row.linked_early += linked[v] and detected[v] <= 0.2 * days
        row.linked_traced += linked[v] and labels[v, MODE] == 1
    return table


@entry
def summarise(
    times: np.ndarray,
    detected: np.ndarray,
    labels: np.ndarray,
    onset: np.ndarray,
    imported: np.ndarray,
    links: np.ndarray,
) -> np.ndarray:
    """All of `catalogue.of_recent`, from the warm-up's and the window's cases. Only `EARLIER` counts the former.

    `times` are the window's days, the period, the warm-up's days, and when tracing opens and closes.
    """
    days, unit = times[0], times[1] / 7.0
    parts = (
        _counts(days, unit, detected, labels, imported, links),
        _linked(days, unit, detected, imported, links).view(np.float64),
        _onsets(days, unit, detected, onset, links).view(np.float64),
        _earlier(times, detected, labels, links).view(np.float64),
        _hubs(unit, detected, onset, links),
    )
    out, at = np.empty(len(parts[0]) + len(parts[1]) + len(parts[2]) + len(parts[3]) + len(parts[4]), np.float32), 0
    for piece in parts:
        for value in piece:
            out[at] = portable.log(1.0 + value)
            at += 1
    return out
