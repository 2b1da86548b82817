"""Shares that are not final yet, from cohorts whose waits are log-normal and so not the estimator's gamma."""

import numpy as np
from harness import assert_mean_is

from tracefit.pipeline.answers.eventual import Cohort, eventual_shares

SHARES = np.array([0.2, 0.05])


def cohort_of(rng, clusters=120, unevenness=0.0, dated=True):
    """Most clusters are recent, as in a growing outbreak."""
    cluster = np.repeat(np.arange(clusters), rng.poisson(12, clusters))
    group, followed = rng.integers(2, size=len(cluster)), rng.exponential(12, clusters)[cluster]
    own = rng.gamma(1 / unevenness, unevenness, clusters).clip(max=5)[cluster] if unevenness else 1.0
    wait = rng.lognormal(np.log(9), 0.45, len(cluster))
    happened = (rng.random(len(cluster)) < SHARES[group] * own) & (wait <= followed)
    return Cohort(followed, happened, np.where(happened & dated, wait, np.nan), np.ones(len(cluster)), group, cluster)


def bands(count, **options):
    rng = np.random.default_rng(0)
    cohorts = [cohort_of(rng, **options) for _ in range(count)]
    return cohorts, np.array([np.quantile(eventual_shares(one, 2, 8.0, rng), (0.05, 0.5, 0.95), 1) for one in cohorts])


def test_unfinished_follow_up_is_allowed_for():
    cohorts, found = bands(40)
    assert np.mean([one.happened[one.group == 0].mean() for one in cohorts]) < 0.55 * SHARES[0]
    for group, share in enumerate(SHARES):
        assert_mean_is(found[:, 1, group], share, within=0.15 * share)


def test_events_with_no_date_still_give_intervals_that_hold():
    found = bands(40, dated=False)[1]
    assert ((found[:, 0] <= SHARES) & (found[:, 2] >= SHARES)).mean() > 0.9 - 3 * np.sqrt(0.09 / 80)


def test_clustering_widens_the_intervals_so_that_they_hold():
    even, uneven = bands(20)[1], bands(100, unevenness=1.0)[1]
    assert np.mean(uneven[:, 2, 0] - uneven[:, 0, 0]) > 1.2 * np.mean(even[:, 2, 0] - even[:, 0, 0])
    assert ((uneven[:, 0] <= SHARES) & (uneven[:, 2] >= SHARES)).mean() > 0.9 - 3 * np.sqrt(0.09 / 200)
