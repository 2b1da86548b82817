"""k and the serial interval where they are known, and what the links, their directions and Φ are each worth.

    python -m benchmarks.accuracy.links [--outbreaks 40] [--first 0] [--only KIND]

The outbreaks are known.py's, on all its courses, with k from 0.1 to 5 and generation times from 0.6 to 1.6 times
COVID-19's. Each is fitted from `init --disease covid-19`. The direct estimates are those that `summary` shows.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, known
from tracefit.config.diseases import DISEASES
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.epidemic.steered import tree_for
from tracefit.pipeline.links import direct

#: With directions, the ABC has no say in these two answers, so Φ is judged without them.
KINDS = {
    "directed": {},
    "direct estimates": {},
    "undirected": {},
    "undirected, no threshold on Φ": {"abc.phi_quantile": 1},
    "undirected, Φ halves each generation": {"abc.phi_quantile": 0.5},
    "no links": {},
}


def _outbreak(index: int) -> tuple[known.Known, dict[str, float]]:
    rng = np.random.default_rng(index)
    k, slower = float(np.exp(rng.uniform(np.log(0.1), np.log(5)))), rng.uniform(0.6, 1.6)
    found = known.outbreak(list(known.COURSES)[index % len(known.COURSES)], index, k=k, slower=slower)
    return found, {"dispersion": k, "serial_interval": slower * DISEASES[found.disease].serial_interval}


def _links(found: known.Known, kind: str, index: int) -> pd.DataFrame:
    if kind.startswith("undirected"):
        return pd.DataFrame(np.random.default_rng(index).permuted(found.links.to_numpy(), axis=1), columns=["a", "b"])
    return found.links[: 0 if kind == "no links" else None]


def scored(kind: str, index: int) -> list[dict[str, Any]]:
    (found, truth), began = _outbreak(index), time.process_time()
    links = _links(found, kind, index).set_axis(["source", "target"], axis=1)
    given = curves.prepared(found.cases, links, found.disease, found.last_day, KINDS[kind])
    if (tree := tree_for(given.study, given.observed)) is None:
        bands = {row["name"]: [row[q] for q in ("q05", "q50", "q95")] for row in fits.scored(given, truth)}
    elif kind == "direct estimates":
        bands = {name: getattr(direct, name)(tree.sample, given.study.curve_settings.generation) for name in truth}
    else:
        bands = {name: np.quantile(getattr(tree, name), (0.05, 0.5, 0.95)) for name in truth}
    about = {"kind": kind, "index": index, "as a tree": tree is not None, "seconds": time.process_time() - began}
    return [about | {"name": n, "truth": truth[n]} | dict(zip(("q05", "q50", "q95"), bands[n])) for n in truth]


def figures(rows: pd.DataFrame) -> dict[str, str]:
    k, interval = (rows[rows.name == name] for name in ("dispersion", "serial_interval"))
    k_errors, errors = np.abs(np.log(k.q50 / k.truth)), np.abs(interval.q50 / interval.truth - 1)
    return {
        "k is off by": f"{np.exp(k_errors.mean()):.2f}x ± {np.exp(k_errors.mean()) * k_errors.sem():.2f}",
        "k holds": f"{k.truth.between(k.q05, k.q95).mean():.0%}",
        "k's slope": f"{np.polyfit(np.log(k.truth), np.log(k.q50), 1)[0]:.2f}",
        "the interval by": f"{errors.mean():.1%} ± {errors.sem():.1%}",
        "it holds": f"{interval.truth.between(interval.q05, interval.q95).mean():.0%}",
        "its slope": f"{np.polyfit(np.log(interval.truth), np.log(interval.q50.clip(0.1)), 1)[0]:.2f}",
        "read as a tree": f"{k['as a tree'].sum()} of {len(k)}",
        "CPU s": f"{k.seconds.mean():.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 1000 on are for tuning")
    parser.add_argument("--only", action="append", choices=KINDS, metavar="KIND")
    options, table = parser.parse_args(), {}
    indices = range(options.first, options.first + options.outbreaks)
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        for kind in options.only or KINDS:
            rows = [row for rows in pool.map(scored, [kind] * len(indices), indices) for row in rows]
            table[kind] = figures(fits.kept(pd.DataFrame(rows), f"links-{list(KINDS).index(kind)}"))
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main()
