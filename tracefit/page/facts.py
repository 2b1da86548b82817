"""Priors, dates and settings as the report writes them."""

import re
from typing import Any

from markupsafe import Markup, escape

from tracefit.pipeline.sampler.priors import Prior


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
