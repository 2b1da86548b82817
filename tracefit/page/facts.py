"""The numbers in the report that the summary and the forecast do not already hold."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from tracefit.matching.distance import match
from tracefit.pipeline.sampler import weighted
from tracefit.pipeline.sampler.priors import Prior
from tracefit.results.intervals import Estimate, estimate
from tracefit.results.posterior import Posterior
from tracefit.sim.simulator import Epidemic


def _phi_at(posterior: Posterior, epidemics: Sequence[Epidemic], time: float) -> np.ndarray:
    known, window = posterior.matched.known_columns(), posterior.study.window
    observed, *fitted = (
        window.growing(network.between(0, time), known).graph
        for network in (posterior.observed, *(epidemic.network for epidemic in epidemics))
    )
    return np.array([match(observed, graph, posterior.study.matching).phi for graph in fitted])


def network_table(posterior: Posterior, epidemics: Sequence[Epidemic], days: float) -> pd.DataFrame:
    """The paper's table: properties of the whole network, earlier cases included, at the window's end and later."""
    end, rows, has_mode = posterior.window.days, [], "mode" in posterior.matched.known_columns()
    for time in (end, end + days):
        seen = time <= max(posterior.observed.detected[-1], end)
        observed = posterior.observed.between(-np.inf, time).properties() if seen else {}
        if not has_mode:
            observed = {name: count for name, count in observed.items() if name not in ("spontaneous", "traced")}
        fitted = [
            posterior.earlier.followed_by(epidemic.network.between(0, time)).properties() for epidemic in epidemics
        ]
        columns = {name: np.array([row[name] for row in fitted], float) for name in fitted[0]}
        if time == end and "distance" not in posterior.manifest["own"]:
            columns["phi"] = posterior.particles.epoch_phi[:, -1]
        elif seen:
            columns["phi"] = _phi_at(posterior, epidemics, time)
        for name, values in columns.items():
            mean, sd = weighted.mean_and_sd(values, posterior.weights)
            rows.append({"time": time, "property": name, "observed": observed.get(name), "mean": mean, "sd": sd})
    return pd.DataFrame(rows)


def headlines(posterior: Posterior, epidemics: Sequence[Epidemic], forecast: pd.DataFrame) -> dict[str, Estimate]:
    end, weights = posterior.window.days, posterior.weights
    cases = [epidemic.network.between(0, end) for epidemic in epidemics]
    detected, undetected = np.array([len(network) for network in cases]), posterior.reported.columns["undetected"]
    found = {
        "found": 100 * detected / np.maximum(detected + undetected, 1),
        "traced": 100 * np.array([network.traced.sum() for network in cases]) / np.maximum(detected, 1),
    }
    values, (opens, closes) = posterior.parameters(), posterior.study.model.tracing_window
    found["reach"] = -100 * np.expm1(-values["tracing_rate"] * (closes - opens)) * values.get("tracing_reach", 1.0)
    later = forecast[forecast.quantity == "detected"].iloc[-1]
    return {name: estimate(column, weights) for name, column in found.items()} | {"next": later.to_dict()}


def typical_particle(posterior: Posterior) -> int:
    """The one with the median Φ: a fair example, not the best."""
    median = weighted.quantiles(posterior.particles.phi, posterior.weights, [0.5])[0]
    return int(np.argmax(posterior.particles.phi == median))


def prior_in_words(prior: Prior) -> str:
    if prior.family in ("uniform", "loguniform"):
        return f"{prior.family}, {prior.low:g} to {prior.high:g}"
    return f"{prior.family}, mean {prior.mean:g}, sd {prior.sd:g}"


def with_whole_dates(text: str) -> Markup:
    """A browser would break a line at a date's hyphens."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))


def flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
