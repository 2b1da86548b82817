"""Each summary against its definition, written again with networkx and found by name."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from tracefit.pipeline.epidemic.summaries import catalogue, whole_window
from tracefit.sim.network import GROUP, MODE, Network

DAYS, OPENS, CLOSES = 40.0, 2.0, 9.0
GROUPS, CHANGES = ("young", "old", "other"), {"masks": 25.0, "lockdown": 12.0}
DESIGN = whole_window.Design(DAYS, OPENS, CLOSES, len(GROUPS), np.array(list(CHANGES.values())))
NAMES = [name for name, _ in catalogue.of_whole_window(catalogue.FitKind(), GROUPS, list(CHANGES))]


def random_network(seed):
    """With hubs, cycles, pairs and blanks. Half have whole days, so that cases tie and fall on every boundary."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(60, 200)) if seed > 1 else seed
    detected = np.sort(rng.uniform(0, DAYS, size))
    pull = rng.pareto(1.0, size) + 0.2
    ends = rng.choice(size, (size, 2), p=pull / pull.sum()) if size else []
    links = sorted({(min(pair), max(pair)) for pair in ends if pair[0] != pair[1]})
    labels = np.column_stack([rng.integers(-1, top, size) for top in (2, 2, 2, len(GROUPS))]).astype(np.int8)
    links = rng.permutation(np.array(links, np.int32).reshape(-1, 2))
    return Network(np.ceil(detected) if seed % 2 else detected, labels, links, GROUPS)


def definitions(network):
    day, cases = network.detected, range(len(network))
    time, traced = day / DAYS, {v for v in cases if network.labels[v, MODE] == 1}
    whole = nx.empty_graph(len(network))
    whole.add_edges_from(network.links.tolist())
    degree, gaps = whole.degree, {(a, b): day[b] - day[a] for a, b in network.links.tolist()}
    fifth = [1 + sum(day[v] >= DAYS * k / 5 for k in range(1, 5)) for v in cases]
    found = {"cases": len(whole), "links": len(gaps), "cases_in_last_fifth": fifth.count(5)}

    def put(prefix, **values):
        found.update({prefix + name: value for name, value in values.items()})

    for k in range(1, 6):
        graph = whole.subgraph(v for v in cases if fifth[v] <= k)
        degrees, spans = [d for _, d in graph.degree], {link: gap for link, gap in gaps.items() if link[1] in graph}
        put(
            f"fifth{k}.",
            cases=len(graph),
            traced=len(traced & set(graph)),
            links=graph.number_of_edges(),
            linked=len(graph) - nx.number_of_isolates(graph),
            leaves=degrees.count(1),
            top_degree=max(degrees, default=0),
            paths=sum(math.comb(d, 2) for d in degrees),
            largest_component=max(map(len, nx.connected_components(graph)), default=0),
            cycles=len(nx.cycle_basis(graph)),
            exposure=sum(np.clip(gap, OPENS, CLOSES) - OPENS for gap in spans.values()) / (DAYS / 10),
            warned=len({late for (_, late), gap in spans.items() if OPENS <= gap <= CLOSES}),
            first_seen=sum(all(other > v for other in graph[v]) for v in graph),
        )
        put(
            f"by_day.fifth{k}.",
            warned=len({late for (_, late), gap in spans.items() if gap and OPENS <= gap <= CLOSES}),
            first_seen=sum(all(day[other] >= day[v] for other in graph[v]) for v in graph),
        )
    for sort, members in (("untraced.", sorted(set(cases) - traced)), ("lone.", list(nx.isolates(whole)))):
        put(sort, **{f"in_fifth{k}": sum(fifth[v] == k for v in members) for k in range(1, 6)})
        t = time[members]
        put(sort, cases=len(t), time=t.sum(), time_squared=t @ t, time_left_squared=(1 - t) @ (1 - t))
    put(
        "",
        **{f"degree_{d}_or_more": sum(degree[v] >= d for v in cases) for d in (2, 3, 5, 9, 17)},
        traced_time=sum(time[v] for v in traced),
        degree_time=sum(time[a] + time[b] for a, b in gaps),
        root_degree=sum(degree[v] ** 0.5 for v in cases),
        traced_degree=sum(degree[v] for v in traced),
        traced_leaves=sum(degree[v] == 1 for v in traced),
        links_before_tracing=sum(gap < OPENS for gap in gaps.values()),
        links_after_tracing=sum(gap > CLOSES for gap in gaps.values()),
        pairs=sum(len(component) == 2 for component in nx.connected_components(whole)),
        leaf_links=sum(1 in (degree[a], degree[b]) for a, b in gaps),
        links_from_first_fifth=sum(fifth[a] == 1 for a, _ in gaps),
        short_links=sum(gap < DAYS / 10 for gap in gaps.values()),
        long_links=sum(gap > DAYS * 2 / 5 for gap in gaps.values()),
        lesser_degree=sum(min(degree[a], degree[b]) for a, b in gaps),
    )
    members = {name: [v for v in cases if network.labels[v, GROUP] == code] for code, name in enumerate(GROUPS)}
    for name, some in members.items():
        degrees = [degree[v] for v in some]
        put(f"groups.{name}.", cases=len(some), time=time[some].sum(), degree=sum(degrees), lone=degrees.count(0))
    for one, other in itertools.product(GROUPS, GROUPS):
        found[f"groups.{one}.links_to.{other}"] = sum(a in members[one] and b in members[other] for a, b in gaps)
        arcs = [(a, b) for a in members[one] for b in whole[a] if b in members[other]]
        found[f"by_day.groups.{one}.links_to.{other}"] = sum((1 + np.sign(day[b] - day[a])) / 2 for a, b in arcs)
    for (name, on), side in itertools.product(CHANGES.items(), ("before", "after")):
        some = [v for v in cases if (day[v] >= on) == (side == "after")]
        put(
            f"changes.{name}.{side}.",
            near=sum(abs(day[v] - on) < DAYS / 10 for v in some),
            traced=len(traced & set(some)),
            degree=sum(degree[v] for v in some),
        )
    return found


NETWORKS = [random_network(seed) for seed in range(24)]


@pytest.fixture(scope="module")
def defined():
    return [definitions(network) for network in NETWORKS]


def test_every_summary_has_one_name_and_a_definition(defined):
    assert sorted(NAMES) == sorted(defined[0]) and NAMES[0] == "cases"


def test_each_summary_is_its_definition(defined):
    found = np.array([whole_window.summarise(DESIGN, net.detected, net.labels, net.links) for net in NETWORKS])
    for name, column in zip(NAMES, found.T, strict=True):
        expected = np.log1p([row[name] for row in defined])
        assert expected.any(), f"no network puts {name} to the test"
        # Each link's exposure is cut to a millionth of the window.
        assert column == pytest.approx(expected, abs=1e-4 if name.endswith("exposure") else 1e-6), name
