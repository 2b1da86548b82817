"""A window that opens in the middle of an epidemic: the running start against the paper's.

    python -m benchmarks.method.running [--epidemics 16]

Each synthetic epidemic runs unbroken from its first few infectives, at rates like those of the Cuba-sized study. A year
of it is fitted with examples/cuba.toml's priors, scaled down, and with the earlier cases in the data.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import ROOT
from benchmarks.method.paper import CUBA
from tracefit.config import loading, resolve
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.window import in_canonical_order
from tracefit.pipeline.sampler import weighted
from tracefit.sim.simulator import Simulator

CONFIG = ROOT / "examples/cuba.toml"
EARLIER_CASES = 400
SMALLER = {
    "model.population": 4000,
    "window.epochs": 1,
    "parameters.initial_infected": {"prior": "normal", "mean": 75, "sd": 60, "low": 0, "high": 250},
    "abc": {"particles": 100, "max_simulations": 4000},
}


def fit(index: int, start: str) -> dict[str, Any]:
    config = loading.load(CONFIG, SMALLER | ({"model.warm_up": 0} if start == "paper's" else {}))
    blank, rng = resolve.study_of(config), np.random.default_rng(index)
    while True:  # until one takes off, and is still going when the window opens
        rates = {name: value * rng.lognormal(0, 0.1) for name, value in CUBA.items()} | {"initial_infected": 10}
        epidemic = Simulator(blank.model)(rates, 8000, int(rng.integers(2**62)))
        opens = math.floor(epidemic.network.detected[EARLIER_CASES]) if len(epidemic.network) > EARLIER_CASES else 8000
        if opens < 7000 and epidemic.undetected_at(opens) >= 10:
            break
    seen = blank.window.as_recorded(epidemic.network).shifted(-opens).between(-math.inf, blank.window.days)
    study = resolve.study_of(config, observed := in_canonical_order(seen)[0])
    last = sample(Outbreak(study, observed), resolve.sampler_settings(config), index)[-1]
    truths = rates | dict(zip(("initial_infected", "undetected"), epidemic.undetected_at([opens, opens + 365])))
    found: dict[str, Any] = {"start": start}
    for name, values in zip([*study.priors, "undetected"], [*last.posterior.T, last.trials.particles.hidden[:, 0]]):
        low, median, high = weighted.quantiles(values, last.weights, (0.05, 0.5, 0.95))
        found |= {f"holds {name}": low <= truths[name] <= high, f"ratio {name}": median / max(truths[name], 1e-9)}
    print(f"{start} start, epidemic {index}: undetected {found['ratio undetected']:.2f} of the truth", flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epidemics", type=int, default=16)
    jobs = [(index, start) for index in range(parser.parse_args().epidemics) for start in ("running", "paper's")]
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(fit, *zip(*jobs))).set_index("start")
    print(
        "The share of 90% intervals that hold the truth", table.filter(like="holds").groupby("start").mean().T, sep="\n"
    )
    print(
        "The median's ratio to the truth, as a median", table.filter(like="ratio").groupby("start").median().T, sep="\n"
    )


if __name__ == "__main__":
    main()
