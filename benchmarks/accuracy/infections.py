"""Forecasts of infections and of the undetected, when they follow the forecast of cases and as simulated.

    python -m benchmarks.accuracy.infections [--outbreaks 40] [--first 0] [--simulations 20000]

The outbreaks are traced.py's, fitted with `init`'s config. Each forecast goes three times as far as `window.ahead`.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, traced
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.forecast.forecaster import Forecaster
from tracefit.pipeline.validation.calibration import answered


def scored(index: int, simulations: int) -> list[dict[str, Any]]:
    one, settings = (
        traced.outbreak(index),
        {"window.start": str(traced.START.date()), "abc.max_simulations": simulations},
    )
    given = curves.prepared(one.cases, one.links, one.disease, one.last_day, settings)
    study, last = fits.fitted(given)
    days, end = 3 * int(study.window.ahead), one.setting.end
    people = traced.Outbreak(one.setting._replace(end=end + days), tracing=True).table()
    truths = {"infections": (people.infected > end).sum(), "undetected": (people.reported > end + days).sum()}
    times, rows = study.window.days + np.array([0, days]), []
    starts = {"following the cases": answered(study, given.observed, last).columns["undetected"], "as simulated": None}
    for method, undetected in starts.items():
        paths = Forecaster(study, given.observed, last.trials.particles, last.weights, times, undetected).paths({})
        for name, truth in truths.items():
            about = {"index": index, "quantity": name, "method": method}
            rows.append(about | fits.log_scored(paths.counts[name][:, -1], paths.weights, truth))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 100 on are for tuning")
    parser.add_argument("--simulations", type=int, default=20_000)
    options = parser.parse_args()
    indices = range(options.first, options.first + options.outbreaks)
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(itertools.chain(*pool.map(scored, indices, itertools.repeat(options.simulations))))
    print(fits.compared(fits.kept(rows, "infections").sort_values("quantity", kind="stable"), ["quantity"]))


if __name__ == "__main__":
    main()
