"""Whether the chance that a case's infector is not in the file is calibrated, beside the simplest estimate.

    python -m benchmarks.accuracy.unseen [--outbreaks 24] [--first 0] [--simulations N]

The outbreaks are listed.py's, fitted with `init`'s config. Every other one has only dates and links. The cases that
count are those for which the file names no infector. The simplest estimate gives them all the share of cases that have
no known infector, as if that were the share of infections that are missed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np
import pandas as pd

from benchmarks.support import curves, fits, listed
from tracefit.pipeline.answers import infectors, quantities
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.links.infectors import infer
from tracefit.pipeline.workers import in_threads
from tracefit.sim.columns import UNKNOWN


def scored(index: int, simulations: int | None) -> pd.DataFrame:
    one, files = listed.outbreak(index), ("whole", "plain")[index // 4 % 2]
    settings = {"abc.max_simulations": simulations} if simulations else {}
    tables = one.plain if files == "plain" else (one.cases, one.contacts)
    given = curves.prepared(*tables, one.team.disease, one.last_day, settings, whole=True)
    (study, last), cases = fits.fitted(given), given.observed
    replayed = quantities.replayed(study, cases, last.trials.particles, np.zeros(0), {}, in_threads)
    periods, epidemics = infectors.periods(study, 0.0), quantities.in_hindsight(replayed, last.weights)
    outside, share = infectors.not_in_file(cases, study.window.days, periods[0], epidemics)
    found = infer(cases, *periods, outside, given.whereabouts).candidates
    place = {name: at for at, name in enumerate(given.ids)}
    sources = [one.run.people[int(name[1:])].infector for name in given.ids]
    truth = np.array([place.get(f"P{source and source.id}", UNKNOWN) for source in sources])
    blanks = found.taken((found.infector == UNKNOWN) & (cases.column("names_non_case") != 1)[found.case])
    columns = {"stated": blanks.chance, "missed": truth[blanks.case] == UNKNOWN}
    columns["interval holds"] = share["q05"] <= columns["missed"].mean() <= share["q95"]
    columns["interval's width"] = share["q95"] - share["q05"]
    return pd.DataFrame(columns).assign(
        index=index, files=files, simplest=(found.infector == UNKNOWN).sum() / len(cases)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outbreaks", type=int, default=24)
    parser.add_argument("--first", type=int, default=0, help="the first seed; those from 100 on are for tuning")
    parser.add_argument("--simulations", type=int, help="by default, as many as init chooses")
    options = parser.parse_args()
    compile_kernels()
    with ProcessPoolExecutor() as pool:
        seeds = range(options.first, options.first + options.outbreaks)
        rows = fits.kept(pd.concat(pool.map(scored, seeds, repeat(options.simulations))), "unseen")
    for name in ("stated", "simplest"):
        rows[f"{name}: Brier"] = (rows[name] - rows.missed) ** 2
    bands = rows.groupby(["files", pd.cut(rows.stated, np.linspace(0, 1, 6), include_lowest=True)], observed=True)
    print(bands[["stated", "missed"]].mean().assign(cases=bands.size()).round(2).to_string(), end="\n\n")
    each = rows.groupby(["files", "index"]).mean()
    each = each.assign(**{f"{name}: off by": (each[name] - each.missed).abs() for name in ("stated", "simplest")})
    print("Means over outbreaks:", each.groupby("files").mean().T.round(3).to_string(), sep="\n")
    if len(each) > 2:
        print(f"An outbreak's stated share rises by {np.polyfit(each.missed, each.stated, 1)[0]:.2f} with the truth's.")


if __name__ == "__main__":
    main()
