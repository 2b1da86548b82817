"""Where to look next: for each known case, the infected contacts that are still to be found.

A simulation knows that number for its own cases. There are two ways to carry it over to the real ones. The matching
says which simulated case stands for each. And a Poisson regression, learned on all the particles' cases, predicts it
from what a line list shows: how recent a case is, its links, and its cluster.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from tracefit.matching.distance import match
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.threads import for_each
from tracefit.sim.network import Network
from tracefit.sim.world import NOBODY

from .following import Followed

#: The matching's share of the blend. docs/real-outbreaks.md has what each part scores alone.
MATCHING = 0.25
#: The regression learns on at most this many cases of each particle, the latest.
MOST_CASES = 1000
PENALTY = 5.0
#: No prediction passes twice the mean count of this many cases, those that the regression ranks first.
TOP_CASES = 50


class ExpectedContacts(NamedTuple):
    """An entry for each case up to the window's end."""

    by_regression: np.ndarray
    by_matching: np.ndarray  # NaN for a case that no particle has a match for

    @property
    def expected(self) -> np.ndarray:
        matched = np.where(np.isnan(self.by_matching), self.by_regression, self.by_matching)
        return (1 - MATCHING) * self.by_regression + MATCHING * matched


def contacts_to_find(followed: Followed) -> np.ndarray:
    """For each case up to the window's end. It counts those whom the case has yet to infect.

    It leaves out those who have recovered and never become cases, whom nobody would find.
    """
    found, end = followed.infections, followed.end
    cases = np.flatnonzero(found.case != NOBODY)
    pairs = np.concatenate([found.met, cases[found.case[cases].argsort()][followed.network.links]])
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    known, other = pairs[(found.reported[pairs[:, 0]] <= end) & (found.reported[pairs[:, 1]] > end)].T
    infected = (found.infected[other] <= end) | (found.infector[other] == known)
    findable = (found.recovers[other] > end) | (found.reported[other] < np.inf)
    known = np.unique((known * len(found.case) + other)[infected & findable]) // len(found.case)
    return np.bincount(found.case[known], minlength=int((found.reported <= end).sum()))


def clusters_of(network: Network) -> np.ndarray:
    adjacency = coo_array((np.ones(len(network.links)), tuple(network.links.T)), shape=(len(network),) * 2)
    return csgraph.connected_components(adjacency, directed=False)[1]


def _features(network: Network, end: float, knots: np.ndarray) -> np.ndarray:
    size, age, cluster = len(network), end - network.detected, clusters_of(network)
    one, other = np.concatenate([network.links, network.links[:, ::-1]]).T
    links, later = np.bincount(one, minlength=size), np.bincount(one, age[other] < age[one], size)
    quick, fresh, slow = (np.exp(-age / knot) for knot in knots[1:4])
    counts = [links, later, np.bincount(one, fresh[other], size), np.bincount(one, links[other] - 1, size)]
    counts += [np.bincount(cluster)[cluster], np.bincount(cluster, fresh)[cluster]]
    # How recent the case and its linked cases are, added up: either is a sign that more will follow.
    activity = [np.log(recent + np.bincount(one, recent[other], size) + 1e-3) for recent in (quick, slow)]
    ages = [np.minimum(age, knot) for knot in knots]
    return np.column_stack([*ages, np.log1p(age), *np.log1p(counts), links > later, *activity])


def _poisson(rows: np.ndarray, counts: np.ndarray, weights: np.ndarray, new: np.ndarray) -> np.ndarray:
    """A ridge regression's predictions for `new`, which is held within the range that it learned on."""
    centre, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-9
    new = np.clip(new, rows.min(axis=0), rows.max(axis=0))
    terms, new = (np.column_stack([np.ones(len(some)), (some - centre) / spread]) for some in (rows, new))
    penalty, slopes = np.append(1e-9, np.full(len(centre), PENALTY)), np.zeros(terms.shape[1])
    slopes[0] = np.log(np.average(counts, weights=weights))
    for _ in range(50):
        mean = weights * np.exp(terms @ slopes)
        curvature = (terms.T * mean) @ terms + np.diag(penalty)
        move = np.linalg.solve(curvature, terms.T @ (weights * counts - mean) - penalty * slopes)
        slopes += move / max(1.0, (terms @ move).max() / 2)  # a whole Newton step can overshoot
        if np.abs(move).max() < 1e-5:
            break
    # A case that is unusual in several ways at once would be extrapolated without end, so predictions level off.
    top, predicted = (terms @ slopes).argsort()[-TOP_CASES:], np.exp(np.minimum(new @ slopes, 30.0))
    ceiling = 2 * np.average(np.maximum(counts[top], counts.mean()), weights=weights[top])
    return predicted / np.hypot(1.0, predicted / ceiling)


def _by_regression(
    observed: Network, end: float, networks: list[Network], counts: list[np.ndarray], weights: np.ndarray
) -> np.ndarray:
    latest = [some[-MOST_CASES:] for some in counts]
    targets, shares = np.concatenate(latest), np.repeat(weights * len(weights), [len(some) for some in latest])
    if not (shares * targets).any():
        return np.zeros(len(observed))
    ages = np.concatenate([end - network.detected[-MOST_CASES:] for network in networks])
    # The knots follow the ages at which cases have such contacts, so they suit a pace of days or of years.
    knots = np.quantile(ages, (0.2, 0.4, 0.6, 0.8, 0.95, 0.995), weights=shares * targets, method="inverted_cdf")
    knots += max(knots[-1] / 20, 1e-3 * end)
    rows = [_features(network, end, knots)[-MOST_CASES:] for network in networks if len(network)]
    return _poisson(np.concatenate(rows), targets, shares, _features(observed, end, knots))


def _by_matching(
    study: Study, observed: Network, networks: list[Network], counts: list[np.ndarray], weights: np.ndarray
) -> np.ndarray:
    window, matched = study.window, observed.between(0, study.window.days)
    known, totals = matched.known_columns(), np.zeros((2, len(observed)))
    graph = window.growing(matched, known).graph

    def pairs_of(_: None, row: int) -> tuple[np.ndarray, int]:
        simulated = networks[row].between(0, window.days)
        return match(graph, window.growing(simulated, known).graph, study.matching).pairs, len(simulated)

    for (pairs, size), count, weight in zip(for_each(len(networks), pairs_of, lambda: None), counts, weights):
        real, theirs = pairs.T
        totals[0, real - len(matched)] += weight * count[theirs - size]  # counted from the last case
        totals[1, real - len(matched)] += weight
    return totals[0] / np.where(totals[1] > 0, totals[1], np.nan)


def expected_contacts(
    study: Study, observed: Network, networks: list[Network], counts: list[np.ndarray], weights: np.ndarray
) -> ExpectedContacts:
    """From each particle's network up to the window's end, and its `contacts_to_find`."""
    end = study.window.days
    observed = observed.between(-np.inf, end)
    return ExpectedContacts(
        _by_regression(observed, end, networks, counts, weights),
        _by_matching(study, observed, networks, counts, weights),
    )
