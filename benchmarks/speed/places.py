"""What 300 places add to a fit and its report, and what `infectors` takes for 10,000 cases.

    python -m benchmarks.speed.places [--cases 1500 10000] [--places 300]

The line lists are synthetic: cases at an even pace over 100 days, with onsets, households and coordinates, of whom half
name an infector. The large one is fitted briefly, since `infectors` takes as long whatever the fit. It needs a Unix.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tracefit

BRIEF = ["--set=abc.particles=10", "--set=abc.max_generations=1"]


def line_list(cases: int, places: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    onset = np.sort(rng.uniform(0, 100, cases))
    source = onset.searchsorted(onset - rng.gamma(3, 1.8, cases)) - 1
    district, home, points = rng.integers(places, size=cases), np.arange(cases), rng.uniform(0, 100, (cases, 2))
    for case in np.flatnonzero((source >= 0) & (rng.random(cases) < 0.8)):
        district[case], points[case] = district[source[case]], points[source[case]] + rng.normal(0, 1, 2)
        home[case] = home[source[case]] if rng.random() < 0.4 else case
    days = {"onset": onset, "detected": onset + rng.gamma(2, 1.5, cases)}
    table = pd.DataFrame({name: np.datetime64("2024-01-01") + one.astype(int) for name, one in days.items()})
    table["id"], table["district"], table["household"] = (
        np.char.add(prefix, codes.astype(str)) for prefix, codes in zip("CDH", (np.arange(cases), district, home))
    )
    table["infected_by"] = np.where((source >= 0) & (rng.random(cases) < 0.5), table.id[source.clip(0)], "")
    return table.assign(x=points[:, 0].round(2), y=points[:, 1].round(2))[days["detected"] < 100]


def measured(folder: str, *words: str) -> tuple[float, float]:
    """A command's seconds, and its peak memory in MB."""
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, "-m", "tracefit", *words], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def write_config(folder: str, name: str, cases: int, places: int) -> None:
    line_list(round(1.035 * cases), places).to_csv(Path(folder, f"{name}.csv"), index=False)
    tracefit.init(Path(folder, f"{name}.csv"), out=Path(folder, f"{name}.toml"), disease="covid-19")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, nargs=2, default=[1500, 10_000], help="for each part; 0 skips it")
    parser.add_argument("--places", type=int, default=300)
    options, seconds = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        if options.cases[0]:
            write_config(folder, "small", options.cases[0], options.places)
            for name, more in (("places", []), ("none", ['--set=data.place=""'])):
                seconds[name] = measured(folder, "fit", "small.toml", f"--out={name}", *more)[0]
                seconds[name] += measured(folder, "report", name, f"--out={name}.html")[0]
            ratio = seconds["places"] / seconds["none"]
            print(f"Fit and report: {seconds['none']:.0f} s, and {ratio:.2f} times that with {options.places} places.")
        if options.cases[1]:
            write_config(folder, "large", options.cases[1], options.places)
            measured(folder, "fit", "large.toml", "--out=large", *BRIEF)
            taken = measured(folder, "infectors", "large", "--config=large.toml", "--out=infectors.csv")
            print("infectors: {:.1f} s, and a peak of {:.0f} MB.".format(*taken))


if __name__ == "__main__":
    main()
