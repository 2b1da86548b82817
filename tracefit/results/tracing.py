"""How much of the outbreak was found, and how much of that by tracing."""

from collections.abc import Sequence

import numpy as np

from tracefit.pipeline.answers.intervals import Estimate, estimate
from tracefit.sim.network import Network

from .posterior import Posterior


def shares(posterior: Posterior, cases: Sequence[Network], undetected: np.ndarray) -> dict[str, Estimate]:
    """In percent: the infections that were `found`, the cases that were `traced`, and tracing's `reach`."""
    detected, traced = np.array([[len(network), network.traced.sum()] for network in cases]).T
    values, (opens, closes) = posterior.parameters(), posterior.study.model.tracing_window
    found = {
        "found": 100 * detected / np.maximum(detected + undetected, 1),
        "traced": 100 * traced / np.maximum(detected, 1),
        "reach": -100 * np.expm1(-values["tracing_rate"] * (closes - opens)) * values.get("tracing_reach", 1.0),
    }
    return {name: estimate(column, posterior.weights) for name, column in found.items()}
