import numpy as np
import pytest
from scipy import stats

from tracefit.pipeline.sampler import weighted


def test_resampling_follows_the_weights():
    picks = weighted.resample(np.array([0.5, 0.0, 0.2, 0.3]), 100, np.random.default_rng(0))
    assert np.bincount(picks).tolist() == [50, 0, 20, 30]


@pytest.mark.parametrize(
    ("truth", "rank"), [(0, 0), (1, 0.1), (1.5, 0.2), (2, 0.2 + 0.35), (2.5, 0.9), (3, 0.95), (4, 1)]
)
def test_rank_is_the_weight_below_and_half_of_that_which_ties(truth, rank):
    assert weighted.rank(np.array([3, 2, 1, 2]), np.array([0.1, 0.3, 0.2, 0.4]), truth) == pytest.approx(rank)


def test_an_exact_posterior_of_a_count_has_uniform_ranks_once_ties_are_broken_at_random():
    rng, counts = np.random.default_rng(0), np.arange(20)
    weights, truths = stats.poisson.pmf(counts, 0.7), rng.poisson(0.7, 2000)
    assert stats.kstest([weighted.rank(counts, weights, one, rng.random()) for one in truths], "uniform").pvalue > 0.001
    assert stats.kstest([weighted.rank(counts, weights, one) for one in truths], "uniform").pvalue < 1e-9
