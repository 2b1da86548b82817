"""One task of a backtest: a whole fit to the data as they once stood, and its forecast."""

import pickle

import numpy as np

from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.settings import SamplerSettings
from tracefit.sim.network import Network

from . import forecast
from .outbreak import Outbreak
from .replay import futures
from .study import Study


def task_argument(study: Study, settings: SamplerSettings, seed: int, observed: Network, days: float) -> bytes:
    """No later case goes to the worker."""
    return pickle.dumps((study, settings, seed, observed.between(-study.model.warm_up, study.window.days), days))


def fit_and_forecast(pickled: bytes) -> list[float] | None:
    """The cases to come, at `forecast.LEVELS`; or None if no generation was completed."""
    study, settings, seed, observed, days = pickle.loads(pickled)
    if not (history := sample(Outbreak(study, observed), settings, seed)):
        return None
    last, end = history[-1], study.window.days
    cases = forecast.paths(futures(study, last.tally.particles, days, {}), end, np.array([end + days]))["detected"]
    levels = weighted.quantiles(cases[:, 0], forecast.shared_out(last.weights, len(cases)), forecast.LEVELS.tolist())
    return levels.astype(float).tolist()
