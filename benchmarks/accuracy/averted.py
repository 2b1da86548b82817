"""Infections averted by each estimator, beside a rerun with no tracing.

    python -m benchmarks.accuracy.averted [--outbreaks 24] [--first 0] [--untraced] [--simulations 20000]

It takes that many outbreaks of traced.py, and as many of a second process, which is written here.

That one adds tracing to known.py's. A case's infector and infectees are each reached with some chance, one to three
days after its report. They are then quarantined, and reported the day after onset. In every other outbreak, cases also
isolate when they are reported. The rerun has the same random numbers, so only tracing differs. The file has modes.
"""

import argparse
import heapq
import itertools
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, known, traced
from tracefit.config.diseases import DISEASES
from tracefit.pipeline.answers import correction, quantities
from tracefit.pipeline.answers.answer import Fitted
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.epidemic.steered import tree_for
from tracefit.pipeline.workers import in_threads

NAME = "infections_averted"
COURSES = ("growing", "controlled", "easing", "resurgent")
#: R with no tracing is this much above the course's, so that traced outbreaks still spread.
HIGHER = 1.15
INFECTED, REACHED, COMES_FORWARD, TESTED = range(4)


class People(NamedTuple):
    """Everyone whom the outbreak would infect with no tracing and no isolation."""

    infected: np.ndarray
    infector: np.ndarray
    onset: np.ndarray
    comes_forward: np.ndarray  # infinite for those who never would
    evades: np.ndarray  # their infection happens even if their infector is confined
    reached_after: np.ndarray  # [from the infector's report, or the infector from theirs]: days, or infinite


def _happened(people: People, days: int, isolates: bool) -> pd.DataFrame:
    """A row for each infection up to the last day."""
    infectees, agenda, rows, confined = defaultdict(list), [], {}, defaultdict(lambda: np.inf)
    for person, infector in enumerate(people.infector.tolist()):
        infectees[infector].append(person)

    def later(time: float, what: int, person: int) -> None:
        if time < days:
            heapq.heappush(agenda, (time, what, person))

    for person in infectees[-1]:
        later(people.infected[person], INFECTED, person)
    while agenda:
        now, what, person = heapq.heappop(agenda)
        infector = people.infector[person]
        if what == INFECTED and (confined[infector] > now or people.evades[person]):
            rows[person] = {"detected": np.inf, "mode": ""}
            later(people.comes_forward[person], COMES_FORWARD, person)
            for other in infectees[person]:
                later(people.infected[other], INFECTED, other)
        elif what == INFECTED or person not in rows or rows[person]["mode"]:
            continue
        elif what == REACHED:
            confined[person] = min(confined[person], now)
            later(max(now, people.onset[person] + 1), TESTED, person)
        else:
            rows[person] = {"detected": now, "mode": "traced" if confined[person] <= now else "spontaneous"}
            confined[person] = min(confined[person], now if isolates else np.inf)
            later(now + people.reached_after[1, person] if infector >= 0 else np.inf, REACHED, infector)
            for other in infectees[person]:
                later(now + people.reached_after[0, other], REACHED, other)
    return pd.DataFrame.from_dict(rows, orient="index")


def outbreak(index: int, tracing: bool) -> tuple[pd.DataFrame, pd.DataFrame, str, int]:
    """Its cases, links and last day, and the infections averted. Draws are repeated until it has 150 to 600 cases."""
    rng, covid, course = np.random.default_rng(index), DISEASES["covid-19"], known.COURSES[COURSES[index // 2 % 4]]
    reproduction = HIGHER * np.interp(np.arange(max(course)), list(course), list(course.values()))
    k, slower = np.exp(rng.uniform(np.log(0.1), np.log(5))), rng.uniform(0.6, 1.6)
    reach, quarantine, days = tracing * rng.uniform(0.3, 0.9), rng.uniform(0.6, 1), len(reproduction)
    while True:
        generation = slower * covid.serial_interval, slower * covid.serial_sd
        times, infectors = known.infections(rng, reproduction, k, generation, round(np.exp(rng.uniform(1, 4))))
        if (size := len(times)) > 30_000:
            continue
        onset = times + known.gamma(rng, covid.incubation, covid.incubation_sd, size)
        forward = np.where(rng.random(size) < known.REPORTED, onset + known.gamma(rng, *known.DELAY, size), np.inf)
        after = np.where(rng.random((2, size)) < reach, rng.uniform(1, 3, (2, size)), np.inf)
        people = People(times, infectors, onset, forward, rng.random(size) > quarantine, after)
        actual = _happened(people, days, index % 2 == 0)
        if 150 <= len(cases := actual[actual["mode"] != ""]) <= 600:
            break
    averted = len(_happened(people._replace(reached_after=after + np.inf), days, index % 2 == 0)) - len(actual)
    dates = {"detected": cases.detected.to_numpy(), "onset": onset[cases.index]}
    columns = {name: (np.datetime64(known.START) + when.astype(int)).astype(str) for name, when in dates.items()}
    links = pd.DataFrame({"source": infectors[cases.index], "target": cases.index})
    links = links[(rng.random(len(links)) < known.RECORDED) | (cases["mode"] == "traced").to_numpy()]
    table = pd.DataFrame({"id": cases.index, **columns, "mode": cases["mode"].to_numpy()})
    return table, links, str(np.datetime64(known.START) + days - 1), averted


def scored(process: str, index: int, tracing: bool, simulations: int) -> list[dict[str, Any]]:
    """Every estimator, on one fit."""
    settings: dict[str, Any] = {"abc.max_simulations": simulations}
    if process == "known":
        cases, links, last_day, truth = outbreak(index, tracing)
        given = curves.prepared(cases, links, "covid-19", last_day, settings)
    else:
        one, settings["window.start"] = traced.outbreak(index), str(traced.START.date())
        given, truth = curves.prepared(one.cases, one.links, one.disease, one.last_day, settings), one.answers[NAME]
    (study, last), observed = fits.fitted(given), given.observed
    replayed = quantities.replayed(study, observed, last.trials.particles, np.zeros(0), {}, in_threads)
    own, tree = quantities.columns_of([one.own for one in replayed]), tree_for(study, observed)
    no_modes = observed.changed(labels=np.full_like(observed.labels, -1))
    columns = {
        "the traced cases": correction.reported(Fitted(study, observed, tree), last, own).columns[NAME],
        "the particles' epidemics, adjusted": correction.reported(Fitted(study, no_modes, tree), last, own).columns[
            NAME
        ],
        "the particles' epidemics, raw": own[NAME],
        "one for each traced case": np.full(len(last.weights), observed.traced.sum()),
    }
    about = {"process": process, "index": index, "cases": len(observed)}
    return [
        about | {"method": name} | fits.log_scored(one, last.weights, max(truth, 0)) for name, one in columns.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=24)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 100 on are for tuning")
    parser.add_argument("--untraced", action="store_true", help="only the second process, with no tracing")
    parser.add_argument("--simulations", type=int, default=20_000)
    options = parser.parse_args()
    indices, processes = range(options.first, options.first + options.outbreaks), ("known", "traced")
    calls = itertools.product(processes[: 2 - options.untraced], indices, [not options.untraced], [options.simulations])
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(itertools.chain(*pool.map(scored, *zip(*calls))))
    fits.kept(rows, "untraced" if options.untraced else "averted")
    if options.untraced:
        print(
            "The largest median, as a share of the cases:", (rows.q50 / rows.cases).groupby(rows.method).max(), sep="\n"
        )
    else:
        both = rows.assign(process="both", index=rows.process + rows["index"].astype(str))
        print(fits.compared(pd.concat([rows, both], ignore_index=True), ["process"]))


if __name__ == "__main__":
    main()
