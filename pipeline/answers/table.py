"""The answers, and what is done alike for all of them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Wording

from .answer import ASSUMED, DATA, PARTLY, Columns, Fitted, Followed
from .averted import Averted
from .dispersion import Dispersion
from .ending import Over
from .intervals import Estimate, of_draws
from .reproduction import Reproduction
from .serial_interval import SerialInterval
from .undetected import Undetected

#: In the order of `export`'s columns, so a new one goes last. An answer may use the columns of those before it.
ANSWERS = (Undetected(), Reproduction(), Over(), Dispersion(), SerialInterval(), Averted())
BY_RANK = sorted(ANSWERS, key=lambda answer: answer.rank)
QUANTITIES = {name: quantity for answer in ANSWERS for name, quantity in answer.quantities.items()}


def answers_of(followed: Followed, skipped: Collection[str] = ()) -> dict[str, float]:
    """Every quantity in one epidemic, but those of the `skipped` answers."""
    found: dict[str, float] = {}
    for answer in ANSWERS:
        found |= dict.fromkeys(answer.quantities, np.nan) if answer.name in skipped else answer.in_epidemic(followed)
    return found | {name: float(f"{float(found[name]):.7g}") for name in QUANTITIES}


def _by_comparison(fit: Estimate, prior: Estimate, least: float) -> str:
    """The more an estimate has narrowed or moved, on the scale of log(`least` + value), the more it is the data's."""
    (low, middle, high), (prior_low, prior_middle, prior_high) = (
        np.log(np.maximum([one[q] for q in ("q05", "q50", "q95")], 0) + least) for one in (fit, prior)
    )
    if prior_high == prior_low:
        return ASSUMED
    width, moved = np.array([high - low, 3.29 * abs(middle - prior_middle)]) / (prior_high - prior_low)
    if width < Wording.narrow or moved > Wording.far:
        return DATA
    return ASSUMED if width > Wording.wide and moved < Wording.near else PARTLY


def sources_of(fitted: Fitted, derived: Mapping[str, Estimate], priors: Columns) -> dict[str, dict[str, Any]]:
    """For each headline quantity: where it comes from and why, its prior, and its simple estimate."""
    found = {}
    for answer in (answer for answer in BY_RANK if answer.name in derived):
        name, least = answer.name, 1.0 if QUANTITIES[answer.name].kind == "count" else 1e-3
        prior = answer.prior(fitted) or (of_draws(priors[name]) if priors else None) or None
        source, why = answer.source(fitted, derived, _by_comparison(derived[name], prior, least) if prior else PARTLY)
        direct = None if fitted.study.curve is None else answer.direct(fitted)
        found[name] = {"source": source, "why": why, "prior": prior, "direct": direct}
    return found
