"""Each summary of who is missed against its definition, written again with networkx."""

import networkx as nx
import numpy as np
import pytest

from tracefit.pipeline.epidemic.summaries import ascertainment, catalogue
from tracefit.sim.network import Network


@pytest.mark.parametrize("size", [0, 1, 200])
def test_each_sort_of_case_is_counted_as_it_is_defined(size):
    rng, graph = np.random.default_rng(size), nx.gnm_random_graph(size, size // 2 * 2, seed=1)
    day = np.ceil(np.sort(rng.uniform(-1, 30, size)))
    onset = np.where(rng.random(size) < 0.2, np.nan, day - rng.integers(-1, 20, size))
    flags = rng.integers(-1, 2, (8, size)).astype(np.int8)
    infector = np.array([rng.choice([-1, 0, *graph[v]]) for v in graph], np.int32)  # some are not linked to theirs
    links = np.array(sorted(map(sorted, graph.edges)), np.int32).reshape(-1, 2)
    columns = dict(zip(("listed", "names_non_case", "severe", "names_case"), flags[4:]))
    network = Network(day, flags[:4].T.copy(), links, onset=onset, infector=infector, **columns)
    facts = {
        "traced": lambda v: network.traced[v],
        "explained": lambda v: any(day[u] <= day[v] for u in graph[v]),
        "followed": lambda v: any(day[u] > day[v] for u in graph[v]),
        "ill_first": lambda v: any(day[u] < day[v] and onset[v] < onset[u] for u in graph[v]),
        "infector_known": lambda v: infector[v] in graph[v],
        "infectee_first": lambda v: any(day[u] < day[v] and infector[u] == v for u in graph[v]),
        "listed": lambda v: network.listed[v] == 1,
        "names_non_case": lambda v: network.names_non_case[v] == 1,
        "names_case": lambda v: network.names_case[v] == 1,
        "severe": lambda v: network.severe[v] == 1,
        "mild": lambda v: network.severe[v] == 0,
        "early": lambda v: (day < day[v]).sum() <= size // 10,
    }
    expected = []
    for name in catalogue.SORT_NAMES:
        kind, *words = name.split(".")
        cases = [v for v in graph if day[v] > 0]
        for word in words:
            cases = [v for v in cases if facts[word.removeprefix("not_")](v) != word.startswith("not_")]
        delays = [max(day[v] - onset[v], 0) for v in cases if onset[v] == onset[v]]
        expected.append(len(cases) if kind == "cases" else np.mean(delays or [0]))
    np.testing.assert_allclose(ascertainment.summarise(network), np.log1p(expected), rtol=1e-5)
