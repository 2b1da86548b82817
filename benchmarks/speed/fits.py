"""The rows of the speed table that time whole fits, by the wall clock, on two cores."""

import gc
import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

from benchmarks import ROOT
from benchmarks.support.timing import cpu, peak_megabytes
from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.pipeline import coordinator
from tracefit.pipeline.cluster.clients import local_cluster
from tracefit.pipeline.cluster.dispatch import Dispatcher
from tracefit.pipeline.cluster.supply import OwnProcesses, Pool
from tracefit.pipeline.compiling import GROUPS, compile_here
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.sampler import proposal, smc
from tracefit.pipeline.sampler.generation import Generation
from tracefit.pipeline.sampler.priors import Prior, values_at
from tracefit.pipeline.sampler.problem import Problem, Scored, evaluate
from tracefit.pipeline.sampler.settings import PHI_ALONE, SamplerSettings
from tracefit.pipeline.storage.journal import RunWriter
from tracefit.sim.network import Network

ONE_CASE = Network(np.ones(1), np.zeros((1, 4), np.int8), np.zeros((0, 2), np.int32))


def toy(**overrides: Any) -> Outbreak:
    config = loading.load(ROOT / "examples/toy/fit.toml", overrides)
    return Outbreak(resolve.study_of(config), linelist.read(config).network.between(0, 1000))


def _job_seconds(client: Client) -> float:
    """The CPU time so far of the threads that run jobs."""
    return sum(client.submit(time.thread_time, workers=[name], pure=False).result() for name in client.nthreads())


def ours(problem: Problem, settings: SamplerSettings) -> tuple[float, float, list[Generation]]:
    """A stored fit on two workers that have already started: its wall time, and its jobs' CPU time."""
    with tempfile.TemporaryDirectory() as folder, local_cluster(2) as client:
        client.run(compile_here, *GROUPS)
        journal = RunWriter.create(Path(folder, "run"), {}, ONE_CASE, list(problem.priors))
        with closing(journal), closing(Dispatcher(Pool(client, OwnProcesses()))) as dispatcher:
            before, began = _job_seconds(client), time.perf_counter()
            coordinator.run(problem, settings, 1, dispatcher, journal)
            return time.perf_counter() - began, _job_seconds(client) - before, journal.history


def theirs(
    distance: Callable[[dict[str, float]], float], names: list[str], history: list[Generation]
) -> tuple[float, int]:
    """pyABC's quickest sampler on two cores, to the thresholds in `history`: seconds and simulations."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    found = []
    for sampler in (pyabc.MulticoreEvalParallelSampler, pyabc.MulticoreParticleParallelSampler):
        abc = pyabc.ABCSMC(
            lambda scores: {"distance": distance(scores)},
            pyabc.Distribution(**{name: pyabc.RV("norm", 0, 1) for name in names}),
            lambda simulated, observed: simulated["distance"],
            population_size=history[0].trials.accepted,
            eps=pyabc.ListEpsilon([generation.trials.thresholds.phi for generation in history]),
            sampler=sampler(n_procs=2),
        )
        abc.new("sqlite://", {"distance": 0.0}).stores_sum_stats = False
        began = time.perf_counter()
        simulations = abc.run(max_nr_populations=len(history)).total_nr_simulations
        found.append((time.perf_counter() - began, simulations))
    del abc
    gc.collect()  # pyABC's SQLite connections must be closed by this thread, not by one of Dask's
    return min(found)


def simulations_in(history: list[Generation]) -> int:
    return sum(generation.trials.simulations for generation in history)


def phi_fit() -> Iterator[str]:
    """With the paper's padding, as in its toy experiment."""
    problem = toy(**{"matching.xi": 0.5, "abc.size_factor": np.inf})
    seconds, _, history = ours(
        problem, SamplerSettings(**PHI_ALONE, particles=50, first_threshold=0.8, max_generations=7)
    )

    def distance(scores: dict[str, float]) -> float:
        values = values_at(problem.priors, np.array([[scores[name] for name in problem.priors]]))[0]
        simulated = problem.simulate(dict(zip(problem.priors, values)), np.random.randint(2**62), np.inf)
        return problem.distance(simulated, np.inf)[0]

    other, count = theirs(distance, list(problem.priors), history)
    yield (
        f"{other / seconds:.1f}x pyABC: {seconds:.1f} s for {simulations_in(history):,} proposals, against "
        f"{other:.1f} s for {count:,}, to phi < {history[-1].trials.thresholds.phi:.2f}"
    )


def trivial() -> Iterator[str]:
    """Both go through the same thresholds, with as many particles."""
    problem = Scored({"x": Prior("normal")}, lambda values, rng: abs(values["x"] + rng.standard_normal() - 1))
    seconds, _, history = ours(
        problem, SamplerSettings(**PHI_ALONE, particles=500, first_threshold=9, max_generations=7, min_acceptance=0)
    )
    other, count = theirs(lambda scores: abs(scores["x"] + np.random.standard_normal() - 1), ["x"], history)
    yield (
        f"{other / seconds:.0f}x pyABC: {seconds:.1f} s for {simulations_in(history):,} simulations, against "
        f"{other:.1f} s for {count:,}"
    )


def _evaluate(plan: smc.Plan, start: int, stop: int) -> None:
    evaluate(toy(), plan, start, stop)


def throughput() -> Iterator[str]:
    return map(_throughput, (500, 5000))


def _bare(plans: list[smc.Plan], history: list[Generation]) -> float:
    """The same proposals, over two processes that have already started: no Dask, learning, weights or commits."""
    cuts = [np.linspace(0, generation.trials.proposals, 9).astype(int).tolist() for generation in history]
    with ProcessPoolExecutor(2, initializer=compile_here, initargs=tuple(GROUPS)) as pool:
        list(pool.map(time.sleep, (1, 1)))
        began = time.perf_counter()
        list(pool.map(_evaluate, *zip(*((p, a, b) for p, cut in zip(plans, cuts) for a, b in zip(cut, cut[1:])))))
        return time.perf_counter() - began


def _throughput(particles: int) -> str:
    problem = toy()
    settings = SamplerSettings(particles=particles, max_generations=5, min_gain=0, max_simulations=10**6)
    turns = []
    for _ in range(3 if particles < 1000 else 1):
        seconds, working, history = ours(problem, settings)
        plans = [smc.next_plan(history[:index], problem.priors, settings, 1) for index in range(len(history))]
        turns.append((seconds, working, _bare(plans, history)))
    seconds, working, bare = np.mean(turns, axis=0)
    share = f"{bare / seconds:.0%} of the kernels' own"
    jobs = f"jobs had {working / (2 * seconds):.0%} of the two cores"
    return f"{particles:,} particles: {share}, {seconds:.1f} s against {bare:.1f} s; {jobs}"


def weigh(particles: int) -> float:
    rng, priors = np.random.default_rng(0), {name: Prior("normal") for name in "abcdef"}
    kernel = proposal.Kernel(rng.normal(size=(particles, 6)), np.full(particles, 1 / particles), np.eye(6), 0.05, True)
    return cpu(lambda: proposal.importance_weights(kernel, priors, rng.normal(size=(particles, 6))))[0]


def weights() -> Iterator[str]:
    """Against the toy fit's second generation, its cheapest with weights, scaled up from 200 particles."""
    problem, settings = toy(), SamplerSettings(max_generations=2)
    history = coordinator.sample(problem, replace(settings, max_generations=1), 1)
    spent, batch = cpu(lambda: evaluate(problem, smc.next_plan(history, problem.priors, settings, 1), 0, 800))
    generation, seconds = spent * 10_000 / len(batch.particles.proposal), weigh(10_000)
    yield (
        f"10,000 particles: {seconds / generation:.1%} of the generation's CPU time, {seconds:.2f} s, "
        f"{peak_megabytes(weigh, 10_000):.0f} MB"
    )
