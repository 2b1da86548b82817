"""Whether links say who infected whom.

A *pair* is a link as it is written: the source and the target, or a case that is named and the case whose row names it.
"""

from typing import NamedTuple

import numpy as np

from tracefit.sim.columns import UNKNOWN

#: In a transmission tree, at least this share of links lead to a case that has no other infector.
SOLE = 0.9
#: With fewer links, their dates and their shape cannot show a direction.
FEWEST = 5
#: A file in which more than this share of links lead to people who are not cases is a list of contacts.
MOST_WELL = 0.5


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


def judged(ends: np.ndarray, detected: np.ndarray, onset: np.ndarray | None, last_day: float) -> Direction:
    """From the links' shape and dates. Names such as `source` and `target` are also used where there is none."""
    pairs = distinct_pairs(ends, detected <= last_day)
    if len(pairs) < FEWEST:
        return Direction("none", "there are too few links to tell who infected whom")
    by_report = gaps = _gaps(pairs, detected)
    if onset is not None:
        gaps = np.where(np.isnan(by_onset := _gaps(pairs, onset)), by_report, by_onset)
    lead = np.sign(gaps).sum() / max(np.sqrt(np.count_nonzero(gaps)), 1.0)  # in sds of a coin's
    value, way = ("forward", 1) if lead >= 0 else ("backward", -1)
    sole, reversed_sole = _is_sole(pairs[:, ::way]).mean(), _is_sole(pairs[:, ::-way]).mean()
    if abs(lead) < 2 and not (sole >= SOLE and reversed_sole < 0.7):
        return Direction("none", "either end of a link is about as often the earlier")
    if sole < SOLE:
        return Direction("none", f"{1 - sole:.0%} of links would give a case a second infector, as contacts do")
    if (ends[:, ::way][:, 1] < 0).mean() > MOST_WELL:
        return Direction("none", "most links lead to people who are not cases, as contacts do")
    if sole < 1 and (way * by_report).min() == 0:
        return Direction("none", "each link seems to be written in the order of its dates")
    return Direction(value, f"the links are taken as infections: {(way * gaps >= 0).mean():.0%} run forward in time")
