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
from tracefit.pipeline.sampler import algebra
from tracefit.pipeline.sampler.weighted import effective_size
from tracefit.pipeline.validation import calibration


def scored(
    given: curves.Prepared, truth: dict[str, float], over_if_silent: Callable[[float], bool | None] = lambda days: None
) -> list[dict[str, Any]]:
    study, rng = steered_by(given.study, given.observed, given.seed), np.random.default_rng(given.seed)
    last = sample(Outbreak(study, given.observed), given.settings, given.seed)[-1]
    rows = calibration.score_answers(study, given.observed, truth, last, rng, over_if_silent)
    about = {"adjusted": last.adjusted, "cases": len(given.observed), "ess": effective_size(last.weights)}
    spread = float(np.sqrt(algebra.covariance(last.trials.particles.position, last.weights).diagonal()).mean())
    return [row | about | {"spread": spread} for row in rows]  # the parameters' mean sd, where their priors' is 1


def kept(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    RESULTS.mkdir(exist_ok=True)
    rows.to_csv(RESULTS / f"{name}.csv", index=False)
    return rows
