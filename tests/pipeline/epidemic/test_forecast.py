import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracefit.pipeline.epidemic.forecast import interval_score


@pytest.mark.parametrize(("truth", "score"), [(10, 20), (17, 20), (30, 20), (7, 20 + 60), (30.5, 20 + 10)])
def test_the_interval_score_of_a_90_percent_band_is_its_width_and_twenty_times_a_miss(truth, score):
    assert interval_score(10, 30, truth) == pytest.approx(score)


@given(st.floats(-50, 50), st.floats(0, 50), st.floats(-100, 100), st.sampled_from([0.5, 0.8, 0.9]))
def test_the_interval_score_is_the_scaled_pinball_loss_of_its_ends(low, width, truth, level):
    tail = (1 - level) / 2
    pinball = sum(((truth < end) - at) * (end - truth) for end, at in ((low, tail), (low + width, 1 - tail)))
    assert interval_score(low, low + width, truth, level) == pytest.approx(pinball / tail, abs=1e-9)
