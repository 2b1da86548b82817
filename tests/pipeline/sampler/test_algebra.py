import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tracefit.pipeline.sampler import algebra


@given(st.integers(0, 10**6), st.integers(1, 70))
def test_fixed_order_algebra_agrees_with_numpy(seed, size):
    rng = np.random.default_rng(seed)
    rows, right = rng.normal(size=(size + 70, size)), rng.normal(size=(size, 3))
    gram = algebra.gram(rows)
    assert np.array_equal(gram, algebra.product(rows.T, rows))
    assert np.array_equal(gram, sum(np.outer(row, row) for row in rows))  # in order of row
    assert np.allclose(gram, rows.T @ rows) and np.allclose(algebra.solve(gram, right), np.linalg.solve(gram, right))
