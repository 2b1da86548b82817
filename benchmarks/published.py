"""The answers for each whole real outbreak, beside the R of Cori et al. (2013).

    python benchmarks/published.py [--runs DIR]

It reads the runs that outbreaks.py left. Cori's R is as EpiEstim gives it by default: a gamma prior of mean 5 and sd 5,
the cases of a week (of a serial interval, if that is longer), and imports that infect but are not infected. Its cases
were infected earlier, so beside it stands our R over those earlier days.
"""

import argparse
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tracefit
from tracefit.config.diseases import DISEASES, Disease
from tracefit.results.estimates import Estimate, estimate
from tracefit.results.posterior import Posterior

SHOWN = ("reproduction_number", "dispersion", "share_causing_80", "serial_interval", "undetected_recovered")


def in_words(found: Estimate) -> str:
    return "{q50:.3g} ({q05:.2g}–{q95:.3g})".format(**found)


def cori(posterior: Posterior, disease: Disease, last: int, days: int) -> Estimate:
    cases = posterior.observed
    local = np.ones(len(cases), bool) if cases.imported is None else cases.imported != 1
    scale = disease.serial_sd**2 / disease.serial_interval
    serial = stats.gamma(disease.serial_interval / scale, scale=scale)
    pressure = (serial.cdf(last - cases.detected + 0.5) - serial.cdf(last - days - cases.detected + 0.5)).sum()
    count = (local & (cases.detected > last - days) & (cases.detected <= last)).sum()
    return dict(zip(("q05", "q50", "q95"), stats.gamma.ppf((0.05, 0.5, 0.95), 1 + count, scale=1 / (0.2 + pressure))))


def row(folder: Path) -> dict[str, str]:
    disease = DISEASES[re.search(r"Based on ([\w-]+):", (folder / "fit.toml").read_text())[1]]
    posterior, summary = Posterior(folder / "run.zarr"), tracefit.summary(folder / "run.zarr")
    end, days, cases = int(posterior.window.days), max(7, math.ceil(disease.serial_interval)), posterior.matched
    lag = disease.incubation + (0 if cases.onset is None else np.nanmedian(cases.detected - cases.onset))
    then = (posterior.moments > end - lag - days) & (posterior.moments <= end - lag)
    return {
        **{name: in_words(summary.derived[name]) for name in SHOWN},
        "R under 1": f"{summary.derived['reproduction_under_1']['mean']:.0%}",
        "R then": in_words(estimate(posterior.derived.reproduction[:, then].mean(axis=1), posterior.weights)),
        "Cori's R": in_words(cori(posterior, disease, end, days)),
        **{name: in_words(summary.parameters[name]) for name in ("incubation_period", "come_forward")},
        "over": f"{summary.derived['over']['mean']:.0%}, {summary.over_given_last_case:.0%}",
        "over by": f"{summary.over_by}, from {posterior.window.end}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path(__file__).parent / "results/outbreaks")
    folders = sorted(parser.parse_args().runs.iterdir())
    print(pd.DataFrame({folder.name: row(folder) for folder in folders}).to_string())
