"""Synthetic outbreaks whose reproduction number is known, from a branching process that is not tracefit's model.

Each infection has a gamma factor with shape k. Its infections are Poisson, at gamma generation times, and are thinned
by R on their own day. Some infections are never reported, and nobody is traced or isolated.
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from tracefit.config.diseases import DISEASES

START = datetime.date(2024, 1, 1)  # a Monday
#: R at these days of a COVID-19 outbreak, and straight lines between. Other diseases stretch the days.
COURSES = {
    "growing": {0: 1.4, 49: 1.4},
    "controlled": {0: 2.0, 20: 2.0, 25: 0.6, 49: 0.6},
    "resurgent": {0: 2.0, 15: 2.0, 19: 0.55, 36: 0.55, 40: 1.7, 63: 1.7},
    "waves": {0: 0.7, 12: 0.7, 16: 1.7, 34: 1.7, 38: 0.65, 56: 0.65},
    "level": {0: 1.0, 70: 1.0},
    "easing": {0: 1.8, 60: 0.7},
}
FAULTS = ("none", "closed weekends", "backlog cleared", "backlog held", "weekly batches", "onsets alone", "no onsets")
DELAY, REPORTED, RECORDED = (3.0, 2.0), 0.7, 0.6


class Known(NamedTuple):
    disease: str
    cases: pd.DataFrame
    links: pd.DataFrame
    reproduction: np.ndarray  # [day], from START to the last day

    @property
    def last_day(self) -> str:
        return str(START + datetime.timedelta(len(self.reproduction) - 1))


def gamma(rng: np.random.Generator, mean: float, sd: float, size: int) -> np.ndarray:
    return rng.gamma((mean / sd) ** 2, sd * sd / mean, size)


def infections(
    rng: np.random.Generator, reproduction: np.ndarray, k: float, generation: tuple[float, float], seeds: int
) -> tuple[np.ndarray, np.ndarray]:
    times, infectors, first, most = rng.uniform(0, generation[0], seeds), np.full(seeds, -1), 0, reproduction.max()
    while first < len(times) < 100_000:
        parents = np.repeat(np.arange(first, len(times)), rng.poisson(rng.gamma(k, most / k, len(times) - first)))
        when = times[parents] + gamma(rng, *generation, len(parents))
        kept = (
            rng.random(len(when)) * most < np.append(reproduction, 0)[np.minimum(when, len(reproduction)).astype(int)]
        )
        first, times, infectors = len(times), np.append(times, when[kept]), np.append(infectors, parents[kept])
    return times, infectors


def _with_fault(days: np.ndarray, fault: str, last: int) -> np.ndarray:
    """The days of the reports."""
    if fault == "closed weekends":
        return np.where(days % 7 > 4, days + 7 - days % 7, days)
    if fault == "weekly batches":
        return days + (last - days) % 7
    if fault.startswith("backlog"):
        release = last - 3 if fault == "backlog cleared" else last + 1
        return np.where((days >= release - 4) & (days < release), release, days)
    return days


def outbreak(
    course: str,
    seed: int,
    disease: str = "covid-19",
    fault: str = "none",
    sizes: tuple[int, int] = (150, 600),
    k: float | None = None,
    slower: float = 1.0,
) -> Known:
    """Draws are repeated until the number of cases is within `sizes`. `slower` multiplies the generation times."""
    rng, preset = np.random.default_rng([seed, list(COURSES).index(course)]), DISEASES[disease]
    stretch = preset.serial_interval / DISEASES["covid-19"].serial_interval
    days = np.arange(round(max(COURSES[course]) * stretch))
    reproduction = np.interp(days / stretch, list(COURSES[course]), list(COURSES[course].values()))
    k = k or float(np.exp(rng.uniform(np.log(0.2), np.log(3))))
    generation = slower * preset.serial_interval, slower * preset.serial_sd
    while True:
        seeds = round(np.exp(rng.uniform(np.log(3), np.log(sizes[1] / 10))))
        times, infectors = infections(rng, reproduction, k, generation, seeds)
        onset = times + gamma(rng, preset.incubation, preset.incubation_sd, len(times))
        due, reported = (onset + gamma(rng, *DELAY, len(times))).astype(int), rng.random(len(times)) < REPORTED
        if sizes[0] <= (reported & (due <= days[-1])).sum() <= sizes[1]:
            break
    report = _with_fault(due, fault, days[-1])
    ids = np.flatnonzero(reported & (report <= days[-1]))
    dates = {"detected": report, "onset": onset}
    dates.pop({"onsets alone": "detected", "no onsets": "onset"}.get(fault, ""), None)
    columns = {name: (np.datetime64(START) + when[ids].astype(int)).astype(str) for name, when in dates.items()}
    links = pd.DataFrame({"source": infectors[ids], "target": ids})
    links = links[links.source.isin(ids) & (rng.random(len(ids)) < RECORDED)]
    return Known(disease, pd.DataFrame({"id": ids, **columns}), links, reproduction)
