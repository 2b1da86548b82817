import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracefit.pipeline.forecast.scores import flat_baseline, interval_score, log_score, straight_line


@pytest.mark.parametrize(("truth", "score"), [(10, 20), (17, 20), (30, 20), (7, 20 + 60), (30.5, 20 + 10)])
def test_the_interval_score_of_a_90_percent_band_is_its_width_and_twenty_times_a_miss(truth, score):
    assert interval_score(10, 30, truth) == pytest.approx(score)


@given(st.floats(-50, 50), st.floats(0, 50), st.floats(-100, 100), st.sampled_from([0.5, 0.8, 0.9]))
def test_the_interval_score_is_the_scaled_pinball_loss_of_its_ends(low, width, truth, level):
    tail = (1 - level) / 2
    pinball = sum(((truth < end) - at) * (end - truth) for end, at in ((low, tail), (low + width, 1 - tail)))
    assert interval_score(low, low + width, truth, level) == pytest.approx(pinball / tail, abs=1e-9)


def test_the_straight_line_through_steady_dated_cases_is_at_their_pace():
    detected = np.repeat(np.arange(1.0, 22), 1000)  # the last fifth is 4.2 days, and touches five
    assert np.mean(straight_line(detected, 21.0, 7, whole_days=True)) == pytest.approx(7000)


def test_the_log_score_is_twice_the_mean_pinball_loss():
    quantiles = np.expm1([1.0, 2.0, 3.0, 4.0, 5.0])
    assert log_score(quantiles, np.expm1(3.5)) == pytest.approx(0.4 * (0.125 + 0.375 + 0.25 + 0.125 + 0.075))


def test_the_flat_baseline_repeats_the_last_period_with_past_changes_both_ways():
    detected = np.repeat([3.0, 14.0, 15.0, 22.0], [3, 12, 72, 500])  # the last are yet to come
    assert flat_baseline(detected, 21.0, 7) == pytest.approx([19.65, 50.25, 72, 93.75, 124.35])
