"""How well `init`'s configs forecast real outbreaks.

    python benchmarks/forecasts.py FOLDER [--without disease] [--without links] [--set TABLE.KEY=VALUE]

FOLDER holds backtest.csv and a folder for each outbreak (docs/real-outbreaks.md). For each row, the files are cut to
its last day, `init` writes a config for them, and that is fitted and carried forward.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tracefit
from tracefit.config.loading import parse_overrides
from tracefit.pipeline.cluster.clients import default_workers, local_cluster
from tracefit.pipeline.epidemic.compiling import compile_kernels
from tracefit.pipeline.epidemic.forecast import log_score
from tracefit.results.bands import LEVELS


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--without", action="append", default=[], choices=["disease", "links", "onset", "imported"])
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    return parser


def forecast(row: Any, cases: pd.DataFrame, links: pd.DataFrame, options: argparse.Namespace, client: Any) -> pd.Series:
    cases = cases[cases.detected <= row.last_day].drop(columns=options.without, errors="ignore")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "cases.csv")] + [Path(folder, "contacts.csv")] * ("links" not in options.without)
        for table, path in zip((cases, links[links.isin(set(cases.id)).all(axis=1)]), files):
            table.to_csv(path, index=False)
        disease = None if "disease" in options.without else row.disease
        overrides = {"window.end": row.last_day} | parse_overrides(options.set)
        config = tracefit.init(*files, out=Path(folder, "fit.toml"), disease=disease, overrides=overrides).path
        return tracefit.backtest(config, days=row.ahead, on=[row.last_day], client=client).to_pandas().iloc[0]


def run(rows: pd.DataFrame, data: list[tuple[pd.DataFrame, pd.DataFrame]], options: argparse.Namespace) -> pd.DataFrame:
    """`rows` have outbreak, disease, last_day, ahead and observed."""
    compile_kernels()
    with local_cluster() as client, ThreadPoolExecutor(default_workers() + 1) as pool:
        found = list(pool.map(lambda row, files: forecast(row, *files, options, client), rows.itertuples(), data))
    table = rows[["outbreak", "last_day", "observed"]].copy()
    for prefix in ("", "flat_"):
        names = [prefix + level for level in LEVELS]
        table[names] = [one[names].to_numpy(float) for one in found]
        table[prefix + "score"] = [log_score(*pair) for pair in zip(table[names].to_numpy(), table.observed)]
    return table


def in_words(table: pd.DataFrame, prefix: str = "") -> str:
    def held(low: str, high: str) -> float:
        return table.observed.between(table[prefix + low], table[prefix + high]).mean()

    picks = np.random.default_rng(0).integers(len(table), size=(2000, len(table)))
    ours, flat = table[prefix + "score"].to_numpy(), table.flat_score.to_numpy()
    error, above = np.std(ours[picks].sum(axis=1) / flat[picks].sum(axis=1)), table.observed > table[prefix + "q95"]
    return (
        f"{ours.sum() / flat.sum():.2f} ± {error:.2f} of the flat baseline's {flat.mean():.3f}; 90% bands hold "
        f"{held('q05', 'q95'):.0%} ({above.sum()} of {len(table)} above), and 50% bands {held('q25', 'q75'):.0%}"
    )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    rows = pd.read_csv(options.folder / "backtest.csv")
    data = [
        (pd.read_csv(options.folder / name / "cases.csv"), pd.read_csv(options.folder / name / "contacts.csv"))
        for name in rows.outbreak
    ]
    table = run(rows, data, options)
    print(table[["outbreak", "last_day", "observed", *LEVELS, "score", "flat_score"]].round(2).to_string(index=False))
    print(f"tracefit: {in_words(table)}\nflat: {in_words(table, 'flat_')}")
    for peer in (name.removesuffix("q05") for name in rows if name.endswith("_q05") and name != "flat_q05"):
        names = [peer + level for level in LEVELS]
        scores = [log_score(*pair) for pair in zip(rows[names].to_numpy(), rows.observed)]
        print(f"{peer[:-1]}: {in_words(table.assign(**rows[names], **{peer + 'score': scores}), peer)}")


if __name__ == "__main__":
    main()
