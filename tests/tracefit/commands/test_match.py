"""φ as users get it, against the formula in docs/method.md on dense matrices. The formula shares no code with ours."""

import numpy as np
import pandas as pd
import pytest

import tracefit

WORDS = {"sex": ("male", "female"), "orientation": ("heterosexual", "bisexual"), "mode": ("spontaneous", "traced")}


def line_list(rng, size):
    """Cases with blank labels and shuffled rows, and a forest of links with some cycles."""
    labels = {name: rng.choice([*words, None], size, p=[0.5, 0.4, 0.1]) for name, words in WORDS.items()}
    cases = pd.DataFrame({"id": range(size), "detected": rng.uniform(0, 50, size).round(2), **labels})
    later = rng.integers(1, size, size)
    return cases.sample(frac=1, random_state=rng), pd.DataFrame({"source": rng.integers(later), "target": later})


def adjacency(cases, contacts, size, xi):
    matrix = np.full((size, size), xi)
    matrix[: len(cases), : len(cases)] = 0
    matrix[contacts.source, contacts.target] = matrix[contacts.target, contacts.source] = 1
    return matrix


def labels_of(cases):
    cases = cases.sort_values("id")
    codes = [cases[name].map({words[0]: 0.0, words[1]: 1.0}) for name, words in WORDS.items()]
    return np.column_stack([*codes, cases.detected]).astype(float)


def dense_phi(small, large, pairs, nu, xi):
    m, n = len(small[0]), len(large[0])
    a, b, p = adjacency(*small, n, xi), adjacency(*large, n, xi), np.zeros((n, n))
    p[pairs[:, 0], pairs[:, 1]] = 1
    p[np.arange(m, n), np.flatnonzero(p.sum(axis=0) == 0)] = 1
    assert np.array_equal(p @ p.T, np.eye(n))
    x, y = labels_of(small[0]), labels_of(large[0])
    norms = np.sqrt(np.nansum(x**2, axis=0) + np.nansum(y**2, axis=0))
    d = np.sqrt(np.nansum(((x[:, None] - y[None]) / norms) ** 2, axis=2))
    c = np.vstack([(d.max() - d) / (d.max() - d.min()), np.zeros((n - m, n))])
    structure = np.linalg.norm(a - p @ b @ p.T) ** 2 / (np.linalg.norm(a) ** 2 + np.linalg.norm(b) ** 2)
    label = np.trace(c.T @ p) / np.linalg.norm(c)
    return (1 - nu) * structure - nu * label, structure, label


@pytest.mark.parametrize(("nu", "xi"), [(0.2, 0.0), (0.2, 0.5), (0.9, 2.0)])
@pytest.mark.parametrize(
    ("m", "n", "solver"), [(12, 12, "fast"), (40, 55, "fast"), (300, 420, "fast"), (20, 30, "qcv")]
)
def test_phi_is_the_dense_formula_at_the_pairs_that_are_returned(m, n, solver, nu, xi):
    rng = np.random.default_rng(m)
    small, large = line_list(rng, m), line_list(rng, n)
    for order in (1, -1):
        found = tracefit.match(*(small, large)[::order], nu=nu, xi=xi, solver=solver)
        expected = dense_phi(small, large, np.array(found.pairs, int)[:, ::order], nu, xi)
        assert (found.phi, found.structure, found.label) == pytest.approx(expected, abs=1e-10)
