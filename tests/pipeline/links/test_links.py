"""k and the serial interval from directed links, on a branching process that is not tracefit's model."""

from dataclasses import replace

import branching
import numpy as np
import pytest
from harness import assert_mean_is
from scipy import stats

from tracefit.pipeline.curve.settings import CurveSettings, Period
from tracefit.pipeline.links import direct
from tracefit.pipeline.links.fitting import fit_tree, with_its_generation_time

COVID = CurveSettings(Period(4.7, 2.9), Period(5.6, 2.8), Period(3, 2))
WIDE = np.geomspace(0.02, 100, 5000)


def fitted(seed, reproduction, onsets=True, **process):
    people = branching.outbreak(seed, reproduction, **process)
    return fit_tree(
        branching.network_of(people, len(reproduction), onsets, linked=True), len(reproduction), COVID, WIDE
    )


@pytest.mark.parametrize(("k", "interval"), [(0.15, 7.0), (1.5, 3.5)])
def test_the_answers_follow_the_truth_while_the_latest_links_are_missing(k, interval):
    trees = [fitted(seed, [1.3] * 42, seeds=40, k=k, serial=(interval, 0.6 * interval)) for seed in range(10)]
    logs = np.log([[tree.dispersion, tree.serial_interval] for tree in trees]) - np.log([[k], [interval]])
    scores = logs.mean(axis=2) / logs.std(axis=2)  # standard normal, if the intervals are right
    assert (np.abs(scores.mean(axis=0)) < 3.5 / np.sqrt(len(trees))).all()
    assert (np.square(scores).sum(axis=0) < stats.chi2.ppf(0.9995, len(trees))).all()
    assert (logs.std(axis=2).mean(axis=0) < [0.35, 0.15]).all()


def test_a_fall_in_r_is_not_superspreading():
    trees = [fitted(seed, [2.5] * 20 + [0.3] * 45, k=3.0) for seed in range(8)]
    assert_mean_is([np.mean(1 / tree.dispersion) for tree in trees], 1 / 3, within=0.22, error=0.05)
    plain = [1 / direct.dispersion(tree.sample, COVID.generation).value for tree in trees]
    assert np.mean(plain) > 1 / 3 + 4 * stats.sem(plain)


def test_only_gaps_between_onsets_move_the_generation_time():
    by_onset, by_report = (fitted(0, [1.2] * 60, onsets, seeds=40, serial=(8, 4)) for onsets in (True, False))
    assert with_its_generation_time(COVID, by_onset).generation.mean == pytest.approx(
        8, abs=3 * by_onset.serial_interval.std()
    )
    assert with_its_generation_time(COVID, by_report) == COVID
    assert by_report.serial_interval.std() > 2 * by_onset.serial_interval.std()


def test_one_wild_date_changes_little_and_links_with_no_direction_give_nothing():
    network = branching.network_of(branching.outbreak(1, [1.0] * 70), 70, linked=True)
    wild = network.onset.copy()
    wild[np.flatnonzero(network.infector >= 0)[-1]] -= 300
    usual, shaken = (fit_tree(one, 70, COVID, WIDE).serial_interval for one in (network, replace(network, onset=wild)))
    assert abs(np.median(shaken) - np.median(usual)) < usual.std()
    assert fit_tree(replace(network, infector=None), 70, COVID, WIDE) is None


def test_fixed_values_stay_fixed():
    network = branching.network_of(branching.outbreak(1, [1.0] * 40), 40, linked=True)
    tree = fit_tree(network, 40, COVID._replace(doubt=0.0), np.array([0.25]))
    assert tree.dispersion == pytest.approx(0.25) and tree.serial_interval == pytest.approx(4.7)


def test_quick_links_from_the_latest_cases_do_not_lengthen_the_interval():
    """Under a long interval they could hardly be seen, which must not make them look likely."""
    slow = COVID._replace(generation=Period(12, 3), delay=Period(7, 5))
    people = branching.outbreak(2, [3.0] * 45, seeds=3, serial=(12, 3))
    network = branching.network_of(people, 45, linked=True)
    latest, infector = np.argsort(network.onset)[-16:], network.infector.copy()
    infector[latest[-4:]] = latest[:4]
    usual, shaken = (
        fit_tree(one, 45, slow, WIDE).serial_interval for one in (network, replace(network, infector=infector))
    )
    assert np.median(shaken) < np.median(usual) + usual.std()
