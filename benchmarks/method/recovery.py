"""Accuracy and calibration of the default method, and of others on the same truths.

    python -m benchmarks.method.recovery [CONFIG] [--truths 100] [--paired 15]

The truths and the default's fits are those of `tracefit calibrate CONFIG`. Each finished fit is kept in
--results, so the command can be stopped and run again; delete that folder after changing the code.
neural.py adds sbi's fits to the same folder.
"""

import argparse
import logging
import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import ROOT
from tracefit.config import loading, resolve
from tracefit.pipeline import coordinator
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.generation import Examples, Outcome, no_rows
from tracefit.pipeline.sampler.priors import values_at
from tracefit.pipeline.validation import calibration
from tracefit.sim.streams import stream_key

METHODS: dict[str, dict[str, Any]] = {
    "guided": {},
    "pyabc": {"abc.size_factor": np.inf},
    "summaries": {"abc.phi_quantile": 1.0},
    "paper": {"abc.method": "paper"},
    "phi": {"abc.summaries": False},
}


class Unmatched(Outbreak):
    """With no threshold on Φ, its value changes nothing, so the matching is skipped."""

    def distance(self, simulated: Any, threshold: float) -> tuple[float, list[float]]:
        return 0.0, [0.0]


def fit_pyabc(problem: Outbreak, particles: int, budget: int, seed: int) -> tuple[Any, int]:
    """pyABC on our normal scores, with summaries that it learns from ours three times; and its simulations.

    It finishes the generation in which the budget runs out, so it gets more than `budget`.
    """
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    threadpool_limits(1)
    np.random.seed(seed % 2**32)
    names = list(problem.priors)

    def model(scores: dict[str, float]) -> dict[str, np.ndarray]:
        values = values_at(problem.priors, np.array([[scores[name] for name in names]]))[0]
        simulated = Outcome.EVENT_CAP
        while simulated is Outcome.EVENT_CAP:
            simulated = problem.simulate(dict(zip(names, values)), np.random.randint(2**62), np.inf)
        return {"s": problem.summarise(simulated).astype(float)}

    when = pyabc.util.EventIxs(sims=[budget // 10, budget // 4, budget // 2])
    learned = pyabc.sumstat.PredictorSumstat(pyabc.predictor.LinearPredictor(), when)
    distance = pyabc.AdaptivePNormDistance(p=1, scale_function=pyabc.distance.mad, sumstat=learned)
    abc = pyabc.ABCSMC(
        model,
        pyabc.Distribution(**{name: pyabc.RV("norm", 0, 1) for name in names}),
        distance,
        population_size=particles,
        sampler=pyabc.SingleCoreSampler(),
    )
    abc.new("sqlite://", {"s": problem.observed_summaries.astype(float)}).stores_sum_stats = False
    history = abc.run(max_total_nr_simulations=budget)
    frame, weights = history.get_distribution()
    return (values_at(problem.priors, frame[names].to_numpy()), weights), history.total_nr_simulations


def fit(config_path: Path, method: str, index: int, out: Path) -> None:
    config = loading.load(config_path, METHODS[method])
    study, settings = resolve.study_of(config), resolve.sampler_settings(config)
    network = calibration.draw_truth(study, config.seed, index).epidemic.network
    observed = calibration.as_observed(study, network, None, np.random.default_rng(index))
    problem = (Unmatched if method == "summaries" else Outbreak)(study, observed)
    seed, began = stream_key(config.seed, "fit", index), time.process_time()
    if method == "pyabc":
        result, simulations = fit_pyabc(problem, settings.particles, settings.max_simulations, seed)
    else:
        journal = coordinator.InMemory()
        coordinator.run(problem, settings, seed, coordinator.InProcess(), journal)
        all_trials = [generation.trials for generation in journal.history] + [journal.open] * bool(journal.open)
        last = journal.pooled or (journal.history[-1] if journal.history else None)
        result = last and last._replace(trials=last.trials._replace(examples=no_rows(Examples)))
        simulations = sum(trials.simulations for trials in all_trials)
    out.with_suffix(".part").write_bytes(pickle.dumps((result, time.process_time() - began, simulations)))
    out.with_suffix(".part").rename(out)


def score(config_path: Path, method: str, index: int, path: Path) -> list[dict[str, Any]]:
    config = loading.load(config_path, METHODS.get(method))
    study = resolve.study_of(config)
    truth = calibration.draw_truth(study, config.seed, index)
    ties = np.random.default_rng(index)
    result, seconds, simulations = pickle.loads(path.read_bytes())
    if result is None:  # no generation was completed, so the answer is the prior
        prior = values_at(study.priors, np.random.default_rng(0).standard_normal((5000, len(study.priors))))
        result = prior, np.full(5000, 1 / 5000)
    if method == "guided":
        rows, weights = calibration.score_fit(study, truth.epidemic.network, truth, result, ties), result.weights
    else:
        values, weights = result if len(result) == 2 else (result.posterior, result.weights)
        rows = calibration.score_parameters(study.priors, truth.parameters, values, weights, ties)
    about = {"method": method, "replicate": index, "seconds": seconds, "ess": weighted.effective_size(weights)}
    about["simulations"] = simulations
    return [about | row for row in rows]


def error_ratio(rows: pd.DataFrame) -> float:
    return float(np.sqrt((rows.error**2).sum() / (rows.prior_error**2).sum()))


def with_bootstrap_se(rows: pd.DataFrame, against: pd.DataFrame | None = None) -> str:
    """The error ratio, or its difference from another method's, with a standard error over truths."""

    def squares(frame: pd.DataFrame) -> np.ndarray:
        return (frame.set_index("replicate")[["error", "prior_error"]] ** 2).groupby(level=0).sum().to_numpy()

    ours, theirs = squares(rows), None if against is None else squares(against)
    picks = np.random.default_rng(0).integers(len(ours), size=(2000, len(ours)))
    picks[0] = np.arange(len(ours))
    ratios = np.sqrt(np.divide(*ours[picks].sum(axis=1).T))
    if theirs is not None:
        ratios -= np.sqrt(np.divide(*theirs[picks].sum(axis=1).T))
    return f"{ratios[0]:.3f} ± {ratios.std():.3f}"


def report(table: pd.DataFrame) -> None:
    guided, parameters = table[table.method == "guided"], table.dropna(subset="error")
    ours = parameters[parameters.method == "guided"]
    print(f"guided, {guided.replicate.nunique()} truths: error ratio {with_bootstrap_se(ours)}, ", end="")
    print(f"coverage {ours.covered.mean():.1%}, median ESS {ours.ess.median():.0f}, {ours.seconds.mean():.0f} s")
    by_name = guided.groupby("name", sort=False)
    columns = by_name[["covered", "interval_score", "line_score"]].mean()
    columns["error ratio"] = ours.groupby("name")[["error", "prior_error"]].apply(error_ratio)
    print(columns.round(3).to_string(), end="\n\n")
    shared = set.intersection(*(set(rows.replicate) for _, rows in parameters.groupby("method")))
    paired = parameters[parameters.replicate.isin(shared)]
    for method, rows in paired.groupby("method", sort=False):
        print(
            f"{method:14} {len(shared)} truths: error ratio {with_bootstrap_se(rows)}, less guided's "
            f"{with_bootstrap_se(rows, paired[paired.method == 'guided'])}, coverage {rows.covered.mean():.1%}, "
            f"median ESS {rows.ess.median():.0f}, {rows.seconds.mean():.0f} CPU s a fit, "
            f"{rows.simulations.mean():,.0f} simulations"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", type=Path, default=ROOT / "examples/recovery.toml")
    parser.add_argument("--truths", type=int, default=100)
    parser.add_argument("--paired", type=int, default=15)
    parser.add_argument("--results", type=Path, default=ROOT / "benchmarks/results/recovery")
    parser.add_argument("--no-fits", action="store_true", help="report on the fits that are there")
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    jobs = [
        (options.config, method, index, options.results / f"{method}-{index}.pickle")
        for index in range(options.truths)
        for method in (METHODS if index < options.paired else ["guided"])
    ]
    jobs.sort(key=lambda job: (job[1] != "guided", job[1] == "phi"))  # the slowest last
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        for future in [pool.submit(fit, *job) for job in jobs if not (job[-1].exists() or options.no_fits)]:
            future.result()
    jobs += [(options.config, "sbi", index, options.results / f"sbi-{index}.pickle") for index in range(options.truths)]
    report(pd.DataFrame([row for job in jobs if job[-1].exists() for row in score(*job)]))


if __name__ == "__main__":
    main()
