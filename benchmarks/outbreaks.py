"""The two commands on each whole real outbreak: their time and memory, and what the fit reproduces.

    python benchmarks/outbreaks.py FOLDER [--only NAME] [--set TABLE.KEY=VALUE]

FOLDER is as for forecasts.py. Each run and its report are left in --out.
"""

import argparse
import shutil
from pathlib import Path
from typing import Any

import pandas as pd
from timing import command

import tracefit
from tracefit.pipeline.epidemic.compiling import compile_kernels
from tracefit.results import predictive
from tracefit.results.posterior import Posterior

CHECKED = ("cases", "links", "largest_component", "top_degree", "triangles")


def row(data: Path, disease: str, out: Path, settings: list[str]) -> dict[str, Any]:
    data, out = data.absolute(), out.absolute()
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    config, run = out / "fit.toml", out / "run.zarr"
    flags = [f"--set={setting}" for setting in settings]
    command("init", data / "cases.csv", data / "contacts.csv", "--disease", disease, "--out", config, *flags)
    seconds, megabytes, _ = command("fit", config, "--out", run)
    posterior = Posterior(run)
    days = posterior.window.days
    fitted = posterior.fitted
    checks = {c.name: c for c in predictive.compare(posterior.matched, fitted, posterior.weights, days)}
    five = [checks[name] for name in CHECKED]
    bands = tracefit.forecast(run, 60).to_pandas().groupby("quantity").last().loc["detected"]
    return {
        **{check.name: f"{check.observed:.0f}: {check.low:.0f}-{check.high:.0f}" for check in five},
        "in 99%": sum(not check.missed for check in five),
        "in 90%": sum(check.low <= check.observed <= check.high for check in five),
        "missed": " ".join(name for name, check in checks.items() if check.missed),
        "next 60 days": f"{bands.q50:.0f} ({bands.q05:.0f}-{bands.q95:.0f})",
        "s": round(seconds),
        "MB": round(megabytes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", action="append", metavar="NAME")
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/outbreaks")
    options = parser.parse_args()
    compile_kernels()
    diseases = pd.read_csv(options.folder / "backtest.csv").groupby("outbreak", sort=False).disease.first()
    names = options.only or diseases.index
    rows = {name: row(options.folder / name, diseases[name], options.out / name, options.set) for name in names}
    table = pd.DataFrame(rows).T
    print("observed: the fitted epidemics' 90% range", table.to_string(), sep="\n")
    for band in ("in 99%", "in 90%"):
        print(f"{table[band].sum()} of {len(CHECKED) * len(table)} checks {band}")


if __name__ == "__main__":
    main()
