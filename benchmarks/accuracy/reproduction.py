"""R over time where it is known, beside EpiEstim's method; and the chance of control in steady growth.

    python -m benchmarks.accuracy.reproduction [--seeds 6]

The outbreaks are known.py's. The peer takes a centred window of one to three serial intervals, is moved back by the
true delay, and stays level at the end. It is run on reports, and on onsets with the true share that is in so far.
All are judged from the tenth day on, stretched for slower diseases.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.support import cori, curves, known
from tracefit.config.diseases import DISEASES
from tracefit.pipeline.forecast.scores import interval_score

LEVELS = np.array([0.05, 0.5, 0.95])
SETTINGS = {"covid-19": (150, 600), "influenza": (500, 2000), "ebola": (60, 300)}


def _ours(found: known.Known) -> np.ndarray:
    """[draw, day]."""
    fit = curves.prepared(found.cases, found.links, found.disease, found.last_day)
    return fit.curve().reproduction_at(fit.study.window.days - np.arange(len(found.reproduction))[::-1])


def _peers(found: known.Known, dates: str, intervals: int) -> np.ndarray:
    """[level, day], from this column of `dates`, in windows of so many serial `intervals`."""
    disease, days = DISEASES[found.disease], len(found.reproduction)
    counts = np.bincount((pd.to_datetime(found.cases[dates]) - pd.Timestamp(known.START)).dt.days, minlength=days)
    width = round(intervals * disease.serial_interval)
    lags, (mean, sd) = cori.weights(disease.serial_interval, disease.serial_sd, days), known.DELAY
    if dates == "onset":
        share_in = stats.gamma.cdf(np.arange(days)[::-1] + 0.5, (mean / sd) ** 2, scale=sd * sd / mean)
        shape, rate = cori.posterior(counts, 0, lags, width, share_in)
        read = np.minimum(np.arange(days) + round(disease.incubation) + width // 2, days - 2)
    else:
        shape, rate = cori.posterior(counts, 0, lags, width)
        read = np.minimum(np.arange(days) + round(disease.incubation + mean) + width // 2, days - 1)
    return stats.gamma.ppf(LEVELS[:, None], shape[read], scale=1 / rate[read])


def scored(course: str, seed: int, disease: str) -> list[dict[str, Any]]:
    found = known.outbreak(course, seed, disease, sizes=SETTINGS[disease])
    first = round(9 * DISEASES[disease].serial_interval / DISEASES["covid-19"].serial_interval)
    truth, rows = np.log(found.reproduction[first:]), []
    methods = {"tracefit": np.quantile(_ours(found), LEVELS, axis=0)}
    for dates, intervals in itertools.product(("detected", "onset"), (1, 2, 3)):
        methods[f"EpiEstim's, {dates}, {intervals} intervals"] = _peers(found, dates, intervals)
    for method, bands in methods.items():
        low, median, high = np.log(bands[:, first:])
        scores = {
            "error": np.abs(median - truth).mean(),
            "interval score": np.mean([interval_score(*day) for day in zip(low, high, truth)]),
            "holds": ((low <= truth) & (truth <= high)).mean(),
        }
        rows.append({"method": method, "course": course, "disease": disease} | scores)
    return rows


def chance_of_control(fault: str, seed: int) -> float:
    return float((_ours(known.outbreak("growing", seed, fault=fault))[:, -1] < 1).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="for each course of COVID-19; half as many for the others")
    seeds = parser.parse_args().seeds
    jobs = [
        (course, 100 * number + seed, disease)
        for number, disease in enumerate(SETTINGS)
        for course in known.COURSES
        for seed in range(seeds // 2 if number else seeds)
    ]
    faults = [(fault, seed) for fault in known.FAULTS for seed in range(3 * seeds)]
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame([row for rows in pool.map(scored, *zip(*jobs)) for row in rows])
        chances = pd.Series(pool.map(chance_of_control, *zip(*faults)), [fault for fault, _ in faults])
    print(f"log R in {len(jobs)} outbreaks")
    for by in ([], ["disease"], ["course"]):
        print(table.groupby([*by, "method"], sort=False).mean(numeric_only=True).round(3), end="\n\n")
    print(f"The chance of control after seven weeks at R = 1.4, in {3 * seeds} outbreaks each")
    over = {"30% or more": lambda some: (some >= 0.3).sum()}
    print(chances.groupby(level=0, sort=False).agg(mean="mean", highest="max", **over).round(2))


if __name__ == "__main__":
    main()
