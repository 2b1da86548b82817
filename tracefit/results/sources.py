"""Where each headline answer comes from: the data, partly the data, or an assumption.

An answer is set beside what the priors alone would give. The more it has narrowed or moved, the more is the data's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tracefit.pipeline.curve.priors import PRIOR
from tracefit.pipeline.epidemic.steered import dispersion_prior
from tracefit.pipeline.links.fitting import serial_interval_prior
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import MODE

from . import direct
from .intervals import Estimate, estimate, of_draws
from .posterior import Posterior

DATA, PARTLY, ASSUMED = "data", "partly", "assumed"
WORDS = {DATA: "From the data", PARTLY: "Partly from the data", ASSUMED: "Assumed"}
#: The headline answers, and what each is called.
TITLES = {
    "reproduction_number": "R now",
    "over": "the chance that it is over",
    "undetected": "the undetected",
    "dispersion": "k",
    "serial_interval": "the serial interval",
    "infections_averted": "infections averted",
}
COUNTS = ("undetected", "infections_averted")
#: An interval that is under the first share of the prior's is the data's, and over the second, the prior's;
NARROW, WIDE = 0.5, 0.8
#: unless its median has moved by this many of the prior's sds.
FAR, NEAR = 2.5, 0.5


def _by_comparison(fit: Estimate, prior: Estimate, least: float) -> str:
    """On a log scale, with `least` added."""
    (low, middle, high), (prior_low, prior_middle, prior_high) = (
        np.log(np.maximum([one[q] for q in ("q05", "q50", "q95")], 0) + least) for one in (fit, prior)
    )
    if prior_high == prior_low:
        return ASSUMED
    width, moved = np.array([high - low, 3.29 * abs(middle - prior_middle)]) / (prior_high - prior_low)
    return DATA if width < NARROW or moved > FAR else ASSUMED if width > WIDE and moved < NEAR else PARTLY


def _priors(posterior: Posterior) -> dict[str, Estimate]:
    found = {name: of_draws(column) for name, column in posterior.under_the_priors.items()}
    if (settings := posterior.study.curve_settings) is None:
        return found
    cases = posterior.observed.between(-np.inf, posterior.window.days)
    imported = int(cases.is_imported.sum())
    found["reproduction_number"] = estimate(*PRIOR.reproduction(imported, len(cases) - imported, len(settings.changes)))
    if posterior.tree is not None:
        found["dispersion"] = of_draws(dispersion_prior(posterior.study))
        found["serial_interval"] = of_draws(serial_interval_prior(settings))
    return found


def _of_reproduction(posterior: Posterior, derived: Mapping[str, Estimate], source: str) -> tuple[str, str]:
    if posterior.curve is None:
        return source, "With no [curve] table, it leans on the priors."
    leans = abs(derived["reproduction_under_1"]["mean"] - 0.5) >= 0.2  # the prior gives a half
    why = "Today's infections are not cases yet, so it is carried forward from the days that the data show."
    return ASSUMED if source == ASSUMED and not leans else PARTLY, why


def _of_undetected(posterior: Posterior, derived: Mapping[str, Estimate], source: str) -> tuple[str, str]:
    if posterior.curve is None:
        return source, ""
    if derived["undetected_recovered"]["q50"] > 0.8 * derived["undetected"]["q50"] and source == ASSUMED:
        return ASSUMED, "Most would have recovered unnoticed. A survey of missed infections would set come_forward."
    return PARTLY, "It follows the recent cases, but how many never come forward is mostly assumed."


def _of_spread(posterior: Posterior, name: str, source: str) -> tuple[str, str]:
    if not len(posterior.matched.links):
        return ASSUMED, "The file has no links."
    tree, onsets = posterior.tree, posterior.matched.onset
    why = "The links are not taken as who infected whom, so it rests on the model's way of making them."
    if tree is not None:
        why = f"It rests on {tree.sample.offspring.sum():,} known infections."
    if name == "serial_interval" and not (onsets is not None if tree is None else tree.sample.by_onset):
        return PARTLY if source == DATA else source, "It rests on the dates of reports, for few links have onsets."
    return source, why


def _of_tracing(posterior: Posterior, source: str) -> tuple[str, str]:
    modes = posterior.matched.labels[:, MODE]
    if not posterior.study.fixed.get("tracing_rate", 1) or not posterior.study.fixed.get("tracing_reach", 1):
        return ASSUMED, "The config has no tracing."
    if (modes == UNKNOWN).all():
        return (
            ASSUMED,
            "The file does not say whether anyone was traced. A column 'mode', of traced or spontaneous, would.",
        )
    if not posterior.observed.between(-np.inf, posterior.window.days).traced.any():
        return DATA if posterior.curve is not None else source, "No case was found by tracing."
    told = f"{(modes == 1).sum():,} of {(modes != UNKNOWN).sum():,} cases were found by tracing"
    return PARTLY, f"{told}, but how much quarantine prevents is mostly assumed."


def sources_of(posterior: Posterior, derived: Mapping[str, Estimate]) -> dict[str, dict[str, Any]]:
    priors, directly, found = _priors(posterior), direct.estimates(posterior), {}
    for name in (name for name in TITLES if name in derived):
        prior, why = priors.get(name) or None, ""
        source = _by_comparison(derived[name], prior, 1.0 if name in COUNTS else 1e-3) if prior else PARTLY
        if name == "reproduction_number":
            source, why = _of_reproduction(posterior, derived, source)
        elif name == "over":
            source, why = PARTLY, "It follows the last cases' dates, given the periods and the share that go unseen."
        elif name == "undetected":
            source, why = _of_undetected(posterior, derived, source)
        elif name == "infections_averted":
            source, why = _of_tracing(posterior, source)
        else:
            source, why = _of_spread(posterior, name, source)
        found[name] = {"source": source, "why": why, "prior": prior, "direct": directly.get(name)}
    return found
