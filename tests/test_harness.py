import numpy as np
import pytest
from harness import assert_mean_is, assert_same_mean


def test_noise_does_not_hide_a_bias():
    rng = np.random.default_rng(0)
    reference, sound = rng.normal(size=(2, 400))
    noisy = 1 + 20 * (sound - sound.mean())  # one standard error off, by its own spread
    assert_same_mean(sound, reference)
    assert_mean_is(sound, 0, within=0.25)
    with pytest.raises(AssertionError):
        assert_same_mean(noisy, reference)
    with pytest.raises(AssertionError):
        assert_mean_is(noisy, 0, within=0.25)
