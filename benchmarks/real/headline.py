"""How often the report's headline on R stands, once the later data are in.

    python -m benchmarks.real.headline FOLDER [--between]

FOLDER is as for forecasts.py. Each row of backtest.csv is cut to its last day. A call stands if the curve of the whole
file has its median R on that side of 1 on that day. It is scored only if the whole file shows that day at least in
part, and goes on for a period after the cut. As a check that shares no model, the call is also set beside EpiEstim's
method on the whole file. With --between, the days halfway between the rows are used instead.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import cori, curves
from tracefit.pipeline.answers import headline
from tracefit.pipeline.assumptions import Wording
from tracefit.pipeline.curve import evidence
from tracefit.pipeline.curve.draws import DELAY, GENERATION, INCUBATION, Curve


def _by_cori(whole: curves.Prepared, curve: Curve, time: float) -> float:
    """Its mean R over the two generations about the day on which the infections of this `time` were reported."""
    cases, generation = whole.observed, curve.mean_period(GENERATION)
    delay = 0.0 if whole.study.curve_settings.by_onset else curve.mean_period(DELAY).mean
    last = round(time + curve.mean_period(INCUBATION).mean + delay + generation.mean)
    days = int(max(last, cases.detected[-1])) + 1
    daily = [np.bincount(cases.detected[cases.is_imported == code].astype(int), minlength=days) for code in (0, 1)]
    shape, rate = cori.posterior(*daily, cori.weights(*generation, days), round(2 * generation.mean))
    return float(shape[last] / rate[last])


def calls(folder: Path, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For one outbreak's rows: the headline's call, and the same test of today's R."""
    last_day = pd.read_csv(folder / rows[0]["outbreak"] / "cases.csv").detected.dropna().max()
    whole, found = curves.real(folder, rows[0] | {"last_day": last_day}), []
    later = whole.curve()
    for row in rows:
        if (days_left := (pd.Timestamp(last_day) - pd.Timestamp(row["last_day"])).days) < row["ahead"]:
            continue
        fit = curves.real(folder, row)
        curve, end = fit.curve(), fit.study.window.days
        shown = headline.shown_reproduction(curve, np.arange(1.0, end + 1), float) or {"when": end, "call": None}
        under_1 = (curve.reproduction[:, -1] < 1).mean()
        today = {"when": end, "call": None}
        if max(under_1, 1 - under_1) >= Wording.call_if_shown:
            today["call"] = headline.SHRINKING if under_1 > 0.5 else headline.GROWING
        for method, one in (("the headline", shown), ("today's R", today)):
            time = np.array([whole.study.window.days - days_left - (end - one["when"])])
            growing = one["call"] == headline.GROWING
            scored = one["call"] is not None and evidence.words_at(later, time) != [evidence.CARRIED]
            found.append(
                {"method": method, "outbreak": row["outbreak"], "evidence": one.get("evidence", evidence.CARRIED)}
                | {"days back": end - one["when"], "dates": 1, "calls": one["call"] is not None, "growing": growing}
                | {"scored": scored, "stood": scored and growing == (np.median(later.reproduction_at(time)) > 1)}
                | {"EpiEstim agrees": scored and growing == (_by_cori(whole, later, time[0]) > 1)}
            )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--between", action="store_true")
    options = parser.parse_args()
    rows = pd.read_csv(options.folder / "backtest.csv")
    if options.between:
        days = pd.to_datetime(rows.last_day)
        halfway = days - days.groupby(rows.outbreak).diff() / 2
        rows = rows.assign(last_day=halfway.dt.strftime("%Y-%m-%d"))[halfway.notna()]
    outbreaks = [some.to_dict("records") for _, some in rows.groupby("outbreak")]
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame([row for some in pool.map(partial(calls, options.folder), outbreaks) for row in some])
    counts = dict.fromkeys(["dates", "calls", "growing", "scored", "stood", "EpiEstim agrees"], "sum")
    for by in (["method"], ["method", "evidence"]):
        print(table.groupby(by).agg(counts | {"days back": "median"}).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
