"""k and the serial interval of each whole real outbreak, with `--disease` and without, beside the direct estimates.

    python -m benchmarks.real.published FOLDER [--runs DIR]

FOLDER is as for forecasts.py. It reads the runs that outbreaks.py left, and fits again with no disease.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import tracefit
from benchmarks import RESULTS
from benchmarks.support import curves, fits
from tracefit.pipeline.answers.intervals import Estimate
from tracefit.pipeline.epidemic.steered import tree_for

SHOWN = {"dispersion": "k", "serial_interval": "interval"}


def in_words(found: Estimate | None) -> str:
    return "{q50:.3g} ({q05:.2g}–{q95:.3g})".format(**found) if found else ""


def with_no_disease(data: Path) -> dict[str, Estimate]:
    cases, links = (pd.read_csv(data / name, dtype=str) for name in ("cases.csv", "contacts.csv"))
    given = curves.prepared(cases, links, None, cases.detected.max())
    if (tree := tree_for(given.study, given.observed)) is None:
        return {row["name"]: row for row in fits.scored(given, dict.fromkeys(SHOWN, 1.0))}
    return {
        name: dict(zip(("q05", "q50", "q95"), np.quantile(getattr(tree, name), (0.05, 0.5, 0.95)))) for name in SHOWN
    }


def row(data: Path, run: Path) -> dict[str, str]:
    summary, without, found = tracefit.summary(run), with_no_disease(data), {}
    for name, title in SHOWN.items():
        found[title] = in_words(summary.derived[name])
        found[f"{title}, no disease"] = in_words(without.get(name))
        found[f"{title}, direct"] = in_words(summary.sources[name]["direct"])
        found[f"{title} is"] = summary.sources[name]["source"]
    return found | {"disagrees": str(any("disagree" in warning for warning in summary.warnings))}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=Path, default=RESULTS / "outbreaks")
    options = parser.parse_args()
    names = sorted(folder.name for folder in options.runs.iterdir())
    with ProcessPoolExecutor() as pool:
        rows = pool.map(
            row, [options.folder / name for name in names], [options.runs / name / "run.zarr" for name in names]
        )
        print(pd.DataFrame(rows, names).to_string())
