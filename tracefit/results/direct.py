"""The simplest estimates that the file allows, to stand beside ours."""

from typing import Any

import numpy as np
from scipy import special

from tracefit.pipeline.links import direct

from .posterior import Posterior

#: With fewer cases expected at R = 1 than this, a ratio of counts says next to nothing.
FEWEST_EXPECTED = 3.0
METHODS = {
    "dispersion": "a negative binomial for how many each of the earlier cases infected",
    "serial_interval": "the mean gap from the earlier cases to those that they infected",
}


def _entry(found: direct.Direct, method: str) -> dict[str, Any]:
    return {"q05": found.low, "q50": found.value, "q95": found.high, "method": method}


def _reproduction(posterior: Posterior) -> dict[str, Any] | None:
    """That of Cori et al. (2013), with EpiEstim's prior. Imports infect, but are not infected."""
    assert posterior.study.curve_settings is not None
    end, generation = posterior.window.days, posterior.study.curve_settings.generation
    cases, days = posterior.observed.between(-np.inf, end), 7 * max(round(generation.mean / 7), 1)
    ages, local = end - cases.detected, ~cases.is_imported
    expected = (generation.over_by(ages + 0.5) - generation.over_by(ages + 0.5 - days)).sum()
    if expected < FEWEST_EXPECTED:
        return None
    bounds = special.gammaincinv(1 + ((ages < days) & local).sum(), (0.05, 0.5, 0.95)) / (0.2 + expected)
    method = f"EpiEstim's method on the last {days} days' cases, which were infected some time ago"
    return _entry(direct.Direct(*bounds.tolist()), method)


def estimates(posterior: Posterior) -> dict[str, dict[str, Any]]:
    """By the answer's name. They need the generation time of a `[curve]` table."""
    if (settings := posterior.study.curve_settings) is None:
        return {}
    found = {"reproduction_number": _reproduction(posterior)}
    for name, method in METHODS.items() if (tree := posterior.tree) is not None else ():
        assert tree is not None
        value = getattr(direct, name)(tree.sample, settings.generation)
        found[name] = value and _entry(value, method)
    return {name: entry for name, entry in found.items() if entry}
