"""`calibrate` for the model of acute outbreaks: as `init` sets it up, and running free from two kinds of start.

python -m benchmarks.method.calibration [--truths 40] [--only init]
"""

import argparse
import tomllib
from pathlib import Path

import pandas as pd

import tracefit
from benchmarks import ROOT
from benchmarks.support import known

FRESH = tomllib.loads((ROOT / "examples/acute.toml").read_text())
RESPONSE = ("response_cases", "response_days", "later_contact_rate")
RUNNING = FRESH | {
    "model": FRESH["model"] | {"warm_up": 12},
    "parameters": {name: value for name, value in FRESH["parameters"].items() if name not in RESPONSE}
    | {
        "initial_infected": {"prior": "loguniform", "low": 5, "high": 50},
        "contact_rate": {"prior": "lognormal", "mean": 0.2, "sd": 0.07},
    },
}


def from_init(folder: Path) -> Path:
    """The config for a synthetic outbreak of COVID-19, which gives the truths their window, columns and size."""
    found, files = known.outbreak("controlled", 0), (folder / "cases.csv", folder / "contacts.csv")
    folder.mkdir(parents=True, exist_ok=True)
    for table, path in zip((found.cases, found.links), files):
        table.to_csv(path, index=False)
    (folder / "fit.toml").unlink(missing_ok=True)
    budget = {"abc.particles": 150, "abc.max_simulations": 5000}
    return tracefit.init(*files, out=folder / "fit.toml", disease=found.disease, overrides=budget).path


if __name__ == "__main__":
    parser, results = argparse.ArgumentParser(description=__doc__), ROOT / "benchmarks/results/calibration"
    configs, columns = {"init": from_init(results), "fresh": FRESH, "running": RUNNING}, {}
    parser.add_argument("--truths", type=int, default=40)
    parser.add_argument("--only", action="append", choices=configs)
    options = parser.parse_args()
    for name in options.only or configs:
        found = tracefit.calibrate(configs[name], truths=options.truths, out=results / name)
        columns[name] = found.to_pandas()[["coverage", "error_ratio"]]
        print(name, {key: value for key, value in found.to_dict().items() if key != "quantities"}, flush=True)
    print(pd.concat(columns, axis=1).round(2).to_string())
