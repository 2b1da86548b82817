"""The rows of the speed table that run in one process."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import quadratic_assignment

import tracefit
from benchmarks.method.paper import CUBA, TRUTH
from benchmarks.support.timing import in_turns, peak_megabytes
from tracefit.matching import objective
from tracefit.matching.distance import Comparison, match
from tracefit.matching.graph import Graph, MatchSettings
from tracefit.matching.qcv import padded_adjacency
from tracefit.pipeline.epidemic.window import labelled
from tracefit.sim.model import Model
from tracefit.sim.network import Network
from tracefit.sim.simulator import Simulator

PAPERS = MatchSettings(xi=0.5)


def toy_contacts(people: int, runs: int = 400) -> int:
    simulate = Simulator(Model(people))
    return sum(simulate(TRUTH, 1000, seed).contacts for seed in range(runs))


def _against_eon(name: str, model: Model, removal: dict[str, float]) -> str:
    """Both start from 100 of 5,000 people, with R0 = 3. EoN's network is built beforehand, and ours as it goes."""
    import EoN

    network, simulate = nx.fast_gnp_random_graph(5000, 6 / 4999, seed=0), Simulator(model)
    values = {"initial_infected": 100, "keep_partner": 0, "tracing_rate": 0, "contact_rate": 3, "transmission": 1}
    (theirs, their_events), (ours, infected) = in_turns(
        lambda: sum(len(EoN.fast_SIR(network, 1.0, 1.0, rho=0.02)[0]) - 1 for _ in range(2)),
        lambda: sum(len(simulate(values | removal, 100, seed).infection_times) for seed in range(20)),
    )
    rate, their_rate = (2 * infected - 20 * 100) / ours, their_events / theirs  # EoN does not count the first 100
    return (
        f"{name}: {rate / their_rate:.0f}x EoN.fast_SIR: {rate:,.0f} infections and removals a second "
        f"against {their_rate:,.0f}; {infected / 20:,.0f} infected against {their_events / 4 + 50:,.0f}"
    )


def simulation() -> Iterator[str]:
    even, recovery = Model(5000, "homogeneous", max_degree=1, hidden_weight=1.0), {"infectious_period": 1}
    yield _against_eon("recovery", even, recovery | {"infectious_spread": 1, "detection_rate": 0})
    yield _against_eon("detection, the paper's network", Model(5000, "homogeneous"), {"detection_rate": 1})


#: Like Covasim's COVID-19, with a fifth of the ill tested each day and three contacts in ten traced.
COVID = {
    **{"initial_infected": 100, "keep_partner": 0, "contact_rate": 0.29, "transmission": 1, "contact_spread": 1.5},
    **{"latent_period": 4.5, "incubation_period": 5.6, "infectious_period": 9, "come_forward": 0.65},
    **{"detection_rate": 0.2, "tracing_rate": 1, "tracing_reach": 0.3, "isolation": 0.8},
}


def tracing() -> Iterator[str]:
    """Covasim has few agents, one sparse layer and no waning, and its set-up is not timed."""
    import covasim

    def prepared(seed: int) -> Any:
        testing = covasim.test_prob(symp_prob=0.2, symp_quar_prob=1, asymp_quar_prob=1)
        measures = [testing, covasim.contact_tracing(trace_probs=0.3, trace_time=1)]
        settings = {"pop_type": "random", "contacts": {"a": 8}, "beta": 0.072, "use_waning": False, "rescale": False}
        people = {"pop_size": 2500, "pop_infected": 100, "n_days": 45}
        return covasim.Sim(people | settings, interventions=measures, rand_seed=seed, verbose=0).initialize()

    ready = [prepared(seed) for seed in range(20)]
    simulate = Simulator(Model(2500, "homogeneous", (0, 2), max_degree=1, hidden_weight=1.0))
    (theirs, their_cases), (ours, cases) = in_turns(
        lambda: sum(ready.pop().run().results["cum_diagnoses"][-1] for _ in range(4)),
        lambda: sum(len(simulate(COVID, 45, seed).network) for seed in range(100)),
    )
    yield (
        f"{(theirs / their_cases) / (ours / cases):.0f}x Covasim {covasim.__version__} a case: "
        f"{10 * ours:.2f} ms for {cases / 100:,.0f} cases, against {250 * theirs:.0f} ms for {their_cases / 4:,.0f}"
    )


def population() -> Iterator[str]:
    (small, few), (large, many) = in_turns(lambda: toy_contacts(5000), lambda: toy_contacts(10**7))
    extra = peak_megabytes(toy_contacts, 10**7) - peak_megabytes(toy_contacts, 5000)
    yield f"10 million people: {large / many / (small / few):.2f}x the time a contact, {extra:+.0f} MB"


def as_graph(network: Network) -> Graph:
    return labelled(network, frozenset({"sex", "orientation", "mode"}))


def cuban_pair(times: int, seed: int = 0) -> list[Graph]:
    simulate, parameters = Simulator(Model(26945 * times)), CUBA | {"initial_infected": 422 * times}
    return [as_graph(simulate(parameters, 365, 2 * seed + side).network) for side in (0, 1)]


def _pairs(folder: Path | None) -> Iterator[tuple[list[Graph], float]]:
    """Pairs, each with GraphM's φ if that is known."""
    if folder is None:
        simulate = Simulator(Model(5000))
        for seed in range(8):
            yield [as_graph(simulate(TRUTH, 1000, 2 * seed + side).network) for side in (0, 1)], np.inf
        yield cuban_pair(1), np.inf
        return
    for name, phi in pd.read_csv(folder / "graphm.csv", index_col="pair").phi.items():
        sides = [folder / name / side for side in "ab"]
        checks = [tracefit.check({}, cases=side / "cases.csv", contacts=side / "contacts.csv") for side in sides]
        yield [as_graph(check.network) for check in checks], phi


def _against_faq(graphs: list[Graph]) -> tuple[float, float, float, float]:
    """Our time and φ, then FAQ's. FAQ has no label term; it is timed without building its matrices."""
    pair = Comparison(*graphs, PAPERS).pair
    a, b = (padded_adjacency(side, len(pair.large.labels), PAPERS.xi) for side in (pair.small, pair.large))
    (ours, found), (theirs, faq) = in_turns(
        lambda: match(*graphs, PAPERS),
        lambda: quadratic_assignment(a, b, options={"maximize": True}),
        turns=5 if len(a) < 300 else 1,
    )
    return ours, found.phi, theirs, objective.score(pair, faq.col_ind.astype(np.int32))[0]


def matching(folder: Path | None) -> Iterator[str]:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        rows = [(graphs[0].size > 300, *_against_faq(graphs), graphm) for graphs, graphm in _pairs(folder)]
    for large, found in pd.DataFrame(rows, columns=["large", "ours", "phi", "faq", "faq_phi", "graphm"]).groupby(
        "large"
    ):
        best = (found.phi.round(6) <= found[["faq_phi", "graphm"]].min(axis=1).round(6)).sum()
        yield (
            f"{'over 1,000' if large else 'about 80'} cases: {found.faq.sum() / found.ours.sum():.1f}x FAQ: "
            f"{1e3 * found.ours.mean():.1f} ms against {1e3 * found.faq.mean():.1f}; phi no worse than "
            f"{'FAQ or GraphM' if folder else 'FAQ'} on {best} of {len(found)} ({found.phi.mean():.3f} against FAQ's "
            f"{found.faq_phi.mean():.3f})"
        )


def match_cuban(times: int) -> None:
    match(*cuban_pair(times), PAPERS)


def scaling() -> Iterator[str]:
    small, large = cuban_pair(1), cuban_pair(10)
    (short, _), (long, _) = in_turns(lambda: match(*small, PAPERS), lambda: match(*large, PAPERS), turns=3)
    yield (
        f"{large[0].size:,} cases: {long / short:.0f}x the time of {small[0].size}, {long:.2f} s, "
        f"{peak_megabytes(match_cuban, 10):.0f} MB"
    )
