"""Do the bands still hold on synthetic outbreaks that keep growing, or that come back?

    python -m benchmarks.accuracy.growth [--outbreaks 32]

Published outbreaks are those that ended, so a forecast can look good on them by being hopeful. These do not end. They
come from a branching process that shares no code or distribution with the simulator: Weibull generation times,
log-normal incubation, no quarantine, a reproduction number that is jolted every week, and few reports at weekends.
"""

import argparse
import datetime
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.real import forecasts
from benchmarks.support import curves
from tracefit.config.diseases import DISEASES

START = datetime.date(2021, 1, 4)  # a Monday
AHEAD = 7
NAMES = ("covid-19", "sars", "mpox", "ebola")


class Course(NamedTuple):
    """The reproduction number, from each of these days on."""

    days: list[float]
    numbers: list[float]


def infections(rng: np.random.Generator, course: Course, serial: float, last: float) -> tuple[np.ndarray, np.ndarray]:
    """Each infection's time and infector, up to day `last` or until there are too many to be of use."""
    k, jolts = np.exp(rng.uniform(np.log(0.2), np.log(3))), rng.lognormal(0, 0.15, int(last / 7) + 1)
    most = max(course.numbers) * jolts.max()
    times, infectors, first = rng.uniform(0, serial, 3), np.full(3, -1), 0
    while first < len(times) < 300_000:
        parents = first + np.repeat(
            np.arange(len(times) - first), rng.poisson(rng.gamma(k, most / k, len(times) - first))
        )
        when = times[parents] + serial / 0.886 * rng.weibull(2.2, len(parents))
        parents, when = parents[when < last], when[when < last]
        number = np.array(course.numbers)[np.searchsorted(course.days, when) - 1] * jolts[(when / 7).astype(int)]
        kept, first = rng.random(len(when)) * most < number, len(times)
        times, infectors = np.append(times, when[kept]), np.append(infectors, parents[kept])
    return times, infectors


def outbreak(kind: str, index: int) -> tuple[dict[str, Any], tuple[pd.DataFrame, pd.DataFrame]]:
    """Draws are repeated until there are 25 to 400 cases by the last day; nothing after it is looked at."""
    rng, name = np.random.default_rng([index, kind == "growing"]), NAMES[index % len(NAMES)]
    while True:
        serial = DISEASES[name].serial_interval * rng.lognormal(0, 0.15)
        if kind == "growing":
            course, last_day = Course([0], [rng.uniform(1.2, 2.2)]), int(serial * rng.uniform(4, 10))
        else:  # the last day is from just as the second wave begins to four generations into it
            days = serial * np.cumsum([0, rng.uniform(3, 5), rng.uniform(3, 5), rng.uniform(0, 4)])
            numbers = [rng.uniform(1.8, 2.8), rng.uniform(0.5, 0.8), rng.uniform(1.3, 2)]
            course, last_day = Course(days[:3].tolist(), numbers), int(days[3])
        times, infectors = infections(rng, course, serial, last_day + AHEAD + 1)
        onset = times + DISEASES[name].incubation * rng.lognormal(-0.1, 0.45, len(times))
        day = (onset + rng.uniform(2, 6) * rng.lognormal(-0.18, 0.6, len(times))).astype(int)
        day += np.where((day % 7 > 4) & (rng.random(len(day)) < 0.6), 7 - day % 7, 0)
        seen = rng.random(len(times)) < rng.uniform(0.4, 0.95)
        if 25 <= (seen & (day <= last_day)).sum() <= 400:
            break

    def dates(days: np.ndarray) -> list[str]:
        return [str(START + datetime.timedelta(int(one))) for one in days]

    ids = np.flatnonzero(seen & (day <= last_day))
    onsets = np.where(rng.random(len(ids)) < 0.8, dates(onset[ids]), "")
    cases = pd.DataFrame({"id": ids, "detected": dates(day[ids]), "onset": onsets})
    links = pd.DataFrame({"source": infectors[ids], "target": ids})[rng.random(len(ids)) < rng.uniform(0.3, 0.9)]
    truth = int((seen & (day > last_day) & (day <= last_day + AHEAD)).sum())
    row = {"outbreak": kind, "disease": name, "last_day": dates(np.array([last_day]))[0], "ahead": AHEAD}
    return row | {"observed": truth}, (cases, links)


def _quantiles(kind: str, index: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    row, files = outbreak(kind, index)
    return row, forecasts.quantiles(curves.prepared(*files, row["disease"], row["last_day"]), AHEAD)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=32, help="of each kind")
    count = parser.parse_args().outbreaks
    for kind in ("growing", "second wave"):
        with ProcessPoolExecutor() as pool:
            rows, found = zip(*pool.map(_quantiles, [kind] * count, range(count)))
        rows = pd.DataFrame(rows).assign(outbreak=range(count))
        bands = forecasts.by_method(found, rows)
        del bands["tracefit, each outbreak left out"]
        print(kind, forecasts.table_of(bands, rows).to_string(), sep="\n")


if __name__ == "__main__":
    main()
