"""The chance that a case's infector is not in the file, which no pair of cases can show.

The fitted epidemics know it of their own cases. A logistic regression, learned on those that have no link to their
infector, carries it over by how recent a case is, how many cases could have infected it, and whether it was traced.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from tracefit.pipeline.assumptions import Sources
from tracefit.pipeline.curve.settings import Period
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.links.infectors import infer
from tracefit.pipeline.links.logit import Options, likeliest_weights
from tracefit.pipeline.links.timing import GapModel
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.sim.network import NOBODY, Network

from .answer import Followed
from .intervals import Estimate, estimate, rounded

LINKED, IN_FILE, NOT_IN_FILE = range(3)


def infectors_of(followed: Followed) -> np.ndarray:
    """For each case up to the window's end: whether its infector is LINKED to it, only IN_FILE, or NOT_IN_FILE."""
    found, (count,) = followed.infections, followed.network.detected.searchsorted([followed.end], side="right")
    entries = np.flatnonzero((found.case != NOBODY) & (found.case < count))
    infector = np.append(found.case, NOBODY)[found.infector[entries[found.case[entries].argsort()]]]
    one, other = followed.network.links[followed.network.links[:, 1] < count].T
    kinds = np.where((infector == NOBODY) | (infector >= count), NOT_IN_FILE, IN_FILE).astype(np.int8)
    kinds[np.append(one[infector[one] == other], other[infector[other] == one])] = LINKED
    return kinds


def periods(study: Study, serial_interval: float) -> tuple[Period, Period]:
    """The serial interval and the incubation period before any link is seen. With no curve, the fit's interval."""
    if (settings := study.curve_settings) is None:
        return Period(serial_interval, Sources.usual_spread * serial_interval), Period(0.0, 0.0)
    return settings.generation, settings.incubation


class Hindsight(NamedTuple):
    """What one fitted epidemic knows."""

    cases: Network
    infectors: np.ndarray  # see `infectors_of`
    weight: float


def _terms(cases: Network, like: Network, end: float, serial_interval: Period) -> np.ndarray:
    """They use only the columns that the data, `like`, have."""
    gaps = GapModel(cases.changed(infector=None, onset=None if like.onset is None else cases.onset), serial_interval)
    candidates = gaps.pressure() * serial_interval.sd
    generations = (end - gaps.times) / serial_interval.mean
    recency = [np.exp(-generations.clip(0) / scale) for scale in (0.7, 2.0, 6.0)]
    traced = cases.traced * ("mode" in like.known_columns())
    scarcity = np.log1p(0.05 / (candidates + 1e-3)), 1 / (1 + candidates)
    return np.column_stack([np.ones(len(cases)), *recency, *scarcity, traced])


def not_in_file(
    known: Network, end: float, interval: Period, epidemics: Sequence[Hindsight]
) -> tuple[np.ndarray, Estimate]:
    """For each `known` case, if it is local and none of its links is its infector; and the share of all such cases."""
    own, weights = _terms(known, known, end, interval), np.array([one.weight for one in epidemics])
    rows, chosen, shares, weights = [], [], np.full(len(weights), np.nan), weights / weights.mean()
    for at, (cases, kinds, _) in enumerate(epidemics):
        named = (cases.column("names_non_case") == 1) & (known.names_non_case is not None)
        if (used := (kinds != LINKED) & ~cases.is_imported & ~named).any():
            rows.append(_terms(cases, known, end, interval)[used])
            chosen.append(weights[at] * (kinds[used, None] == (NOT_IN_FILE, IN_FILE)))
            shares[at] = np.mean(kinds[used] == NOT_IN_FILE)
    coefficients = np.zeros(own.shape[1])
    if rows:  # each case is a choice between two options, of which the second has no terms
        terms = np.kron(np.concatenate(rows), [[1.0], [0.0]])
        options = Options(np.arange(len(terms)) // 2, terms, np.zeros(len(terms)), np.concatenate(chosen).ravel())
        with threadpool_limits(1):  # threads would change the order of the sums
            coefficients = likeliest_weights(options, coefficients, np.full(len(coefficients), 2.0))
    return special.expit(own @ coefficients).clip(0.005, 0.995).round(4), rounded(
        estimate(shares, weights / len(weights))
    )


def from_the_run(
    known: Network, end: float, assumed: tuple[Period, Period], epidemics: Sequence[Hindsight]
) -> dict[str, Any]:
    """What `not_in_file` gives, and the likeliest tree by what a run holds: dates, links and places."""
    outside, share = not_in_file(known, end, assumed[0], epidemics)
    tree = infer(known, *assumed, outside, Whereabouts()).tree
    found = {"not_in_file": outside, "infector": tree.infector, "infector_chance": tree.chance.round(3)}
    return found | {"share_not_in_file": share, "periods": [list(map(float, one)) for one in assumed]}
