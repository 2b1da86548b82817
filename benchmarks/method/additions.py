"""Is each addition to the paper's model recovered from simulated data?

    python -m benchmarks.method.additions [--truths 12]

Four calibrations on the outbreak of examples/general.toml, each with one family of additions unknown.
"""

import argparse
import tomllib

import pandas as pd

import tracefit
from benchmarks import ROOT
from tracefit.pipeline.cluster.clients import local_cluster
from tracefit.pipeline.compiling import compile_kernels

GENERAL = tomllib.loads((ROOT / "examples/general.toml").read_text())
ADDED = ("link_recording", "import_rate", "contact_spread")
FACTOR = {"prior": "loguniform", "low": 0.2, "high": 3}
SMALLER = {"prior": "loguniform", "low": 0.1, "high": 1.5}
BASE = {name: GENERAL[name] for name in ("seed", "window", "model")} | {
    "parameters": {name: value for name, value in GENERAL["parameters"].items() if name not in ADDED},
    "abc": {"particles": 100, "max_generations": 5, "max_simulations": 6000},
}
FAMILIES = [
    {"parameters": GENERAL["parameters"]},
    {
        "parameters.initial_infected": 60,
        "groups.young": GENERAL["groups"]["young"],
        "groups.old": {
            "share": 1,
            "contact_factor": SMALLER,
            "transmission_factor": FACTOR,
            "detection_factor": FACTOR,
        },
    },
    {
        "parameters.import_rate": 4,
        "changes.lockdown": {"on": "2020-03-16", "contact_factor": SMALLER, "transmission_factor": SMALLER}
        | {"detection_factor": FACTOR, "tracing_factor": FACTOR, "import_factor": SMALLER},
    },
    {  # a change of transmission is hard to tell from one of contacts, so it is also tried alone
        "parameters.initial_infected": 60,
        "changes.masks": {"on": "2020-03-16", "transmission_factor": SMALLER},
    },
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=12)
    truths = parser.parse_args().truths
    compile_kernels()
    with local_cluster() as client:
        found = [tracefit.calibrate(BASE, truths=truths, overrides=family, client=client) for family in FAMILIES]
    print(pd.concat([calibration.to_pandas() for calibration in found]).dropna().round(2).to_string())
