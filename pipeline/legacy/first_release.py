"""Configs that release 0.1.0's `init` wrote, which keep that release's way of reading.

It took no column for a class unless told, and any word of a cell of links for an id. Those configs name no version, so
they are known by a comment that only they have, or by their priors.
"""

from collections.abc import Mapping
from typing import Any

COMMENT = "earlier cases count as already detected"
FAMILIES = {
    "initial_infected": "loguniform",
    "keep_partner": "uniform",
    "detection_rate": "gamma",
    "tracing_rate": "gamma",
    "contact_rate": "gamma",
    "transmission": "uniform",
}


def _has_its_priors(tables: Mapping[str, Any]) -> bool:
    window, parameters = tables.get("window"), tables.get("parameters")
    if not (isinstance(window, Mapping) and isinstance(parameters, Mapping)) or "ahead" in window:
        return False
    families = {name: prior.get("prior") for name, prior in parameters.items() if isinstance(prior, Mapping)}
    return families == FAMILIES and parameters["transmission"].get("low") == 0


def with_its_rules(tables: dict[str, Any], text: str = "") -> dict[str, Any]:
    """`text` is that of the config's file."""
    data = tables.get("data")
    if isinstance(data, Mapping) and {"id", "detected"} <= data.keys() and (COMMENT in text or _has_its_priors(tables)):
        return tables | {"data": {"rules": "0.1", **data}}
    return tables
