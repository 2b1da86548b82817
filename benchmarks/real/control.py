"""The chance that R is under 1 on real dates, against R in hindsight.

    python -m benchmarks.real.control FOLDER

FOLDER is as for forecasts.py, and its `later_r` is the hindsight. The curve's prior was chosen with these outbreaks in
view, so each outbreak is also scored with the one of `CANDIDATES` that does best on the others.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves
from tracefit.pipeline.answers.answer import word_for
from tracefit.pipeline.assumptions import Wording
from tracefit.pipeline.curve.priors import DRIFTING, PRIOR, STEADY, VOLATILE

GREW, FELL_FAST, SURE = 1.2, 0.5, 0.7
WORDS = {least: word_for(least, "undecided") for least in Wording.chances}
VOLATILITIES = (PRIOR.volatility, {DRIFTING: 0.5, STEADY: 0.5}, {DRIFTING: 0.4, VOLATILE: 0.6})
#: The first is the one that ships.
CANDIDATES = [PRIOR._replace(volatility=one, fed_level=fed) for one in VOLATILITIES for fed in (PRIOR.fed_level, 0.0)]


def chances(folder: Path, row: Any) -> list[float]:
    fit = curves.real(folder, row)
    return [float((fit.curve(prior).reproduction[:, -1] < 1).mean()) for prior in CANDIDATES]


def in_words(chance: np.ndarray, later: pd.Series) -> str:
    grew, fell, under = later > GREW, later < FELL_FAST, later < 1
    return (
        f"{SURE:.0%} or more on {(chance[grew] >= SURE).sum()} of {grew.sum()} that grew, and on "
        f"{(chance[fell] >= SURE).sum()} of {fell.sum()} that fell fast; "
        f"Brier score {((chance - under) ** 2).mean():.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    rows = pd.read_csv(folder / "backtest.csv").dropna(subset="later_r")[["outbreak", "disease", "last_day", "later_r"]]
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(partial(chances, folder), rows.to_dict("records"))))
    rows["chance"], rows["under_1"] = found[:, 0], rows.later_r < 1
    print(rows.round(2).to_string(index=False))
    picks = curves.chosen_without_each(rows.outbreak, (found - rows.under_1.to_numpy()[:, None]) ** 2)
    others = np.array([rows.under_1[rows.outbreak != name].mean() for name in rows.outbreak])
    for name, chance in {
        "as shipped": found[:, 0],
        "each outbreak left out": found[np.arange(len(rows)), picks],
        "the base rate": np.full(len(rows), rows.under_1.mean()),
        "the base rate of the other outbreaks": others,
    }.items():
        print(f"{name}: {in_words(chance, rows.later_r)}")
    words = pd.cut(rows.chance, [*sorted(WORDS), 2], right=False, labels=[WORDS[at] for at in sorted(WORDS)])
    outcomes = rows.assign(dates=1, grew=rows.later_r > GREW, fell_fast=rows.later_r < FELL_FAST)
    print(outcomes.groupby(words, observed=False)[["dates", "under_1", "grew", "fell_fast"]].sum()[::-1])


if __name__ == "__main__":
    main()
