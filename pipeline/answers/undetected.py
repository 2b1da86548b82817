"""How many infections are not cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from tracefit.formatting import about, day, figure, span
from tracefit.pipeline.curve.nowcast import at_most
from tracefit.pipeline.links import direct
from tracefit.sim.columns import UNKNOWN

from .answer import ASSUMED, DATA, PARTLY, Answer, Columns, Fitted, Followed, Quantity
from .intervals import Estimate
from .summary import Summary

STAGES = {
    "undetected_latent": "not yet infectious",
    "undetected_infectious": "infectious",
    "undetected_recovered": "recovered",
}

#: What would narrow the undetected, the most telling first: a column of `Network`, and how to ask for it.
TELLING = {
    "links": "links between cases: who named whom",
    "names_non_case": "each case's infector, named even when that person is not a case",
    "mode": "a column that says which cases were found by tracing",
    "listed": "the list of contacts, with the date on which each was listed",
    "severe": "a column that says who was hospitalised",
    "survey": "a survey of past infection in a few hundred people",
}


def would_narrow(fitted: Fitted) -> str | None:
    """Only a fit that tells forward from backward tracing learns from all of these."""
    cases, study = fitted.known, fitted.study
    if study.curve is None or "backward_reach" not in study.names:
        return None
    has = {*cases.known_columns(), *["links"] * bool(len(cases.links)), *["survey"] * bool(study.survey)}
    lacking = next((words for name, words in TELLING.items() if name not in has), "a larger survey")
    return f"What would narrow the undetected most is {lacking}."


def simple_estimate(fitted: Fitted) -> dict[str, Any] | None:
    """Jarvis et al. (2022): infections are found as often as cases' infectors are. The first case has none."""
    cases = fitted.known
    if fitted.study.curve is None or not len(cases.links):
        return None
    known = np.isin(np.arange(len(cases)), cases.links[:, 1]) if cases.infector is None else cases.infector != UNKNOWN
    known = known[1:][~cases.is_imported[1:]]
    share = special.betaincinv(known.sum() + 1, (~known).sum() + 0.5, (0.95, 0.5, 0.05))
    method = (
        f"from the {known.sum():,} of {len(known):,} local cases with a known infector, as if that were the share "
        "of infections that are found"
    )
    return direct.Direct(*np.rint(len(cases) * (1 - share) / share).tolist()).by(method)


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
        stages = np.column_stack([columns[stage] for stage in STAGES])
        stages = at_most(stages, fitted.study.model.population - len(fitted.known)).astype(float)
        columns.update(zip(STAGES, stages.T))  # the adjustment knows nothing of the population
        columns[self.name] = stages.sum(axis=1)
        if any(stage in basis for stage in STAGES):
            basis[self.name] = "adjusted"

    def source(self, fitted: Fitted, derived: Mapping[str, Estimate], compared: str) -> tuple[str, str]:
        if fitted.study.curve is None:
            return compared, ""
        if derived["undetected_recovered"]["q50"] > 0.8 * derived[self.name]["q50"] and compared == ASSUMED:
            return ASSUMED, "Most would have recovered unnoticed. A survey of missed infections would set come_forward."
        if "backward_reach" in fitted.study.names and len(fitted.known.links):
            why = "It rests on how often a case's infector is a case too, and on how cases were found."
            return DATA if compared == DATA else PARTLY, why
        return PARTLY, "It follows the recent cases, but how many never come forward is mostly assumed."

    def in_words(self, summary: Summary) -> tuple[str, str]:
        derived, since = summary.derived, day(summary.covers[self.name][0])
        parts = [f"{figure(derived[stage])} {word}" for stage, word in STAGES.items() if derived[stage]["mean"]]
        grounds = f"Between {span(derived[self.name]).replace(' to ', ' and ')} infections since {since} are not cases"
        return about(derived[self.name]["q50"]), grounds + (
            f": {', '.join(parts)}. Medians need not add up." if len(parts) > 1 else "."
        )
