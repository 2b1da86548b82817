"""How far the additions improve the fit to real outbreaks, and the forecast of their last fifth.

    python benchmarks/outbreaks.py FOLDER [--simulations 20000]

FOLDER holds a folder for each outbreak, with its files and a fit.toml (docs/real-outbreaks.md). Each is fitted
on the first four fifths of its window, with the paper's model and with the additions, and reported on.
"""

import argparse
import datetime
from pathlib import Path
from typing import Any

import pandas as pd

import tracefit
from tracefit.config import loading, resolve
from tracefit.pipeline.cluster.clients import local_cluster
from tracefit.pipeline.epidemic.outbreak import compile_kernels
from tracefit.results import predictive
from tracefit.results.posterior import Posterior

ADDITIONS: dict[str, Any] = {
    "parameters.link_recording": {"prior": "uniform", "low": 0, "high": 1},
    "parameters.import_rate": {"prior": "loguniform", "low": 0.01, "high": 30},
    "parameters.contact_spread": {"prior": "uniform", "low": 0, "high": 6},
}
#: One change for each, at three fifths of the fitted window: the same rule for all, not a date from the news.
CHANGE = {name: {"prior": "loguniform", "low": 0.05, "high": 2} for name in ("contact_factor", "import_factor")}


def row(run: tracefit.Run, held_out: int) -> dict[str, Any]:
    posterior = Posterior(run.path)
    fitted = [epidemic.network for epidemic in posterior.replay()]
    checks = {
        c.name: c for c in predictive.compare(posterior.matched, fitted, posterior.weights, posterior.window.days)
    }
    found = {
        name: f"{checks[name].observed:.0f}: {checks[name].median:.0f} ({checks[name].low:.0f}-{checks[name].high:.0f})"
        for name in ("cases", "links", "largest_component")
    }
    score = tracefit.forecast(run, held_out).score or {}
    return found | {
        "last fifth": "{observed:.0f}: {q50:.0f} ({q05:.0f}-{q95:.0f})".format(**score),
        "interval score": round(score["interval_score"]),
        "line's": round(score["straight_line_score"]),
        "missed": " ".join(name for name, check in checks.items() if check.missed),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--simulations", type=int, default=20_000)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/outbreaks")
    options, rows = parser.parse_args(), {}
    compile_kernels()
    with local_cluster() as client:
        for config in sorted(options.folder.glob("*/fit.toml")):
            window = resolve.window_of(loading.load(config))
            held_out = round(window.days / 5)
            common = {
                "window.end": window.end - datetime.timedelta(held_out),
                "abc.max_simulations": options.simulations,
            }
            change = {"changes.later": {"on": window.moment(round(0.6 * (window.days - held_out)) + 1), **CHANGE}}
            for model, extra in (("paper", {}), ("additions", ADDITIONS | change)):
                out = options.out / f"{config.parent.name}-{model}.zarr"
                run = tracefit.fit(config, out, overrides=common | extra, client=client, resume_existing=True)
                tracefit.report(run, out.with_suffix(".html"), days=held_out)
                rows[config.parent.name, model] = row(run, held_out)
    print("observed: fitted median (90% range)")
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
