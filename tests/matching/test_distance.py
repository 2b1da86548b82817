import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from harness import OUTSIDE, needs_outside_data
from hypothesis import given
from hypothesis import strategies as st

import tracefit
from tracefit.matching import anneal
from tracefit.matching.distance import Comparison, growing_distance, match
from tracefit.matching.graph import Graph, GrowingGraph, MatchSettings
from tracefit.matching.start import LABEL_CHOICES, by_degree, first_matching, label_orders
from tracefit.matching.symmetry import canonical_order

PAIRS = ["self", "small01", "small03", "small05", "small07", "small08", "small10", "large01"]


def graph_of(network, labels):
    edges = np.array(list(nx.convert_node_labels_to_integers(network).edges), np.int32).reshape(-1, 2)
    return Graph(np.array(labels, float).reshape(len(network), -1), edges)


def random_graph(rng, size, density=0.3, blanks=0.1):
    labels = np.column_stack([rng.integers(2, size=size), rng.uniform(0, 10, size)])
    labels[rng.random(size) < blanks, 0] = np.nan
    return graph_of(nx.gnp_random_graph(size, density, seed=int(rng.integers(1e9))), labels)


def dense_phis(small, large, settings, images):
    """The definition, on dense matrices."""
    m, n = small.size, large.size
    a, b = np.full((n, n), settings.xi), np.zeros((n, n))
    a[:m, :m] = 0
    for matrix, graph in ((a, small), (b, large)):
        matrix[tuple(graph.edges.T)] = matrix[tuple(graph.edges.T[::-1])] = 1
    norms = np.sqrt(np.nansum(np.vstack([small.labels, large.labels]) ** 2, axis=0))
    d = np.sqrt(np.nansum(((small.labels[:, None] - large.labels) / np.where(norms, norms, 1)) ** 2, axis=2))
    c = (d.max() - d) / np.ptp(d) if np.ptp(d) > 1e-12 else np.ones_like(d)
    c = np.pad(c, ((0, n - m), (0, 0)), constant_values=c.min())
    structure = ((a - b[images[:, :, None], images[:, None]]) ** 2).sum(axis=(1, 2)) / ((a**2 + b**2).sum() or 1)
    return (1 - settings.nu) * structure - settings.nu * c[np.arange(n), images].sum(axis=1) / np.linalg.norm(c)


def every_image(n):
    return np.array(list(itertools.permutations(range(n))))


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 6), st.sampled_from([0, 0.5, 2.0]), st.floats(0, 1))
def test_score_is_the_definition_and_the_bound_is_below_every_matching(seed, m, n, xi, nu):
    rng, settings = np.random.default_rng(seed), MatchSettings(nu=nu, xi=xi)
    small, large = random_graph(rng, min(m, n), 0.5), random_graph(rng, max(m, n), 0.5)
    images = every_image(large.size)
    phis, comparison, pick = (
        dense_phis(small, large, settings, images),
        Comparison(small, large, settings),
        seed % len(images),
    )
    pairs = np.column_stack([np.arange(small.size), images[pick, : small.size]])
    assert comparison.score(pairs).phi == pytest.approx(phis[pick], abs=1e-9)
    assert comparison.lower_bound() <= phis.min() + 1e-10


@pytest.mark.parametrize("xi", [0.0, 0.5])
def test_fast_finds_the_brute_force_optimum_on_tiny_graphs(xi):
    rng, settings, gaps = np.random.default_rng(0), MatchSettings(xi=xi), []
    for _ in range(100):
        small, large = random_graph(rng, int(rng.integers(3, 8))), random_graph(rng, 7)
        gaps.append(match(small, large, settings).phi - dense_phis(small, large, settings, every_image(7)).min())
    assert np.abs(gaps).max() < 1e-10


SHAPES = {
    "forest": nx.disjoint_union_all([nx.random_labeled_tree(size, seed=size) for size in range(1, 30)]),
    "sparse": nx.gnm_random_graph(500, 450, seed=1),
    "hubs": nx.barabasi_albert_graph(300, 2, seed=1),
    "grid": nx.grid_2d_graph(8, 8),
    "regular": nx.random_regular_graph(3, 40, seed=1),
    "cycles": nx.disjoint_union_all([nx.cycle_graph(size) for size in (3, 3, 6, 9, 20)]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("distinct_labels", [1, 3, 1000])
def test_a_shuffled_copy_is_matched_perfectly(shape, distinct_labels):
    rng = np.random.default_rng(0)
    graph = graph_of(SHAPES[shape], 1 + rng.integers(distinct_labels, size=len(SHAPES[shape])))
    assert match(graph, graph.reordered(rng.permutation(graph.size)), MatchSettings()).structure == 0


def test_canonical_order_forgets_the_numbering():
    rng = np.random.default_rng(0)
    graph = graph_of(SHAPES["sparse"], rng.integers(2, size=500))
    one, other = (g.reordered(canonical_order(g)) for g in (graph, graph.reordered(rng.permutation(500))))
    assert np.array_equal(one.edges, other.edges) and np.array_equal(one.labels, other.labels)


@pytest.mark.parametrize("solver", ["fast", "qcv"])
def test_empty_and_linkless_graphs(solver):
    settings, lone = MatchSettings(solver=solver), graph_of(nx.empty_graph(4), np.ones(4))
    assert match(lone.first(0), lone.first(0), settings).phi == 0
    assert match(lone.first(0), lone, settings).phi == 0.8
    assert match(lone.first(2), lone, settings)[:3] == (-0.2, 0.0, 1.0)


def test_the_same_graphs_give_the_same_bits_either_way_round():
    rng = np.random.default_rng(1)
    a, b = random_graph(rng, 60, 0.03), random_graph(rng, 60, 0.03)
    assert match(a, b, MatchSettings()).phi == match(b, a._replace(edges=a.edges[::-1].copy()), MatchSettings()).phi


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.5]), st.sampled_from([0.0, 0.5, 1.0]), st.floats(-0.3, 0.3))
def test_a_threshold_rejects_only_what_the_full_distance_would(seed, xi, omega, margin):
    rng, settings = np.random.default_rng(seed), MatchSettings(xi=xi, omega=omega)
    a, b = (GrowingGraph(random_graph(rng, 30, 0.05), sorted(rng.integers(31, size=3).tolist())) for _ in "ab")
    full, phis = growing_distance(a, b, settings)
    assert phis == [match(a.graph.first(i), b.graph.first(j), settings).phi for i, j in zip(a.sizes, b.sizes)]
    assert full == pytest.approx(np.average(phis, weights=(1 - omega) ** np.arange(3.0)[::-1]))
    assert growing_distance(a, b, settings, full + margin) in ([(full, phis)] if margin > 0 else [None, (full, phis)])


def reference_graph(folder):
    cases, contacts = pd.read_csv(folder / "cases.csv"), pd.read_csv(folder / "contacts.csv")
    columns = [cases.sex == "female", cases.orientation == "bisexual", cases["mode"] == "traced", cases.detected]
    return Graph(np.column_stack(columns).astype(float), np.array(contacts.to_numpy(), np.int32, order="C"))


@needs_outside_data
@pytest.mark.parametrize("pair", PAIRS)
def test_graphm_is_reproduced_and_never_better(pair):
    folder = OUTSIDE / "reference/pairs" / pair
    graphm = pd.read_csv(folder.parent / "graphm.csv", index_col="pair").loc[pair]
    comparison = Comparison(reference_graph(folder / "a"), reference_graph(folder / "b"), MatchSettings(xi=0.5))
    scored = comparison.score(pd.read_csv(folder / "matching.csv").dropna().to_numpy(int))
    assert scored[:3] == pytest.approx((graphm.phi, graphm.structure, graphm.label), abs=5.1e-7)
    assert round(tracefit.match(folder / "a", folder / "b", xi=0.5).phi, 6) <= graphm.phi


def test_qcv_solves_the_assignment_when_only_labels_count_and_finds_a_copy():
    rng = np.random.default_rng(2)
    small, large, labels_only = random_graph(rng, 5), random_graph(rng, 7), MatchSettings(nu=1.0, solver="qcv")
    best = dense_phis(small, large, labels_only, every_image(7)).min()
    assert match(small, large, labels_only).phi == pytest.approx(best)
    graph = random_graph(rng, 40, 0.1, blanks=0)
    assert match(graph, graph.reordered(rng.permutation(40)), MatchSettings(solver="qcv")).structure == 0


@pytest.mark.parametrize("xi", [0, 0.5])
def test_folding_the_adjacency_matrix_changes_no_move(monkeypatch, xi):
    rng = np.random.default_rng(0)
    pair = Comparison(random_graph(rng, 40, 0.08), random_graph(rng, 150, 0.04), MatchSettings(xi=xi)).pair
    orders = label_orders(pair)
    hubs = by_degree(pair.small), by_degree(pair.large)
    first = first_matching(pair, orders, hubs)
    whole = anneal.anneal(pair, orders, hubs, first, 32)
    assert not np.array_equal(whole, first)
    monkeypatch.setattr(anneal, "WIDEST", 128)
    assert np.array_equal(anneal.anneal(pair, orders, hubs, first, 32), whole)


@pytest.mark.parametrize("seed", range(5))
def test_with_no_links_the_first_matching_takes_the_best_of_the_four_nearest_free_vertices(seed):
    rng = np.random.default_rng(seed)
    a, b = (Graph(rng.normal(mean, 1, (size, 1)), np.zeros((0, 2), np.int32)) for mean, size in ((0, 200), (1, 210)))
    pair = Comparison(a, b, MatchSettings()).pair
    orders, free, expected = label_orders(pair), set(range(210)), {}
    for reach, (i, anchor) in itertools.product((LABEL_CHOICES, 210), enumerate(orders.anchors[0])):
        near = sorted((rank for rank in free if -reach < rank - anchor <= reach), key=lambda r: abs(r - anchor - 0.25))
        if near and i not in expected:
            rank = min(near[:4], key=lambda r: abs(a.labels[i, 0] - b.labels[orders.vertices[0, r], 0]))
            expected[i] = orders.vertices[0, rank]
            free.remove(rank)
    found = first_matching(pair, orders, (by_degree(pair.small), by_degree(pair.large)))
    assert dict(enumerate(found[:200])) == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_rough_match_is_scored_as_a_full_one_is(seed):
    rng = np.random.default_rng(seed)
    a, b = (random_graph(rng, size, 0.005) for size in (300, 400))
    a, b = (graph._replace(labels=np.round(graph.labels, 1)) for graph in (a, b))  # so that many rows are the same
    rough, fast = match(a, b, MatchSettings(rough=True)), Comparison(a, b, MatchSettings())
    assert fast.score(rough.pairs).phi == pytest.approx(rough.phi, abs=1e-12)
    assert Comparison(a, b, MatchSettings(rough=True)).lower_bound() == pytest.approx(fast.lower_bound(), abs=1e-12)


def test_more_moves_find_a_better_match_and_the_usual_number_changes_nothing():
    rng = np.random.default_rng(0)
    a, b = (random_graph(rng, size, 0.005) for size in (300, 400))
    few, usual = (match(a, b, MatchSettings(moves=moves)).phi for moves in (1, anneal.EFFORT))
    assert few > usual == match(a, b, MatchSettings()).phi
