"""Does `fit --from`, after one more day of real data, agree with a fresh fit?

    python -m benchmarks.real.updates FOLDER [--seeds 4]

FOLDER is as for forecasts.py. Each outbreak is taken at its backtest date with the most cases on the day. For each
seed, the day before is fitted, and then the day itself both from that and afresh. Gaps between posterior means are in
the fresh fits' posterior sds, on a log scale where a quantity is skewed. Two fresh fits differ by chance alone.
"""

import argparse
import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tracefit
from benchmarks.support import dated
from tracefit.pipeline.cluster.clients import local_cluster
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.sampler.weighted import mean_and_sd
from tracefit.pipeline.validation.calibration import on_error_scale
from tracefit.results.posterior import Posterior

OUTBREAKS = ("mers_korea", "covid_singapore", "covid_taiwan", "measles_hagelloch", "plague_mukden")
ANSWERS = ("undetected", "infections_averted")


def figures(run: tracefit.Run) -> list[dict[str, Any]]:
    posterior, table = Posterior(run.path), run.to_pandas()
    columns = {
        f"{kind}: {name}": on_error_scale(prior, posterior.parameters(raw)[name])
        for kind, raw in (("raw parameters", True), ("parameters as reported", False))
        for name, prior in posterior.study.priors.items()
    }
    columns |= {name: np.log1p(table[name].to_numpy()) for name in ANSWERS}
    about = {"simulations": posterior.status.simulations, "ess": 1 / (posterior.weights**2).sum()}
    about["adjusted"] = posterior.last.adjusted
    return [
        about | {"name": name} | dict(zip(("mean", "sd"), mean_and_sd(values, posterior.weights)))
        for name, values in columns.items()
    ]


def fits(data: Path, disease: str, day: str, seed: int, client: Any) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as name:
        folder, where = Path(name), {"client": client, "progress": False}
        config = dated.config_for(data, disease, str((pd.Timestamp(day) - pd.Timedelta(days=1)).date()), folder)
        old = tracefit.fit(config, folder / "old", overrides={"seed": seed}, **where)
        dated.write_files(data, day, folder)
        runs = {
            way: tracefit.fit(config, folder / way, overrides={"seed": own, "window.end": day}, from_run=start, **where)
            for way, own, start in (("updated", seed, old), ("fresh", 100 + seed, None))
        }
        about = {"outbreak": data.name, "seed": seed}
        return [about | {"way": way} | row for way, run in runs.items() for row in figures(run)]


def gaps(rows: pd.DataFrame) -> pd.Series:
    """For one quantity of one outbreak."""
    fresh, updated = rows[rows.way == "fresh"], rows[rows.way == "updated"]
    sd = fresh.sd.mean()
    pairs = {
        "fresh against fresh": itertools.combinations(fresh["mean"], 2),
        "updated against fresh": itertools.product(updated["mean"], fresh["mean"]),
    }
    squares = {name: np.mean([(a - b) ** 2 for a, b in some]) / sd**2 for name, some in pairs.items()}
    return pd.Series(squares | {"width": (updated.sd.mean() / sd) ** 2})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=4)
    options, rows = parser.parse_args(), []
    dates = pd.read_csv(options.folder / "backtest.csv").set_index("outbreak")
    compile_kernels()
    with local_cluster() as client:
        for name, seed in itertools.product(OUTBREAKS, range(options.seeds)):
            a_day = pd.read_csv(options.folder / name / "cases.csv").detected.value_counts()
            day = a_day.reindex(dates.last_day[name], fill_value=0).idxmax()
            rows += fits(options.folder / name, dates.disease[name].iloc[0], day, seed, client)
    table = pd.DataFrame(rows)
    print(table.groupby(["outbreak", "way"])[["simulations", "ess", "adjusted"]].mean().round(2).unstack().to_string())
    found = table.groupby(["outbreak", "name"])[["way", "mean", "sd"]].apply(gaps).reset_index()
    found["kind"] = found.name.str.split(":").str[0]
    for by in (["kind", "outbreak"], "kind"):
        print(np.sqrt(found.groupby(by).mean(numeric_only=True)).round(2).to_string())


if __name__ == "__main__":
    main()
