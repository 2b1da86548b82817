"""What tracing has prevented.

A run with a curve takes it from the file's traced cases (`quarantine`) where it can, which is nearer the truth.
Any other takes it from each particle's own epidemic (`counterfactual`).
"""

from collections.abc import Mapping

import numpy as np

from tracefit.formatting import about, day, span
from tracefit.pipeline.epidemic.study import Study
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from . import counterfactual, quarantine
from .answer import ASSUMED, DATA, PARTLY, Answer, FileEstimator, Fitted, Followed, Quantity
from .intervals import Estimate
from .summary import Summary


class Averted(Answer):
    name, key, rank = "infections_averted", "tracing", 6
    title, question = "infections averted", "What has tracing prevented?"
    quantities = {name: Quantity("how many more the window would have had with no tracing", "count", adjusted=True)}

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        return {self.name: counterfactual.infections_averted(followed)}

    def file_estimator(self, study: Study, observed: Network) -> FileEstimator | None:
        """It needs modes. If anyone was traced, it also needs a model with onsets to time them by, and no partners."""
        known = observed.between(-np.inf, study.window.days)
        if study.curve_settings is None or "mode" not in known.known_columns():
            return None
        untimed = study.fixed.get("keep_partner", 1.0) or not study.curve_settings.incubation.mean
        return None if untimed and known.traced.any() else quarantine.infections_averted

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        modes, fixed = fitted.matched.column("mode"), fitted.study.fixed
        if not fixed.get("tracing_rate", 1) or not fixed.get("tracing_reach", 1):
            return ASSUMED, "The config has no tracing."
        if (modes == UNKNOWN).all():
            remedy = "A column 'mode', of traced or spontaneous, would."
            return ASSUMED, f"The file does not say whether anyone was traced. {remedy}"
        if not fitted.known.traced.any():
            return DATA if fitted.study.curve is not None else compared, "No case was found by tracing."
        traced = f"{(modes == 1).sum():,} of {(modes != UNKNOWN).sum():,} cases were found by tracing"
        return PARTLY, f"{traced}, but how much quarantine prevents is mostly assumed."

    def in_words(self, summary: Summary) -> tuple[str, str]:
        averted, (first, last) = summary.derived[self.name], map(day, summary.covers[self.name])
        grounds = f"Without it, there would have been {span(averted)} more infections from {first} to {last}."
        return about(averted["q50"], "infection"), grounds
