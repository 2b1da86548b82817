"""How well `init`'s configs forecast real outbreaks, beside three baselines.

    python -m benchmarks.real.forecasts FOLDER [--without disease]

FOLDER holds backtest.csv and a folder for each outbreak (docs/real-outbreaks.md). For each row, the files are cut to
its last day and `init` writes a config for them. The forecast's constants were set with these outbreaks in view.
Each outbreak is also scored with those of `OUTLOOKS` and `BLENDS` that do best on the others, which vary three of them.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import cori, curves
from tracefit.pipeline.assumptions import BLEND, OUTLOOK
from tracefit.pipeline.forecast import scores as scoring
from tracefit.pipeline.forecast.cases import case_forecast, running_totals

#: The outbreaks that are listed first are those that earlier releases were tuned on.
OLDER = 8
#: The first of each is the one that ships.
OUTLOOKS = [OUTLOOK, OUTLOOK._replace(stopped=0.0), OUTLOOK._replace(settles_at=0.7, stopped=0.0)]
BLENDS = [BLEND, BLEND._replace(width=0.8), BLEND._replace(width=1.4)]
#: The renewal peer gets the best of these further doubts about log R, in hindsight.
DOUBTS = (0.0, 0.4, 0.6, 0.8)


def quantiles(fit: curves.Prepared, days: int) -> dict[str, np.ndarray]:
    """For each method, [candidate, level]."""
    study, end, detected = fit.study._replace(curve=fit.curve()), fit.study.window.days, fit.observed.detected
    forecasts = [case_forecast(study, fit.observed, days, outlook) for outlook in OUTLOOKS]
    totals = [running_totals(one, np.array([days]), blend) for one in forecasts for blend in BLENDS]
    imported = np.zeros(len(detected), bool) if fit.observed.imported is None else fit.observed.imported == 1
    daily = [np.bincount(detected[some].astype(int), minlength=int(end) + 1) for some in (~imported, imported)]
    renewal = [cori.projected(*daily, study.curve_settings.generation, days, doubt) for doubt in DOUBTS]
    return {
        "tracefit": np.quantile(np.hstack(totals), scoring.LEVELS, axis=0, method="inverted_cdf").T,
        "wide": scoring.wide_baseline(detected, end, days)[None],
        "flat": scoring.flat_baseline(detected, end, days)[None],
        "renewal": np.quantile(renewal, scoring.LEVELS, axis=1).T,
    }


def _real(folder: Path, without: tuple[str, ...], row: Any) -> dict[str, np.ndarray]:
    return quantiles(curves.real(folder, row, without), row["ahead"])


def _scores(bands: np.ndarray, truths: pd.Series) -> np.ndarray:
    """[row, candidate]."""
    return np.array([[scoring.log_score(one, truth) for one in some] for some, truth in zip(bands, truths)])


def by_method(found: list[dict[str, np.ndarray]], rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """[row, level] for each."""
    bands = {method: np.array([one[method] for one in found]) for method in found[0]}
    picks = curves.chosen_without_each(rows.outbreak, _scores(bands["tracefit"], rows.observed))
    best = _scores(bands["renewal"], rows.observed).sum(axis=0).argmin()
    return {
        "tracefit, each outbreak left out": bands["tracefit"][np.arange(len(rows)), picks],
        **{method: some[:, 0] for method, some in bands.items()},
        "renewal, widened": bands["renewal"][:, best],
    }


def table_of(bands: dict[str, np.ndarray], rows: pd.DataFrame) -> pd.DataFrame:
    scores = {method: _scores(some[:, None], rows.observed)[:, 0] for method, some in bands.items()}
    found = {
        method: {
            "score": scores[method].sum() / scores["flat"].sum(),
            "±": curves.standard_error(rows.outbreak, scores[method], scores["flat"]),
            "against wide": scores[method].sum() / scores["wide"].sum(),
            "± ": curves.standard_error(rows.outbreak, scores[method], scores["wide"]),
            "below": (rows.observed < some[:, 0]).mean(),
            "above": (rows.observed > some[:, -1]).mean(),
            "in 50%": rows.observed.between(some[:, 1], some[:, 3]).mean(),
        }
        for method, some in bands.items()
    }
    return pd.DataFrame(found).T.round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--without", action="append", default=[], choices=["disease", "onset", "imported"])
    options = parser.parse_args()
    rows = pd.read_csv(options.folder / "backtest.csv")
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(_real, options.folder, tuple(options.without)), rows.to_dict("records")))
    bands, newer = by_method(found, rows), ~rows.outbreak.isin(rows.outbreak.unique()[:OLDER]).to_numpy()
    shown = rows[["outbreak", "last_day", "observed"]].join(pd.DataFrame(bands["tracefit"], columns=scoring.LEVELS))
    print(shown.to_string(index=False), f"All {len(rows)} forecasts", table_of(bands, rows).to_string(), sep="\n\n")
    if newer.any():
        later = table_of({method: some[newer] for method, some in bands.items()}, rows[newer])
        print(f"\nThe {newer.sum()} of all but the first {OLDER} outbreaks", later.to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
