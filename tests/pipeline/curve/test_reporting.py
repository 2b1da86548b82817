import numpy as np

from tracefit.pipeline.curve.reporting import reporting_of


def test_closed_weekends_stop_the_clock_and_even_reports_leave_it_alone():
    rng = np.random.default_rng(0)
    closed = reporting_of(rng.poisson(np.tile([60, 20, 20, 20, 20, 0, 0], 8)).astype(float))
    assert np.allclose(np.diff(closed.due_by)[-7:], [3, 1, 1, 1, 1, 0, 0], atol=0.3) and not closed.backlog_days
    assert np.allclose(np.diff(reporting_of(rng.poisson(20, 56).astype(float)).due_by), 1, atol=0.1)


def test_a_sudden_lull_is_a_backlog_until_it_has_lasted():
    assert reporting_of(np.array([20.0] * 30 + [0] * 3)).backlog_days > 2.5
    assert reporting_of(np.array([20.0] * 30 + [0] * 9)).backlog_days == 0
    assert reporting_of(np.array([1.0] * 30 + [0] * 3)).backlog_days == 0


def test_a_cleared_backlog_is_counted_with_its_quiet_days():
    found = reporting_of(np.array([20.0] * 30 + [0, 0, 0, 80] + [20] * 5))
    assert found.pooled[30:33].all() and not found.pooled[:29].any() and not found.backlog_days
