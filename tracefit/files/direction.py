"""Whether links say who infected whom.

A *pair* is a link as it is written: the source and the target, or a case that is named and the case whose row names it.
"""

from typing import NamedTuple

import numpy as np

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import components

#: In a transmission tree, at least this share of links lead to a case that has no other infector.
SOLE = 0.9
#: With fewer links, their dates and their shape cannot show a direction.
FEWEST = 5


class Direction(NamedTuple):
    value: str  # for data.direction
    reason: str


UNDIRECTED = Direction("none", "the graph says that its edges have no direction")


def distinct_pairs(ends: np.ndarray, has_date: np.ndarray) -> np.ndarray:
    """Those between two different dated cases. An end below 0 is not a case."""
    pairs = ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])]
    pairs = pairs[has_date[pairs].all(axis=1)]
    return pairs[np.unique(pairs @ [len(has_date), 1], return_index=True)[1]]


def _is_sole(pairs: np.ndarray) -> np.ndarray:
    """Whether each pair's second has no other first, and is not also given as the infector of its own."""
    size = pairs.max(initial=0) + 1
    return (np.bincount(pairs[:, 1])[pairs[:, 1]] == 1) & ~np.isin(pairs @ [size, 1], pairs @ [1, size])


def infectors(pairs: np.ndarray, cases: int) -> np.ndarray:
    """For each case. One that is given two infectors has none that is known."""
    found, sole = np.full(cases, UNKNOWN, np.int32), pairs[_is_sole(pairs)]
    found[sole[:, 1]] = sole[:, 0]
    return found


def _gaps(pairs: np.ndarray, times: np.ndarray) -> np.ndarray:
    return times[pairs[:, 1]] - times[pairs[:, 0]]


def _gaps_between_cases(pairs: np.ndarray, detected: np.ndarray, onset: np.ndarray | None) -> np.ndarray:
    """By onset where both have one."""
    by_report = _gaps(pairs, detected)
    return by_report if onset is None else np.where(np.isnan(by_onset := _gaps(pairs, onset)), by_report, by_onset)


def _least_forward_gap(gaps: np.ndarray) -> float:
    """The gap below which a pair more likely runs backward.

    The gaps are taken as a mixture of a normal serial interval and its mirror image, which is fitted by EM.
    """
    forward = (gaps >= 0).astype(float)
    for _ in range(50):
        mean = max(np.sum((2 * forward - 1) * gaps) / max(len(gaps), 1), 0.5)
        variance = max(np.sum(gaps**2) / max(len(gaps), 1) - mean**2, (mean / 3) ** 2)
        least = np.log((np.sum(1 - forward) + 0.5) / (np.sum(forward) + 0.5)) * variance / (2 * mean)
        forward = (1 + np.tanh(mean * (gaps - least) / variance)) / 2
    return float(least)


def as_infections(pairs: np.ndarray, detected: np.ndarray, onset: np.ndarray | None) -> np.ndarray:
    """The pairs of a list of contacts, each with its likelier infector first.

    Backward tracing lists infectors, so the dates decide, with a lean to the way that most pairs run. Of two who list
    each other, it is the earlier.
    """
    gaps, size = _gaps_between_cases(pairs, detected, onset), len(detected)
    mutual = np.isin(pairs @ [size, 1], pairs @ [1, size])
    turned = gaps < np.where(mutual, 0.0, _least_forward_gap(gaps[~mutual]))
    return distinct_pairs(np.where(turned[:, None], pairs[:, ::-1], pairs), np.ones(size, bool))


def is_forest(pairs: np.ndarray) -> bool:
    """Whether nearly all the links are needed to join their cases, as infections are and contacts in groups are not."""
    links, size = np.unique(np.sort(pairs, axis=1), axis=0), pairs.max(initial=0) + 1
    clusters = len(np.unique(components(links, size)))
    return bool(size - clusters >= SOLE * len(links))


def judged(
    ends: np.ndarray, detected: np.ndarray, onset: np.ndarray | None, last_day: float, is_list: bool = False
) -> Direction:
    """From the links' shape and dates. Names such as `source` and `target` are also used where there is none.

    `is_list` if each link is from a case to a contact that it listed.
    """
    pairs = distinct_pairs(ends, detected <= last_day)
    if len(pairs) < FEWEST:
        return Direction("none", "there are too few links to tell who infected whom")
    if is_list and is_forest(pairs):
        return Direction("forward", "the links between cases form trees, so they are taken as infections")
    if is_list:
        return Direction("none", "the links between cases form loops, as contacts do and infections cannot")
    by_report, gaps = _gaps(pairs, detected), _gaps_between_cases(pairs, detected, onset)
    lead = np.sign(gaps).sum() / max(np.sqrt(np.count_nonzero(gaps)), 1.0)  # in sds of a coin's
    value, way = ("forward", 1) if lead >= 0 else ("backward", -1)
    sole, reversed_sole = _is_sole(pairs[:, ::way]).mean(), _is_sole(pairs[:, ::-way]).mean()
    if abs(lead) < 2 and not (sole >= SOLE and reversed_sole < 0.7):
        return Direction("none", "either end of a link is about as often the earlier")
    if sole < SOLE:
        return Direction("none", f"{1 - sole:.0%} of links would give a case a second infector, as contacts do")
    if sole < 1 and (way * by_report).min() == 0:
        return Direction("none", "each link seems to be written in the order of its dates")
    return Direction(value, f"the links are taken as infections: {(way * gaps >= 0).mean():.0%} run forward in time")
