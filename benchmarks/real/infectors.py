"""Who infected whom: how often the first choice is right when half of a real outbreak's links are hidden.

    python -m benchmarks.real.infectors FOLDER [--repeats 10] [--only NAME ...]

FOLDER is as for forecasts.py. Links are hidden at random, and then the latest. A hidden infector is always a case, so
each method's chances are among the cases. `with places` adds the outbreak's places.csv and clusters.csv as columns.
Last, every link is kept and only its direction is hidden.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits
from tracefit.pipeline.epidemic.steered import tree_for
from tracefit.pipeline.links import trees
from tracefit.pipeline.links.infectors import infer
from tracefit.pipeline.links.intervals import scaled_density
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

DATES_ALONE, SPREADERS, OURS, WITH_PLACES = "Wallinga-Teunis", "that times k + infectees", "tracefit", "with places"


def with_places(folder: Path) -> pd.DataFrame:
    cases = pd.read_csv(folder / "cases.csv", dtype=str)
    for path in (path for path in (folder / "places.csv", folder / "clusters.csv") if path.exists()):
        more = pd.read_csv(path, dtype=str).groupby("id").agg(lambda cells: ";".join(cells.dropna()))
        cases = cases.join(more, on="id")
    return cases


def hiding(cases: Network, hidden: np.ndarray) -> Network:
    infector = np.where(np.isin(np.arange(len(cases)), hidden), UNKNOWN, cases.infector).astype(np.int32)
    (kept,) = np.nonzero(infector != UNKNOWN)
    return cases.changed(
        infector=infector, links=np.sort(np.column_stack([infector[kept], kept]), axis=1).astype(np.int32)
    )


def peers(given: curves.Prepared, cases: Network, hidden: np.ndarray) -> dict[str, np.ndarray]:
    """[hidden case, candidate]. They get the interval and k of the links that are left, and no case's own infectees."""
    tree, times, chain_of = tree_for(given.study, cases), cases.onsets_or_guesses(), trees.chains(cases.infector)
    scores = (times[hidden, None] - times - tree.gaps.mean) / tree.gaps.sd
    dates = (scaled_density(scores.clip(-20, 50), tree.gaps.skewed) + 1e-6) * (chain_of != chain_of[hidden, None])
    return {DATES_ALONE: dates, SPREADERS: dates * (np.median(tree.dispersion) + tree.sample.offspring)}


def ours(given: curves.Prepared, cases: Network, hidden: np.ndarray, whereabouts: Whereabouts) -> np.ndarray:
    settings, found = given.study.curve_settings, np.zeros((len(cases), len(cases) + 1))
    arrows = infer(cases, settings.generation, settings.incubation, np.full(len(cases), 0.3), whereabouts).candidates
    found[arrows.case, arrows.infector] = arrows.chance
    return found[hidden, :-1] + 1e-12


def scores(weights: np.ndarray, truth: np.ndarray) -> pd.DataFrame:
    """Candidates that tie for first share the credit."""
    chances = weights / weights.sum(axis=1, keepdims=True)
    stated, of_truth = chances.max(axis=1), chances[np.arange(len(truth)), truth]
    right = np.isclose(of_truth, stated, 1e-6) / np.isclose(chances, stated[:, None], 1e-6).sum(axis=1)
    return pd.DataFrame({"right": right, "stated": stated, "truth": of_truth, "log": np.log(of_truth.clip(1e-4))})


def one_outbreak(folder: Path, disease: str, repeats: int) -> list[pd.DataFrame]:
    table = with_places(folder)
    given = curves.prepared(table, pd.read_csv(folder / "contacts.csv", dtype=str), disease, table.detected.max())
    whole, rng, found = given.observed, np.random.default_rng(0), []
    if whole.infector is None:
        return []
    (linked,), whereabouts = np.nonzero(whole.infector != UNKNOWN), given.whereabouts
    ways = [("at random", rng.permutation(linked)[: len(linked) // 2]) for _ in range(repeats)]
    for way, hidden in [*ways, ("the latest", linked[len(linked) // 2 :]), ("direction", linked)]:
        cases = hiding(whole, hidden) if way != "direction" else whole.changed(infector=None)
        methods = peers(given, cases, hidden) if way != "direction" else {"the earliest link": earliest(cases, hidden)}
        methods[OURS] = ours(given, cases.changed(place=None, places=()), hidden, Whereabouts())
        if whole.places or whereabouts.shared:
            methods[WITH_PLACES] = ours(given, cases, hidden, whereabouts)
        about: dict[str, Any] = {"outbreak": folder.name, "hidden": way, "has places": WITH_PLACES in methods}
        found += [scores(one, whole.infector[hidden]).assign(**about, method=name) for name, one in methods.items()]
    return found


def earliest(cases: Network, hidden: np.ndarray) -> np.ndarray:
    """The simplest way to direct links: a case's infector is the first to fall ill of those that it is linked to."""
    times, (one, other) = np.full((len(cases),) * 2, np.inf), np.vstack([cases.links, cases.links[:, ::-1]]).T
    times[one, other] = cases.onsets_or_guesses()[other]
    return 1.0 * (times == times.min(axis=1, keepdims=True))[hidden]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    diseases = pd.read_csv(options.folder / "backtest.csv").groupby("outbreak").disease.first()
    diseases = diseases[options.only] if options.only else diseases
    with ProcessPoolExecutor() as pool:
        folders = [options.folder / name for name in diseases.index]
        rows = fits.kept(
            pd.concat(chain(*pool.map(one_outbreak, folders, diseases, repeat(options.repeats)))), "infectors"
        )
    each = rows.groupby(["hidden", "has places", "outbreak", "method"], sort=False).mean()
    print("The first choice is right:", each.right.droplevel(1).unstack().round(2).to_string(), sep="\n")
    for title, some in (
        ("all outbreaks", each.drop(WITH_PLACES, level=3, errors="ignore")),
        ("those with places", each.query("`has places`")),
    ):
        if some.empty:
            continue
        gap = some.right - some.right.groupby(level=[0, 2]).transform(
            lambda one: one.iloc[int(one.name[0] != "direction")]
        )
        means = some.assign(gap=gap).groupby(level=[0, 3], sort=False)
        print(f"\nMeans over {title}; se is that of the gap to the strongest peer:")
        print(means.mean().drop(columns="gap").assign(se=means.gap.sem(), outbreaks=means.size()).round(3).to_string())
    rows = rows[rows.hidden != "direction"].assign(band=lambda t: pd.cut(t.stated, [0, 0.1, 0.25, 0.5, 0.75, 1.001]))
    bands = rows.groupby(["hidden", "method", "band"], observed=True)
    print(
        "\nCalibration of first choices:",
        bands[["stated", "right"]].mean().assign(cases=bands.size()).round(2).to_string(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
