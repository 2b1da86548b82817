"""`calibrate` for the model of acute outbreaks: from an outbreak's start, and from a running one.

python benchmarks/calibration.py [--truths 40]
"""

import argparse
import tomllib
from pathlib import Path

import pandas as pd

import tracefit

ROOT = Path(__file__).parent.parent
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

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=40)
    truths, columns = parser.parse_args().truths, {}
    for name, config in (("fresh", FRESH), ("running", RUNNING)):
        found = tracefit.calibrate(config, truths=truths, out=ROOT / "benchmarks/results/calibration" / name)
        columns[name] = found.to_pandas()[["coverage", "error_ratio"]]
        print(name, {key: value for key, value in found.to_dict().items() if key != "quantities"}, flush=True)
    print(pd.concat(columns, axis=1).round(2).to_string())
