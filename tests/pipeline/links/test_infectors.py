"""Who infected whom, on trees from a process that is not the logit's."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from benchmarks.real.infectors import hiding
from tracefit.pipeline.curve.settings import Period
from tracefit.pipeline.links import trees
from tracefit.pipeline.links.infectors import infer
from tracefit.pipeline.links.timing import GapModel
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.sim.network import Network

PERIODS = Period(6.0, 3.0), Period(4.0, 2.0)


def network(times, infector):
    cases = Network(np.array(times, float), np.full((len(times), 4), -1, np.int8), np.zeros((0, 2), np.int32))
    return hiding(cases.changed(infector=np.array(infector, np.int32)), [])


def outbreak(rng, size=500):
    """Half are infected at home, and the rest near their infector. Rooms have nothing to do with it."""
    people = [(rng.uniform(0, 10), -1, home, rng.uniform(0, 100, 2)) for home in range(30)]
    for source, (time, _, home, point) in enumerate(people):
        for _ in range(rng.poisson(1.3 * rng.lognormal(-0.4, 0.9)) * (len(people) < size)):
            own = (home, point) if rng.random() < 0.5 else (len(people), point + rng.normal(0, 3, 2))
            people.append((time + rng.lognormal(1.7, 0.45), source, *own))
    times, infector, homes, points = map(np.array, zip(*people))
    order = times.argsort()
    shared = {"home": homes[order], "room": rng.integers(50, size=len(order))}
    shared = {name: sparse.csr_array(np.eye(len(order), dtype=np.float32)[codes]) for name, codes in shared.items()}
    return network(times[order].round(), np.append(order.argsort(), -1)[infector[order]]), Whereabouts(
        shared, points[order]
    )


def inferred(cases, whereabouts=None, outside=0.01):
    return infer(cases, *PERIODS, np.full(len(cases), outside), whereabouts or Whereabouts())


def test_it_learns_which_clues_matter_and_its_chances_are_about_right():
    rng, rows = np.random.default_rng(1), {False: [], True: []}
    for _ in range(4):
        whole, whereabouts = outbreak(rng)
        hidden = np.flatnonzero((whole.infector >= 0) & (rng.random(len(whole)) < 0.5))
        for helped, firsts in rows.items():
            found = inferred(hiding(whole, hidden), whereabouts if helped else None)
            first = found.candidates.taken(found.candidates.case.searchsorted(hidden))
            firsts += zip(first.chance, first.infector == whole.infector[hidden])
            assert np.bincount(found.candidates.case, found.candidates.chance)[hidden] == pytest.approx(1)
        mattered = {one["clue"] for one in found.clues if one["mattered"]}
        assert {"dates", "shared home", "distance"} <= mattered and "shared room" not in mattered
    (stated, right), (helped_stated, helped_right) = (np.mean(one, axis=0) for one in rows.values())
    error = 0.5 / np.sqrt(len(rows[True]))
    assert abs(stated - right) < 4 * error and abs(helped_stated - helped_right) < 4 * error
    assert helped_right > right + 10 * error


def test_the_directions_are_those_of_every_possible_tree():
    cases = network([0, 1, 2, 5, 9], [-1, 0, 1, 1, 3]).changed(infector=None)
    gaps = GapModel(cases, PERIODS[0])
    found = trees.directed(cases, gaps, np.zeros(5, bool))
    odds, exact = trees._odds_of_infection(gaps, found.infector, found.case, np.ones(4, bool)), np.zeros(9)
    for ways in product((None, 0, 4), repeat=4):
        used = [link + way for link, way in enumerate(ways) if way is not None]
        if len(set(found.case[used])) == len(used):
            exact[[*used, 8]] += odds[used].prod()
    assert found.chance == pytest.approx(exact[:8] / exact[8], abs=1e-6) and found.chance[3] > 0.9


def test_the_tree_has_no_loop_and_nobody_is_infected_by_their_own_chain():
    cases = network([0, 0, 0, 1, 1, 2], [-1, -1, -1, 0, -1, 3])
    found = inferred(cases)
    assert not np.isin(found.candidates.infector[found.candidates.case == 0], [0, 3, 5]).any()
    assert len(set(trees.chains(found.tree.infector, "strong"))) == 6 and found.tree.infector[[3, 5]].tolist() == [0, 3]


def test_the_first_case_an_import_and_one_far_from_all_were_infected_by_no_case():
    cases = network([0, 30, 36, 36, 37], [-1] * 5).changed(imported=np.array([0, 0, 0, 1, 0], np.int8))
    for outside in (0.1, 0.6):
        found = inferred(cases, outside=outside).candidates
        blanks = found.chance[found.infector == -1]
        assert blanks[[0, 2, 3]] == pytest.approx([1, outside, 0.98])


def test_links_that_are_hard_to_believe_are_flagged():
    whole, _ = outbreak(np.random.default_rng(2))
    infector, last = whole.infector.copy(), len(whole) - 1
    assert len(inferred(whole).doubts) < 0.02 * len(whole)
    infector[[40, last, 100, 101]] = last - 1, 0, 101, 100
    doubts = inferred(network(whole.detected, infector)).doubts
    assert "before its infector" in doubts[40] and "after its infector" in doubts[last] and "loop" in doubts[100]
