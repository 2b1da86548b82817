"""A whole fit of `init`'s config in this process, as `fit` would make it, and its answers beside a truth."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import RESULTS
from benchmarks.support import curves
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.steered import steered_by
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.forecast.scores import LEVELS, log_score
from tracefit.pipeline.sampler import algebra
from tracefit.pipeline.sampler.generation import Generation
from tracefit.pipeline.sampler.weighted import effective_size, quantiles
from tracefit.pipeline.validation import calibration


def fitted(given: curves.Prepared) -> tuple[Study, Generation]:
    study = steered_by(given.study, given.observed, given.seed)
    return study, sample(Outbreak(study, given.observed), given.settings, given.seed)[-1]


def scored(
    given: curves.Prepared, truth: dict[str, float], over_if_silent: Callable[[float], bool | None] = lambda days: None
) -> list[dict[str, Any]]:
    (study, last), rng = fitted(given), np.random.default_rng(given.seed)
    rows = calibration.score_answers(
        calibration.answered(study, given.observed, last), truth, last, rng, over_if_silent
    )
    about = {"adjusted": last.adjusted, "cases": len(given.observed), "ess": effective_size(last.weights)}
    spread = float(np.sqrt(algebra.covariance(last.trials.particles.position, last.weights).diagonal()).mean())
    return [row | about | {"spread": spread} for row in rows]  # the parameters' mean sd, where their priors' is 1


def log_scored(values: np.ndarray, weights: np.ndarray, truth: float) -> dict[str, float]:
    """A count's median and 90% interval, and its weighted interval score on log(1 + count)."""
    levels = quantiles(values, weights, LEVELS.tolist())
    found = {"truth": truth, "q05": levels[0], "q50": levels[2], "q95": levels[-1]}
    return found | {"covered": levels[0] <= truth <= levels[-1], "score": log_score(levels, truth)}


def compared(rows: pd.DataFrame, by: list[str]) -> str:
    """A table of `log_scored` rows. Its last column is the standard error of the gap to the first method's score."""
    rows = rows.assign(ratio=(rows.q50 + 1) / (rows.truth + 1))
    gaps = rows.score - rows.groupby([*by, "index"]).score.transform("first")
    groups = rows.assign(error=np.abs(np.log(rows.ratio)), gap=gaps).groupby([*by, "method"], sort=False)
    columns = {"outbreaks": ("ratio", "size"), "median ratio": ("ratio", "median"), "log error": ("error", "mean")}
    return (
        groups.agg(**columns, hold=("covered", "mean"), score=("score", "mean"), se=("gap", "sem")).round(2).to_string()
    )


def kept(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    RESULTS.mkdir(exist_ok=True)
    rows.to_csv(RESULTS / f"{name}.csv", index=False)
    return rows
