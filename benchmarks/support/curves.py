"""The curve that `fit` would store for `init`'s config. R and the forecast of cases come from it alone, with no ABC."""

import logging
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tracefit
from tracefit.config import loading, resolve
from tracefit.files import linelist
from tracefit.pipeline.curve.draws import Curve
from tracefit.pipeline.curve.fitting import fit_curve
from tracefit.pipeline.curve.priors import PRIOR, CurvePrior
from tracefit.pipeline.epidemic.steered import settings_for
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.links.whereabouts import Whereabouts
from tracefit.pipeline.sampler.settings import SamplerSettings
from tracefit.sim.network import Network


class Prepared(NamedTuple):
    study: Study
    observed: Network
    seed: int
    settings: SamplerSettings
    whereabouts: Whereabouts = Whereabouts()
    ids: Sequence[str] = ()

    def curve(self, prior: CurvePrior = PRIOR) -> Curve:
        settings = settings_for(self.study, self.observed)
        return fit_curve(self.observed, self.study.window.days, settings, self.seed, prior)


def prepared(
    cases: pd.DataFrame,
    links: pd.DataFrame,
    disease: str | None,
    last_day: str,
    settings: Mapping[str, Any] = {},
    whole: bool = False,
    contact_ids: bool = False,
) -> Prepared:
    """Links to people who are not among the cases are kept only if the files are to be `whole`."""
    logging.getLogger("tracefit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "cases.csv"), Path(folder, "contacts.csv")
        for table, path in zip((cases, links if whole else links[links.isin(set(cases.id)).all(axis=1)]), files):
            table.to_csv(path, index=False)
        overrides = {"window.end": last_day, **settings}
        config = loading.load(
            tracefit.init(*files, out=Path(folder, "fit.toml"), disease=disease, overrides=overrides).path
        )
        found = linelist.read(config, contact_ids=contact_ids).trusted(config.window)
    observed = resolve.in_window_time(found.network, resolve.window_of(config))
    study = resolve.study_of(config, observed)
    return Prepared(study, observed, config.seed, resolve.sampler_settings(config), found.whereabouts, found.ids)


def real(folder: Path, row: Any, without: tuple[str, ...] = ()) -> Prepared:
    """For a row of backtest.csv, from the files as they stood on its last day."""
    cases, links = (pd.read_csv(folder / row["outbreak"] / name, dtype=str) for name in ("cases.csv", "contacts.csv"))
    cases = cases[cases.detected <= row["last_day"]].drop(columns=list(without), errors="ignore")
    return prepared(cases, links, None if "disease" in without else row["disease"], row["last_day"])


def chosen_without_each(outbreaks: pd.Series, losses: np.ndarray) -> np.ndarray:
    """For each row, the candidate with the least loss on the other outbreaks. `losses` are [row, candidate]."""
    return np.array([losses[(outbreaks != name).to_numpy()].sum(axis=0).argmin() for name in outbreaks])


def standard_error(outbreaks: pd.Series, above: np.ndarray, below: np.ndarray) -> float:
    """Of a ratio of sums, by resampling whole outbreaks."""
    sums = pd.DataFrame({"above": above, "below": below}).groupby(outbreaks.to_numpy()).sum().to_numpy()
    picked = sums[np.random.default_rng(0).integers(len(sums), size=(2000, len(sums)))].sum(axis=1)
    return float(np.std(picked[:, 0] / picked[:, 1]))
