"""sbi's neural posterior on recovery.py's truths, with our summaries and the same budget of simulations.

    uv run --group bench --group neural python -m benchmarks.method.neural

It is trained once, on draws from the prior, and then serves every truth. Of two kinds of network, the one with the
better validation loss is used, and only its time is counted.
"""

import argparse
import pickle
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.method import recovery
from tracefit.config import loading, resolve
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.sampler.priors import values_at
from tracefit.pipeline.validation import calibration

DRAWS = 2000


def simulated(problem: Outbreak, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Normal scores of the parameters, and summaries."""
    scores, rows = np.random.default_rng(0).standard_normal((count, len(problem.priors))), {}
    for index, values in enumerate(values_at(problem.priors, scores).tolist()):
        if not isinstance(one := problem.simulate(dict(zip(problem.priors, values)), index, np.inf), Outcome):
            rows[index] = problem.summarise(one)
    return scores[list(rows)], np.array(list(rows.values()))


def trained(kind: str, scores: np.ndarray, summaries: np.ndarray) -> tuple[float, float, Any]:
    """Its validation loss, its CPU time and the posterior."""
    import torch
    from sbi.inference import NPE

    torch.set_num_threads(1), torch.manual_seed(0)
    began, size = time.process_time(), scores.shape[1]
    learner = NPE(
        torch.distributions.MultivariateNormal(torch.zeros(size), torch.eye(size)), kind, show_progress_bars=False
    )
    learner.append_simulations(torch.tensor(scores).float(), torch.tensor(summaries).float()).train()
    return learner.summary["best_validation_loss"][-1], time.process_time() - began, learner.build_posterior()


def main() -> None:
    import torch

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", type=Path, default=recovery.ROOT / "examples/recovery.toml")
    parser.add_argument("--truths", type=int, default=100)
    parser.add_argument("--results", type=Path, default=recovery.ROOT / "benchmarks/results/recovery")
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    config = loading.load(options.config, {"abc.size_factor": np.inf})
    study, budget = resolve.study_of(config), config.abc.max_simulations
    compile_kernels()
    problems = []
    for index in range(options.truths):
        network = calibration.draw_truth(study, config.seed, index).epidemic.network
        problems.append(Outbreak(study, calibration.as_observed(study, network, None, np.random.default_rng(index))))
    began = time.process_time()
    examples, simulating = simulated(problems[0], budget), time.process_time() - began
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # sbi leaves logs in the working folder
        networks = {kind: trained(kind, *examples) for kind in ("maf", "mdn")}
    kind = min(networks, key=lambda name: networks[name][0])
    rows = []
    for index, problem in enumerate(problems):
        observed = torch.tensor(problem.observed_summaries).float()
        scores = networks[kind][2].sample((DRAWS,), x=observed, show_progress_bars=False).numpy().astype(float)
        result, path = (
            (values_at(study.priors, scores), np.full(DRAWS, 1 / DRAWS)),
            options.results / f"sbi-{index}.pickle",
        )
        path.write_bytes(pickle.dumps((result, simulating + networks[kind][1], budget)))
        rows += recovery.score(options.config, "sbi", index, path)
    table = pd.DataFrame(rows)
    print(
        f"\nsbi ({kind}), {options.truths} truths: error ratio {recovery.with_bootstrap_se(table)}, coverage "
        f"{table.covered.mean():.1%}; {simulating:.0f} CPU s to simulate and {networks[kind][1]:.0f} to train"
    )


if __name__ == "__main__":
    main()
