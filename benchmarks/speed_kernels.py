"""The rows of the speed table that run in one process."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from numba import njit
from paper import CUBA
from scipy.optimize import quadratic_assignment

import tracefit
from tracefit.commands.demo import TRUTH
from tracefit.matching import objective
from tracefit.matching.distance import Comparison, match
from tracefit.matching.graph import Graph, MatchSettings
from tracefit.matching.qcv import padded_adjacency
from tracefit.pipeline.epidemic.window import labelled
from tracefit.sim import streams
from tracefit.sim.model import Model
from tracefit.sim.network import Network
from tracefit.sim.simulator import Simulator

PAPERS = MatchSettings(xi=0.5)


def cpu(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def in_turns(*works: Callable[[], Any], turns: int = 5) -> list[tuple[float, Any]]:
    """Each one's least CPU time. Taking turns evens out a machine whose speed drifts."""
    runs = [[cpu(work) for work in works] for _ in range(turns)]
    return [min(column, key=lambda run: run[0]) for column in zip(*runs)]


def peak_megabytes(work: Callable[..., Any], *arguments: Any) -> float:
    """Of a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, *arguments).result()


def _peak_after(work: Callable[..., Any], *arguments: Any) -> float:
    work(*arguments)
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def toy_contacts(people: int, runs: int = 400) -> int:
    simulate = Simulator(Model(people))
    return sum(simulate(TRUTH, 1000, seed).contacts for seed in range(runs))


@njit
def random_numbers(contacts: int) -> float:
    """The least that a contact draws: a waiting time, who starts it, whether it repeats, whether it infects."""
    stream, total = np.ones(1, np.uint64), 0.0
    for _ in range(contacts):
        total += (
            streams.exponential(stream) + streams.uniform(stream) + streams.uniform(stream) + streams.uniform(stream)
        )
    return total


def simulation() -> Iterator[str]:
    import EoN

    network = nx.fast_gnp_random_graph(5000, 6 / 4999, seed=0)
    (theirs, events), (ours, contacts), (floor, _) = in_turns(
        lambda: sum(len(EoN.fast_SIR(network, 1.0, 1.0, rho=0.02)[0]) - 1 for _ in range(2)),
        lambda: toy_contacts(5000),
        lambda: random_numbers(10**7),
    )
    yield (
        f"{contacts / ours / (events / theirs):.0f}x EoN.fast_SIR (reach 300x): "
        f"{contacts / ours / 1e6:.1f} M contacts/s, "
        f"{ours / 0.4:.2f} ms a run, against {events / theirs:,.0f} events/s; "
        f"{ours / contacts / (floor / 1e7):.1f}x the {floor * 100:.0f} ns of a contact's random numbers"
    )


def population() -> Iterator[str]:
    (small, few), (large, many) = in_turns(lambda: toy_contacts(5000), lambda: toy_contacts(10**7))
    extra = peak_megabytes(toy_contacts, 10**7) - peak_megabytes(toy_contacts, 5000)
    yield f"10 million people: {large / many / (small / few):.2f}x the time a contact (reach 1.5x), {extra:+.0f} MB"


def as_graph(network: Network) -> Graph:
    return labelled(network, np.array([True, True, True, False]))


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
            f"about {800 if large else 80} cases: {found.faq.sum() / found.ours.sum():.1f}x FAQ "
            f"(reach {50 if large else 4}x): "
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
        f"{large[0].size:,} cases: {long / short:.0f}x the time of {small[0].size} (reach 30x), {long:.2f} s, "
        f"{peak_megabytes(match_cuban, 10):.0f} MB"
    )
