"""The undetected and tracing's reach, from a team's whole files and from dates and links alone.

    python -m benchmarks.accuracy.undetected [--outbreaks 40] [--first 0] [--files whole plain] [--cases 100 400]
                                             [--twists none] [--simulations N] [--real FOLDER]

The outbreaks are listed.py's, fitted with `init`'s config. `plain` files have only dates and links, and `survey` adds
a survey to the whole files. `--real` instead fits two outbreaks of that folder in which almost nobody was missed.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, listed
from tracefit.pipeline.answers.answer import Fitted
from tracefit.pipeline.answers.fatality import fatality
from tracefit.pipeline.answers.intervals import estimate
from tracefit.pipeline.answers.undetected import simple_estimate
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.validation.calibration import answered

NEARLY_COMPLETE = {"mers_korea_final": "mers", "measles_hagelloch": "measles"}
SIMPLE = "undetected, simple estimate"


def estimates(given: curves.Prepared) -> dict[str, Any]:
    study, last = fits.fitted(given)
    fitted, parameters = Fitted(study, given.observed, None), dict(zip(study.priors, last.posterior.T))
    return {
        "undetected": estimate(answered(study, given.observed, last, False).columns["undetected"], last.weights),
        SIMPLE: simple_estimate(fitted),
        "tracing_reach": estimate(parameters["tracing_reach"], last.weights),
        **(fatality(fitted, parameters, last.weights, np.random.default_rng(0)) or {}),
    }


def scored(index: int, files: str, twist: str, options: argparse.Namespace) -> list[dict[str, Any]]:
    one, settings = listed.outbreak(index, options.cases, twist), options.settings
    settings = settings | ({"survey": one.survey} if files == "survey" else {})
    tables = one.plain if files == "plain" else (one.cases, one.contacts)
    found = estimates(curves.prepared(*tables, one.team.disease, one.last_day, settings, whole=True))
    about = {"index": index, "files": files, "twist": twist, "way": one.team.way, "found": one.truth["found"]}
    return [
        about | {"quantity": name, "truth": truth} | {key: found[name][key] for key in ("q05", "q50", "q95")}
        for name, truth in (one.truth | {SIMPLE: one.truth["undetected"]}).items()
        if found.get(name)
    ]


def table(rows: pd.DataFrame, by: list[str]) -> str:
    """Counts are compared as ratios, and shares as differences. Errors are means, and spans are medians."""
    rows = rows.assign(hold=rows.truth.between(rows.q05, rows.q95))
    lines = {}
    for key, some in rows.groupby(["quantity", *by], sort=False):
        scale, back = (np.log1p, np.exp) if key[0].startswith("undetected") else (np.asarray, float)
        truth, low, median, high = (scale(some[name].to_numpy()) for name in ("truth", "q05", "q50", "q95"))
        lines[key] = {
            "outbreaks": len(some),
            "off by": back(np.abs(median - truth).mean()),
            "bias": back((median - truth).mean()),
            "hold": some.hold.mean(),
            "span": back(np.median(high - low)),
            "slope": np.polyfit(truth, median, 1)[0] if np.ptp(truth) else np.nan,
        }
    return pd.DataFrame(lines).T.sort_index().round(3).to_string()


def real(name: str, options: argparse.Namespace) -> str:
    cases, links = (pd.read_csv(options.real / name / file, dtype=str) for file in ("cases.csv", "contacts.csv"))
    found = estimates(curves.prepared(cases, links, NEARLY_COMPLETE[name], cases.detected.max(), options.settings))
    cells = (f"{key} {one['q50']:.0f} ({one['q05']:.0f} to {one['q95']:.0f})" for key, one in list(found.items())[:2])
    return f"{name}, {len(cases)} cases: {'; '.join(cells)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 100 on are for tuning")
    parser.add_argument("--files", nargs="+", choices=("whole", "plain", "survey"), default=["whole", "plain"])
    parser.add_argument("--cases", nargs=2, type=int, default=[100, 400], help="the fewest and the most")
    parser.add_argument("--twists", nargs="+", choices=listed.TWISTS, default=["none"])
    parser.add_argument("--simulations", type=int, help="by default, as many as init chooses")
    parser.add_argument("--real", type=Path)
    options = parser.parse_args()
    options.settings = {"abc.max_simulations": options.simulations} if options.simulations else {}
    jobs = itertools.product(range(options.first, options.first + options.outbreaks), options.files, options.twists)
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        if options.real:
            print(*pool.map(real, NEARLY_COMPLETE, itertools.repeat(options)), sep="\n")
            return
        rows = pd.DataFrame(itertools.chain(*pool.map(scored, *zip(*jobs), itertools.repeat(options))))
    print(table(fits.kept(rows, "undetected"), ["files", "twist"]), end="\n\n")
    print(table(rows[rows.quantity.isin(["undetected", "tracing_reach"])], ["files", "way"]))


if __name__ == "__main__":
    main()
