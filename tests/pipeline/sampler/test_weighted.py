import numpy as np

from tracefit.pipeline.sampler import weighted


def test_resampling_follows_the_weights():
    picks = weighted.resample(np.array([0.5, 0.0, 0.2, 0.3]), 100, np.random.default_rng(0))
    assert np.bincount(picks).tolist() == [50, 0, 20, 30]
