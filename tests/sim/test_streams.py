import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from tracefit.pipeline.sampler import algebra
from tracefit.sim import streams

COUNT = 200_000


@njit
def draws(which, a, b):
    stream, out = np.zeros(1, np.uint64), np.empty(COUNT)
    for i in range(COUNT):
        if i % 10 == 0:  # so that the first draws of neighbouring streams are tested too
            streams.start(stream, 7, i // 10)
        if which == 0:
            out[i] = streams.exponential(stream)
        elif which == 1:
            out[i] = streams.normal(stream)
        elif which == 2:
            out[i] = streams.gamma(stream, a)
        else:
            out[i] = streams.binomial(stream, int(a), b)
    return out


@pytest.mark.parametrize(
    ("which", "a", "b", "law"),
    [
        (0, 0, 0, stats.expon()),
        (1, 0, 0, stats.norm()),
        (2, 0.2, 0, stats.gamma(0.2)),
        (2, 5, 0, stats.gamma(5)),
        *((3, n, p, stats.binom(n, p)) for n, p in [(7, 0.3), (900, 0.001), (40, 0.26), (500, 0.9), (10**9, 0.4)]),
    ],
)
def test_draws_follow_their_law_into_the_tails(which, a, b, law):
    values = draws(which, float(a), float(b))
    points = law.ppf([1e-4, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.9999])
    expected = law.cdf(points)
    found = (values[:, None] <= points).mean(axis=0)
    assert np.all(np.abs(found - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / COUNT))


@given(st.floats(1e-290, 1e290), st.floats(-690, 690))
def test_portable_log_and_exp_agree_with_the_c_library(x, y):
    assert algebra.log(np.array([x]))[0] == pytest.approx(math.log(x), rel=1e-15, abs=1e-300)
    assert algebra.exp(np.array([y]))[0] == pytest.approx(math.exp(y), rel=1e-15)
