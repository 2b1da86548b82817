"""How many infections are not cases."""

from collections.abc import Mapping

import numpy as np

from tracefit.formatting import about, day, figure, span

from .answer import ASSUMED, PARTLY, Answer, Columns, Fitted, Followed, Quantity
from .intervals import Estimate
from .summary import Summary

STAGES = {"undetected_latent": "incubating", "undetected_infectious": "infectious", "undetected_recovered": "recovered"}


class Undetected(Answer):
    name, key, rank = "undetected", "undetected", 3
    title, question = "the undetected", "How many are undetected?"
    quantities = {
        "undetected": Quantity("infections not reported by the window's end", "count"),
        # Whether it is over hangs on whether these two are 0.
        "undetected_latent": Quantity("of those, not yet infectious", "count", adjusted=True, keeps_zero=True),
        "undetected_infectious": Quantity("of those, infectious", "count", adjusted=True, keeps_zero=True),
        "undetected_recovered": Quantity("of those, recovered", "count", adjusted=True),
    }

    def in_epidemic(self, followed: Followed) -> dict[str, float]:
        found, end = followed.infections, followed.end
        hidden = (found.infected <= end) & (found.reported > end)
        total, latent, recovered = (
            (hidden & some).sum() for some in (True, found.infectious > end, found.recovers <= end)
        )
        return dict(zip(self.quantities, (total, latent, total - latent - recovered, recovered)))

    def finish(self, fitted: Fitted, columns: Columns, basis: dict[str, str], weights: np.ndarray) -> None:
        columns[self.name] = np.sum([columns[stage] for stage in STAGES], axis=0)
        if any(stage in basis for stage in STAGES):
            basis[self.name] = "adjusted"

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        if fitted.study.curve is None:
            return compared, ""
        if derived["undetected_recovered"]["q50"] > 0.8 * derived[self.name]["q50"] and compared == ASSUMED:
            return ASSUMED, "Most would have recovered unnoticed. A survey of missed infections would set come_forward."
        return PARTLY, "It follows the recent cases, but how many never come forward is mostly assumed."

    def in_words(self, summary: Summary) -> tuple[str, str]:
        derived, since = summary.derived, day(summary.covers[self.name][0])
        parts = [f"{figure(derived[stage])} {word}" for stage, word in STAGES.items() if derived[stage]["mean"]]
        grounds = f"Between {span(derived[self.name]).replace(' to ', ' and ')} infections since {since} are not cases"
        return about(derived[self.name]["q50"]), grounds + (f": {', '.join(parts)}." if len(parts) > 1 else ".")
