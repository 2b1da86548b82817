"""The share of cases who will die, and of infections."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Linked, Unfinished
from tracefit.sim.columns import UNKNOWN

from .answer import Fitted
from .eventual import Cohort, eventual_shares
from .intervals import of_draws, rounded

#: A blank outcome is that of someone who is still ill for up to this many usual waits. After that it is missing.
STILL_ILL = 2.0


def _cohort(fitted: Fitted) -> tuple[Cohort, float]:
    """The cases so far, followed from onset, with the traced in group 1; and the usual wait for a death."""
    cases, end = fitted.known, fitted.study.window.days
    onset, died, dates = cases.onsets_or_guesses(), cases.column("died"), cases.column("outcome_date")
    # With no date, an outcome is as of the file's last day, which may be after the window's.
    present = end if cases.outcome_date is not None else max(end, fitted.observed.detected[-1])
    happened, waits = (died == 1) & ~(dates > present), dates - onset
    known = waits[happened & ~np.isnan(waits)]
    usual = max(float(known.mean()), 1.0) if len(known) >= Linked.fewest else Unfinished.days_to_death
    kept = (died != UNKNOWN) | (present - onset < STILL_ILL * usual)
    fields = present - onset, happened, waits, np.ones(len(cases)), cases.traced.astype(int), np.arange(len(cases))
    return Cohort(*(one[kept] for one in fields)), usual


def fatality(
    fitted: Fitted, parameters: Mapping[str, np.ndarray], weights: np.ndarray, rng: np.random.Generator
) -> dict[str, Any] | None:
    """With the `parameters` of each particle.

    The cases that were not traced stand for all who come forward. So the share of infections that die and come forward
    is theirs times `come_forward`. Of all who die, the share that come forward is `severe_come_forward`; or if the fit
    has none, it is taken to be anything from `come_forward` to 1.
    """
    if fitted.observed.died is None or not len((found := _cohort(fitted))[0].group):
        return None
    cohort, usual = found
    of_cases = eventual_shares(cohort._replace(group=0 * cohort.group), 1, usual, rng)[0]
    untraced = eventual_shares(cohort, 2, usual, rng)[0] if 0 < cohort.group.mean() < 1 else of_cases
    picked = rng.choice(len(weights), len(untraced), p=weights / weights.sum())
    forward = parameters.get("come_forward", np.ones(len(weights)))[picked]
    of_deaths = rng.uniform(forward, 1.0)
    if "severe_come_forward" in parameters:
        of_deaths = np.maximum(parameters["severe_come_forward"][picked], forward)
    deaths = int(cohort.happened.sum())
    return {
        "cases": len(cohort.group),
        "deaths": deaths,
        "so_far": round(deaths / len(cohort.group), 4),
        "case_fatality": rounded(of_draws(of_cases)),
        "infection_fatality": rounded(of_draws(untraced * forward / np.maximum(of_deaths, 1e-9))),
    }
