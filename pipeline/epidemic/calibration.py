"""Simulation-based calibration (Talts et al., 2018): fit data whose truth is known, and see where it falls."""

import pickle
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tracefit.errors import InputError
from tracefit.pipeline.coordinator import sample
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.generation import Generation
from tracefit.pipeline.sampler.priors import Prior, Priors, values_at
from tracefit.pipeline.sampler.settings import SamplerSettings
from tracefit.sim import events
from tracefit.sim.network import UNKNOWN
from tracefit.sim.simulator import Epidemic, Simulator
from tracefit.sim.streams import stream_key

from . import forecast
from .outbreak import Outbreak
from .replay import replay
from .study import Study

AHEAD = 0.2  # forecasts are scored this share of the window past its end


def draw(priors: Priors, seed: int, *stream: int | str) -> dict[str, float]:
    scores = np.random.default_rng(stream_key(seed, *stream)).standard_normal((1, len(priors)))
    return dict(zip(priors, values_at(priors, scores)[0].tolist()))


def draw_truth(study: Study, seed: int, index: int) -> tuple[dict[str, float], Epidemic]:
    """Parameters and their epidemic, given that it has a case in the window, as any data to fit must."""
    simulate, end = Simulator(study.model, study.max_events), study.window.days
    for attempt in range(1000):
        truth = draw(study.priors, seed, "truth", index, attempt)
        epidemic = simulate({**study.fixed, **truth}, (1 + AHEAD) * end, stream_key(seed, "data", index, attempt))
        if epidemic.ending == events.COMPLETE and len(epidemic.network.between(0, end)):
            return truth, epidemic._replace(network=study.window.as_recorded(epidemic.network))
    raise InputError("These priors hardly ever give an outbreak with a case in the window and within max_events.")


def on_error_scale(prior: Prior, values: Any) -> np.ndarray:
    """Parameters whose priors are skewed are compared on a log scale."""
    skewed = prior.family in ("gamma", "loguniform") and not prior.integer
    return np.log(np.maximum(values, 1e-300)) if skewed else np.asarray(values, float)


def _placing(name: str, values: np.ndarray, weights: np.ndarray, truth: float) -> dict[str, Any]:
    low, median, high = weighted.quantiles(values, weights, (0.05, 0.5, 0.95)).tolist()
    found = {"name": name, "truth": truth, "q05": low, "q50": median, "q95": high}
    return found | {"covered": low <= truth <= high, "rank": weighted.rank(values, weights, truth)}


def score_parameters(
    priors: Priors, truth: dict[str, float], posterior: np.ndarray, weights: np.ndarray
) -> list[dict[str, Any]]:
    """For each parameter, where the truth falls, and the errors of posterior and prior means in prior sds."""
    rows = []
    for (name, prior), values in zip(priors.items(), posterior.T):
        grid, target = on_error_scale(prior, prior.grid()), on_error_scale(prior, truth[name])
        means = {"error": weights @ on_error_scale(prior, values), "prior_error": grid.mean()}
        errors = {key: float((mean - target) / (grid.std() or 1.0)) for key, mean in means.items()}
        rows.append(_placing(name, values, weights, truth[name]) | errors)
    return rows


def score_fit(
    study: Study, truth: dict[str, float], epidemic: Epidemic, history: Sequence[Generation]
) -> list[dict[str, Any]]:
    """Rows for the parameters, the undetected count and the forecasts."""
    last, end = history[-1], study.window.days
    particles, weights, horizon = last.tally.particles, last.weights, np.array([(1 + AHEAD) * end])
    rows = score_parameters(study.priors, truth, last.posterior, weights)
    rows.append(_placing("undetected", particles.hidden[:, 0], weights, float(epidemic.undetected_at(end))))
    actual = forecast.paths([epidemic], end, horizon)
    for name, values in forecast.paths(replay(study, particles, AHEAD * end, {}), end, horizon).items():
        row = _placing(f"forecast {name}", values[:, 0], weights, float(actual[name][0, 0]))
        row["interval_score"] = float(forecast.interval_score(row["q05"], row["q95"], row["truth"]))
        if name == "detected":
            line = np.array(forecast.straight_line(epidemic.network.detected, end, AHEAD * end))
            row["line_score"] = float(forecast.interval_score(line[0], line[1], row["truth"]))
        rows.append(row)
    return rows


def fit_truth(pickled: bytes, index: int) -> list[dict[str, Any]]:
    """One task of a calibration: a whole fit. It gives no rows if no generation was completed."""
    study, settings, seed, known = pickle.loads(pickled)
    truth, epidemic = draw_truth(study, seed, index)
    observed = epidemic.network.between(0, study.window.days)
    observed = replace(observed, labels=np.where(known, observed.labels, UNKNOWN).astype(np.int8))
    history = sample(Outbreak(study, observed), settings, stream_key(seed, "fit", index))
    if not history:
        return []
    about = {"replicate": index, "ess": weighted.effective_size(history[-1].weights), "generations": len(history)}
    return [about | row for row in score_fit(study, truth, epidemic, history)]


def task_argument(study: Study, settings: SamplerSettings, seed: int, known: np.ndarray) -> bytes:
    """`known` says which labels the simulated data keep."""
    return pickle.dumps((study, settings, seed, known))
