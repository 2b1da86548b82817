"""The next period's local and imported cases on real outbreaks, beside the same total split as the last period's was.

    python -m benchmarks.real.imports FOLDER

FOLDER is as for forecasts.py. It takes the backtest's dates by which a case had been imported. A score is the weighted
interval score on log(1 + count), and lower is better.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.support import curves, fits
from tracefit.pipeline.answers.imports import ORIGINS, local_part
from tracefit.pipeline.epidemic.steered import along
from tracefit.pipeline.forecast.cases import case_forecast

#: The sd of the wide baseline's error, in logs.
WIDE = 0.9


def one_date(folder: Path, row: dict[str, Any]) -> list[dict[str, Any]]:
    given, days = curves.real(folder, row), row["ahead"]
    cases, end = given.observed, given.study.window.days
    if not cases.is_imported.any():
        return []
    total = case_forecast(along(given.study, given.curve(), cases), cases, days).between(0, days)
    table = pd.read_csv(folder / row["outbreak"] / "cases.csv")
    later = table[(pd.to_datetime(table.detected) - pd.Timestamp(row["last_day"])).dt.days.between(1, days)]
    last = np.bincount(cases.is_imported[cases.detected > end - days], minlength=2)
    ours = local_part(cases, end, given.study.window.ahead, total[:, None])[:, 0]
    split = np.random.default_rng(0).binomial(total, (last[0] + 1 - cases.is_imported.mean()) / (last.sum() + 1))
    errors = np.exp(WIDE * special.ndtri((np.arange(len(total)) + 0.5) / len(total)))
    methods = {
        "tracefit": (ours, total - ours),
        "its total, split as the last period": (split, total - split),
        "each again, with wide errors": np.rint(np.outer(last + 1, errors) - 1).clip(0),
    }
    return [
        {"index": f"{row['outbreak']} {row['last_day']}", "origin": origin, "method": method}
        | fits.log_scored(counts, np.full(len(total), 1 / len(total)), ((later.imported == "yes") == code).sum())
        for method, both in methods.items()
        for code, (origin, counts) in enumerate(zip(ORIGINS, both))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with ProcessPoolExecutor() as pool:
        rows = chain(*pool.map(one_date, repeat(folder), pd.read_csv(folder / "backtest.csv").to_dict("records")))
    print(fits.compared(fits.kept(pd.DataFrame(rows), "imports"), ["origin"]))


if __name__ == "__main__":
    main()
