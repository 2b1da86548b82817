"""R, the undetected and the next period's cases in each place, beside a separate fit of each and the whole's.

    python -m benchmarks.accuracy.places [--outbreaks 24] [--first 0]

The process is not the model's. Each place has its own course of R and its own tracing, and people who infect many do so
at once, sometimes in another place. No network is fitted: the undetected are the true total, so only their sharing out
is scored. A separate fit is the curve of `init`'s config for that place's rows alone.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits
from tracefit.config.diseases import DISEASES
from tracefit.pipeline.answers.answer import Fitted
from tracefit.pipeline.answers.intervals import of_draws
from tracefit.pipeline.answers.places import by_place
from tracefit.pipeline.answers.trends import period_of
from tracefit.pipeline.epidemic.steered import along
from tracefit.pipeline.forecast.cases import case_forecast

START = pd.Timestamp("2024-01-01")


def _people(rng: np.random.Generator, name: str, numbers: np.ndarray, sizes: np.ndarray, end: int) -> pd.DataFrame:
    """Generation by generation. `numbers` is R, as [place, day]."""
    disease, leak, reach = DISEASES[name], rng.uniform(0.02, 0.25), rng.uniform(0.2, 0.9, len(sizes))

    def gamma(mean: float, sd: float, size: int) -> np.ndarray:
        return rng.gamma((mean / sd) ** 2, sd * sd / mean, size)

    count, parts = 3 * len(sizes) + 10, []
    new = pd.DataFrame({"place": rng.choice(len(sizes), count, p=sizes), "infector": -1, "sought": False})
    new["infected"] = rng.uniform(0, 3 * disease.serial_interval, count)
    while len(new) and (first := sum(map(len, parts))) < 12_000:
        new["id"], new["onset"] = (
            first + np.arange(len(new)),
            new.infected + gamma(disease.incubation, disease.incubation_sd, len(new)),
        )
        new["traced"] = new.sought & (rng.random(len(new)) < reach[new.place])
        waits = gamma(0.45 * disease.serial_interval, 0.3 * disease.serial_interval, len(new)) * np.where(
            new.traced, 0.6, 1
        )
        new["reported"] = np.where(new.traced | (rng.random(len(new)) < 0.5), new.onset + waits, np.inf)
        parts.append(new)
        rows = np.repeat(np.arange(len(new)), rng.poisson(numbers.max() * rng.lognormal(-0.5, 1.0, len(new))))
        visited = np.where(rng.random(len(new)) < leak, rng.choice(len(sizes), len(new), p=sizes), new.place)
        times = new.infected.to_numpy()[rows] + gamma(disease.serial_interval, disease.serial_sd, len(rows))
        kept = (times < end) & (
            rng.random(len(rows)) * numbers.max() < numbers[visited[rows], times.astype(int).clip(max=end)]
        )
        sought = np.isfinite(new.reported.to_numpy())[rows]
        new = pd.DataFrame({"place": visited[rows], "infector": first + rows, "sought": sought, "infected": times})[
            kept
        ]
    return pd.concat(parts, ignore_index=True)


def outbreak(index: int) -> tuple[str, int, pd.DataFrame, np.ndarray]:
    """Its disease, its last day, everyone infected until three weeks after that, and each place's R on that day."""
    rng, name, places = np.random.default_rng([index, 35]), ("covid-19", "ebola")[index % 2], (3, 6, 15)[index % 3]
    serial = DISEASES[name].serial_interval
    while True:
        end, days = int(serial * rng.uniform(7, 11)), np.arange(int(11 * serial) + 22)
        knots = np.arange(0, days[-1] + 2 * serial, 1.5 * serial)
        common = np.log(1.5) + rng.normal(-0.06, 0.12, len(knots)).cumsum()
        own = rng.uniform(0.3, 1.2) * rng.normal(0, 0.2, (places, len(knots))).cumsum(axis=1)
        numbers = np.exp([np.interp(days, knots, common + one) for one in own]).clip(max=3)
        people = _people(rng, name, numbers, rng.dirichlet(np.full(places, 2.0)), end + 21)
        if len(people) < 12_000 and 120 <= (people.reported < end).sum() <= 1200:
            return name, end, people, numbers[:, end - 1]


def prepared(name: str, end: int, people: pd.DataFrame) -> curves.Prepared:
    known = people[people.reported < end]
    dates = {
        key: (START + pd.to_timedelta(known[day] // 1, "D")).astype(str)
        for key, day in (("detected", "reported"), ("onset", "onset"))
    }
    cases = pd.DataFrame({"id": known.id, **dates, "mode": np.where(known.traced, "traced", "spontaneous")})
    links = pd.DataFrame({"source": known.infector, "target": known.id})[known.traced]
    given = curves.prepared(
        cases.assign(district="D" + known.place.astype(str)),
        links,
        name,
        str((START + pd.Timedelta(days=end - 1)).date()),
    )
    return given._replace(study=along(given.study, given.curve(), given.observed))


def coming(given: curves.Prepared) -> np.ndarray:
    return case_forecast(given.study, given.observed, given.study.window.ahead).between(0, given.study.window.ahead)


def answers(whole: curves.Prepared, undetected: int, recovered: int) -> dict[str, dict[str, Any]]:
    columns = {"undetected": np.array([undetected]), "undetected_recovered": np.array([recovered])}
    fitted = Fitted(whole.study, whole.observed, None)
    return by_place(
        fitted,
        columns,
        np.ones(1),
        coming(whole),
        whole.study.window.ahead,
        period_of(whole.study.curve_settings.generation.mean),
    )["places"]


def scored(index: int) -> list[dict[str, Any]]:
    name, end, people, numbers = outbreak(index)
    whole, hidden = prepared(name, end, people), people[(people.infected < end) & (people.reported >= end)]
    recovered = np.isinf(hidden.reported) & (hidden.onset < end - DISEASES[name].serial_interval)
    counts, rows = coming(whole), []
    for place, found in answers(whole, len(hidden), int(recovered.sum())).items():
        own, share = people[people.place == int(place[1:])], found["cases"] / len(whole.observed)
        latest = whole.observed.place[whole.observed.detected > whole.study.window.days - whole.study.window.ahead]
        lately = ((latest == whole.observed.places.index(place)).sum() + share) / (len(latest) + 1)
        truths = {
            "reproduction_number": numbers[int(place[1:])],
            "next_cases": own.reported.between(end, end + whole.study.window.ahead, "left").sum(),
            "undetected": hidden.id.isin(own.id).sum(),
        }
        shared = {
            "reproduction_number": whole.study.curve.reproduction[:, -1],
            "next_cases": np.random.default_rng(0).binomial(counts, lately),
            "undetected": np.random.default_rng(0).binomial(len(hidden), share, 1000),
        }
        methods = {"tracefit": found, "the whole, by shares": {key: of_draws(draws) for key, draws in shared.items()}}
        if found["cases"] >= 10:
            alone = prepared(name, end, own)
            methods["a separate fit"] = {
                "reproduction_number": of_draws(alone.study.curve.reproduction[:, -1]),
                "next_cases": of_draws(coming(alone)),
            }
        about = {"index": index, "place": place, "size": "10 cases or more" if found["cases"] >= 10 else "fewer"}
        rows += [
            about | {"quantity": key, "method": method, "truth": truths[key], "trend": found["trend"], **one[key]}
            for method, one in methods.items()
            for key in truths.keys() & one.keys()
        ]
    return rows


def table(rows: pd.DataFrame) -> str:
    """Errors are of log R, and of log(1 + count). The slope is of medians on truths, within outbreaks."""
    logs = np.log(rows[["truth", "q05", "q50", "q95"]].add(rows.quantity != "reproduction_number", axis=0))
    rows = rows.assign(
        error=(logs.q50 - logs.truth).abs(), hold=rows.truth.between(rows.q05, rows.q95), width=logs.q95 - logs.q05
    )
    by = ["quantity", "size", "method"]
    apart = logs - logs.groupby([rows[key] for key in (*by, "index")]).transform("mean")
    rows = rows.assign(xy=apart.truth * apart.q50, xx=apart.truth**2)
    rows["gap"] = rows.error - rows.groupby(["quantity", "index", "place"]).error.transform("first")
    groups = rows.groupby(by)
    found = (
        groups[["error", "hold", "width"]].mean().assign(slope=groups.xy.sum() / groups.xx.sum(), places=groups.size())
    )
    return found.assign(se=rows.groupby([*by, "index"]).gap.mean().groupby(by).sem()).round(2).to_string()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=24)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 100 on are for tuning")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(chain(*pool.map(scored, range(options.first, options.first + options.outbreaks))))
    print(table(fits.kept(rows, "places")))
    own = rows[(rows.method == "tracefit") & (rows.quantity == "reproduction_number")]
    print(
        "",
        own.groupby("trend")
        .truth.agg(places="size", median_R="median", over_1=lambda r: (r > 1).mean())
        .round(2)
        .to_string(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
