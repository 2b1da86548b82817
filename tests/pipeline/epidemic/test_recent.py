"""Each summary that looks back against its definition, written again with networkx."""

import itertools

import networkx as nx
import numpy as np
import pytest

from tracefit.pipeline.epidemic.summaries import catalogue, recent
from tracefit.sim.network import MODE, Network

DAYS, PERIOD, WARM_UP, OPENS, CLOSES = 90.0, 14.0, 20.0, 2.0, 30.0
STEP = PERIOD / 7


def random_network(seed):
    rng, size = np.random.default_rng(seed), 150 if seed > 1 else seed
    detected = np.ceil(np.sort(rng.uniform(-WARM_UP, DAYS, size)))
    pull = rng.pareto(1.0, size) + 0.2
    ends = rng.choice(size, (2 * size, 2), p=pull / pull.sum()) if size else []
    links = rng.permutation(np.array(sorted({tuple(sorted(e)) for e in ends if e[0] != e[1]}), np.int32).reshape(-1, 2))
    onset = np.where(rng.random(size) < 0.3, np.nan, detected - rng.integers(-1, 12, size))
    flags = rng.integers(-1, 2, (size, 5)).astype(np.int8)
    return Network(detected, flags[:, :4].copy(), links, (), onset, flags[:, 4].copy())


def mean(values):
    return np.mean(values) if len(values) else 0.0


def definitions(network):
    day, onset, whole = network.detected, network.onset, nx.empty_graph(len(network))
    whole.add_edges_from(network.links.tolist())
    graph, age = whole.subgraph(v for v in whole if day[v] > 0), (DAYS - day) / STEP
    gaps = [abs(day[a] - day[b]) / STEP for a, b in graph.edges]
    found = {f"recent.cases.under{n}": sum(age[v] < n for v in graph) for n in recent.STEPS}
    for low, high in itertools.pairwise(recent.STEPS):
        found[f"recent.cases.from{low}to{high}"] = sum(low <= age[v] < high for v in graph)
    sorts = {
        "unexplained": [v for v in graph if all(day[u] >= day[v] for u in whole[v])],
        "followed": [v for v in graph if any(day[u] > day[v] for u in whole[v])],
        "traced": [v for v in graph if network.labels[v, MODE] == 1],
        "imported": [v for v in graph if network.imported[v] == 1],
        "local": [v for v in graph if network.imported[v] == 0],
    }
    for sort, cases in sorts.items():
        found |= {f"recent.{sort}.under{n}": sum(age[v] < n for v in cases) for n in recent.SORT_STEPS}
        found[f"recent.{sort}.all"] = len(cases)
    found |= {f"gaps.up_to{n}": sum(gap <= n for gap in gaps) for n in recent.GAP_STEPS}
    delays = {v: max(day[v] - onset[v], 0) / STEP for v in graph if not np.isnan(onset[v])}
    crossing = [(a, b) for a, b in network.links.tolist() if day[a] <= 0 < day[b]]
    linked = {b for _, b in crossing}
    pairs = [sorted(pair, key=graph.degree, reverse=True) for pair in graph.edges]
    uneven = [(hub, other) for hub, other in pairs if graph.degree[hub] > graph.degree[other]]

    def from_hubs(pairs, times, power=1):
        rows = [(((times[b] - times[a]) / STEP) ** power, 1 / (2 + graph.degree[a])) for a, b in pairs]
        gaps, weights = np.transpose([row for row in rows if not np.isnan(row[0])] or [(0, 1)])
        return max(np.average(gaps, weights=weights), 0) ** (1 / power)

    return found | {
        "hubs.report_gap": from_hubs(uneven, day),
        "hubs.onset_gap": from_hubs(uneven, onset),
        "hubs.onset_spread": from_hubs(pairs, onset, 2),
        "linked.triangles": sum(nx.triangles(graph).values()) / 3,
        "linked.recent_links": sum(min(age[a], age[b]) < 7 for a, b in graph.edges),
        "linked.recent_top_degree": max((sum(age[u] < 14 for u in graph[v]) for v in graph), default=0),
        "linked.mean_gap": mean(gaps),
        "linked.imported_pairs": graph.subgraph(sorts["imported"]).number_of_edges(),
        "onset.mean_delay": mean(list(delays.values())),
        "onset.sd_of_delay": np.std(list(delays.values()) or [0]),
        "onset.recent_mean_delay": mean([delays[v] for v in delays if age[v] < 7] or list(delays.values())),
        "onset.mean_gap": mean([abs(onset[a] - onset[b]) / STEP for a, b in graph.subgraph(delays).edges]),
        "onset.within_a_period": sum(DAYS - onset[v] < PERIOD for v in delays),
        "onset.within_two_periods": sum(DAYS - onset[v] < 2 * PERIOD for v in delays),
        "earlier.cases": sum(-WARM_UP / 4 < time <= 0 for time in day),
        "earlier.links": len(crossing),
        "earlier.linked": len(linked),
        "earlier.linked_early": sum(day[v] <= DAYS / 5 for v in linked),
        "earlier.linked_traced": len(linked & set(sorts["traced"])),
        "earlier.warned": sum(OPENS <= day[b] - day[a] <= CLOSES for a, b in crossing),
    }


def test_each_summary_is_its_definition():
    networks, times = [random_network(seed) for seed in range(8)], np.array([DAYS, PERIOD, WARM_UP, OPENS, CLOSES])
    defined = [definitions(network) for network in networks]
    found = [recent.summarise(times, n.detected, n.labels, n.onset, n.imported, n.links) for n in networks]
    assert sorted(catalogue.RECENT_NAMES) == sorted(defined[0])
    for name, column in zip(catalogue.RECENT_NAMES, np.array(found).T, strict=True):
        expected = np.log1p([row[name] for row in defined])
        assert expected.any() and column == pytest.approx(expected, abs=1e-4), name
