"""Does a large outbreak lose anything by `init`'s smaller, screened budget?

    python -m benchmarks.accuracy.budget [--truths 8]

The outbreaks come from traced.py, with introductions added until they pass 1,000 cases. Only the answers that
rest on the simulations are scored.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, traced
from tracefit.config.starting import LARGE, SCREENED_SIMULATIONS, SIMULATIONS
from tracefit.pipeline.compiling import compile_kernels

BUDGETS = (SIMULATIONS, False), (SCREENED_SIMULATIONS, False), (SCREENED_SIMULATIONS, True)
SCORED = ("undetected", "infections_averted")


def fitted(index: int) -> list[dict[str, Any]]:
    found, rows = traced.enlarged(traced.outbreak(index), LARGE + 1), []
    start = {"window.start": str(traced.START.date())}  # the truth counts from the first infection
    given = curves.prepared(found.cases, found.links, found.disease, found.last_day, start)
    for budget, screen in BUDGETS:
        settings = replace(given.settings, max_simulations=budget, screen=screen)
        about = {"replicate": index, "simulations": budget, "screen": screen}
        rows += [about | row for row in fits.scored(given._replace(settings=settings), found.answers)]
    return [row for row in rows if row["name"] in SCORED]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=8)
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        found = pool.map(fitted, range(parser.parse_args().truths))
        rows = fits.kept(pd.DataFrame([row for rows in found for row in rows]), "budget")
    low, middle, high, truth = (np.log1p(rows[name]) for name in ("q05", "q50", "q95", "truth"))
    rows = rows.assign(log_error=(middle - truth).abs(), log_width=high - low)
    shown = ["log_error", "log_width", "covered", "spread", "ess"]
    print(rows.groupby(["name", "simulations", "screen"])[shown].mean().round(2).to_string())
    errors = rows.pivot(index=["name", "replicate"], columns=["simulations", "screen"], values="log_error")
    more = (errors[BUDGETS[-1]] - errors[BUDGETS[0]]).groupby("name").agg(["mean", "sem"])
    print("the screened fits' log error, less that of the full budget", more.round(3), sep="\n")


if __name__ == "__main__":
    main()
