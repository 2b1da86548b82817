"""The numbers in the report that the summary and the forecast do not already hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..matching.distance import match
from ..pipeline import weighted
from ..pipeline.priors import Prior
from ..pipeline.window import known_labels
from ..posterior import Estimate, estimate
from ..results import Results
from ..sim.network import MODE
from ..sim.simulator import Epidemic


def _phi_at(results: Results, epidemics: Sequence[Epidemic], time: float) -> np.ndarray:
    known, window = known_labels(results.matched), results.study.window
    observed, *fitted = (
        window.growing(network.between(0, time), known).graph
        for network in (results.observed, *(epidemic.network for epidemic in epidemics))
    )
    return np.array([match(observed, graph, results.study.matching).phi for graph in fitted])


def network_table(results: Results, epidemics: Sequence[Epidemic], days: float) -> pd.DataFrame:
    """The paper's table: properties of the whole network, earlier cases included, at the window's end and later."""
    end, rows, has_mode = results.window.days, [], known_labels(results.matched)[MODE]
    for time in (end, end + days):
        seen = time <= max(results.observed.detected[-1], end)
        observed = results.observed.between(-np.inf, time).properties() if seen else {}
        if not has_mode:
            observed = {name: count for name, count in observed.items() if name not in ("spontaneous", "traced")}
        fitted = [results.earlier.followed_by(epidemic.network.between(0, time)).properties() for epidemic in epidemics]
        columns = {name: np.array([row[name] for row in fitted], float) for name in fitted[0]}
        if time == end and "distance" not in results.manifest["own"]:
            columns["phi"] = results.particles.epoch_phi[:, -1]
        elif seen:
            columns["phi"] = _phi_at(results, epidemics, time)
        for name, values in columns.items():
            mean, sd = weighted.mean_and_sd(values, results.weights)
            rows.append({"time": time, "property": name, "observed": observed.get(name), "mean": mean, "sd": sd})
    return pd.DataFrame(rows)


def headlines(results: Results, epidemics: Sequence[Epidemic], days: float) -> dict[str, Estimate]:
    end, weights = results.window.days, results.weights
    cases = [epidemic.network.between(0, end) for epidemic in epidemics]
    detected, undetected = np.array([len(network) for network in cases]), results.particles.hidden[:, 0]
    found = {
        "undetected": undetected,
        "found": 100 * detected / np.maximum(detected + undetected, 1),
        "traced": 100 * np.array([network.traced.sum() for network in cases]) / np.maximum(detected, 1),
        "next": np.array([len(epidemic.network) for epidemic in epidemics]) - detected,
    }
    values, (opens, closes) = results.parameters(), results.study.model.tracing_window
    found["reach"] = -100 * np.expm1(-values["tracing_rate"] * (closes - opens))
    return {name: estimate(column, weights) for name, column in found.items()}


def typical_particle(results: Results) -> int:
    """The one with the median Φ: a fair example, not the best."""
    median = weighted.quantiles(results.particles.phi, results.weights, [0.5])[0]
    return int(np.argmax(results.particles.phi == median))


def prior_in_words(prior: Prior | None) -> str:
    if prior is None:
        return "fixed"
    if prior.family in ("uniform", "loguniform"):
        return f"{prior.family}, {prior.low:g} to {prior.high:g}"
    return f"{prior.family}, mean {prior.mean:g}, sd {prior.sd:g}"


def flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
