"""One task of a backtest: a fit to the data as they once stood, and its forecast."""

import pickle

import numpy as np

from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.epidemic.problem.outbreak import Outbreak
from tracefit.pipeline.epidemic.steered import steered_by
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.forecast.cases import case_forecast, running_totals
from tracefit.pipeline.forecast.forecaster import Forecaster
from tracefit.pipeline.forecast.scores import LEVELS
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.settings import SamplerSettings
from tracefit.sim.network import Network


def task_argument(study: Study, settings: SamplerSettings, seed: int, observed: Network, days: float) -> bytes:
    """No later case goes to the worker."""
    first = -np.inf if study.curve_settings else -study.model.warm_up
    return pickle.dumps((study, settings, seed, observed.between(first, study.window.days), days))


def fit_and_forecast(pickled: bytes) -> list[float] | None:
    """The cases to come, at `LEVELS`; or None if no generation was completed."""
    study, settings, seed, observed, days = pickle.loads(pickled)
    study, end = steered_by(study, observed, seed), study.window.days
    if study.curve is not None and not study.changes_later:
        cases = running_totals(case_forecast(study, observed, days), np.array([days]))  # the ABC has no say
        weights = np.full(len(cases), 1 / len(cases))
    elif history := sample(Outbreak(study, observed), settings, seed):
        fitted = history[-1].trials.particles, history[-1].weights
        _, counts, weights = Forecaster(study, observed, *fitted, np.array([end, end + days])).paths({})
        cases = counts["detected"]
    else:
        return None
    return weighted.quantiles(cases[:, -1], weights, LEVELS.tolist()).astype(float).tolist()
