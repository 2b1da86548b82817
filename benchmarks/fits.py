"""A whole fit of `init`'s config in this process, as `fit` would make it, and its answers beside a truth."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import curves
import numpy as np
import pandas as pd

from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic import calibration
from tracefit.pipeline.epidemic.outbreak import Outbreak
from tracefit.pipeline.epidemic.steered import steered_by

RESULTS = Path(__file__).parent / "results"


def scored(
    given: curves.Prepared, truth: dict[str, float], over_if_silent: Callable[[float], bool | None] = lambda days: None
) -> list[dict[str, Any]]:
    study, rng = steered_by(given.study, given.observed, given.seed), np.random.default_rng(given.seed)
    last = sample(Outbreak(study, given.observed), given.settings, given.seed)[-1]
    rows = calibration.score_answers(study, given.observed, truth, last, rng, over_if_silent)
    return [row | {"adjusted": last.adjusted, "cases": len(given.observed)} for row in rows]


def kept(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    RESULTS.mkdir(exist_ok=True)
    rows.to_csv(RESULTS / f"{name}.csv", index=False)
    return rows
