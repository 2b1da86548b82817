"""The answers for each place. The whole's counts are shared out draw by draw, so the places' means add up to it."""

from typing import Any

import numpy as np

from tracefit.pipeline.assumptions import Places
from tracefit.pipeline.curve.places import links_between, place_draws
from tracefit.pipeline.sampler import weighted
from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from . import contacts
from .answer import Columns, Fitted
from .intervals import of_draws, rounded
from .trends import shared_out, trend_of

#: The name for cases whose place is blank.
NO_PLACE = "unknown"


def _codes(cases: Network) -> np.ndarray:
    """With blanks last."""
    return np.where(cases.column("place") == UNKNOWN, len(cases.places), cases.column("place"))


def place_names(cases: Network) -> np.ndarray:
    """For each case."""
    return np.array([*cases.places, NO_PLACE], object)[_codes(cases)]


def _missed(cases: Network, draws: int, rng: np.random.Generator) -> np.ndarray:
    """[draw, place], in proportion to those who recovered unnoticed. They go with the cases that were not traced."""
    codes, size = _codes(cases), len(cases.places) + 1
    untraced = ~cases.traced if "mode" in cases.known_columns() else ~np.isin(np.arange(len(cases)), cases.links[:, 1])
    own, counts = np.bincount(codes, untraced, size), np.bincount(codes, minlength=size)
    shapes = own + Places.prior_cases * (untraced.sum() + 0.5) / (len(cases) + 1)
    return (
        counts
        * rng.gamma(shapes, 1 / (counts + Places.prior_cases), (draws, size))
        * rng.lognormal(0, Places.missed_log_sd, (draws, size))
    )


def _estimates(
    fitted: Fitted, columns: Columns, weights: np.ndarray, coming: np.ndarray | None, days: float
) -> dict[str, np.ndarray]:
    """Each as [draw, place]. Cases with no place spread as the whole does, and keep their recent share."""
    (study, cases), end = (fitted.study, fitted.known), fitted.study.window.days
    assert study.curve is not None and study.curve_settings is not None
    rng, draws = np.random.default_rng(0), len(study.curve.reproduction)
    found = place_draws(cases, end, study.curve, study.curve_settings, days, rng)
    blank = np.average(
        cases.column("place") == UNKNOWN, weights=np.exp((cases.detected - cases.detected[-1]) / days) + 1e-12
    )

    def with_blanks(parts: np.ndarray) -> np.ndarray:
        return np.column_stack([(1 - blank) * parts, blank * parts.sum(axis=1)])

    order = columns["undetected"].argsort(kind="stable")
    rows = order[weighted.evenly_spaced(weights[order], draws)]
    undetected, recovered = columns["undetected"][rows], columns["undetected_recovered"][rows]
    estimates = {
        "reproduction_number": np.column_stack([found.reproduction, study.curve.reproduction[:, -1]]),
        "undetected": shared_out(recovered, _missed(cases, draws, rng), rng)
        + shared_out(undetected - recovered, with_blanks(found.pending), rng),
    }
    return estimates | ({} if coming is None else {"next_cases": shared_out(coming, with_blanks(found.coming), rng)})


def by_place(
    fitted: Fitted, columns: Columns, weights: np.ndarray, coming: np.ndarray | None, days: float, period: float
) -> dict[str, Any]:
    """The summary's `places`, the largest first, and its `links_between_places`.

    `coming` are equally likely counts of the next `days`' cases, and recent ones are counted by the `period`.
    With no curve, there are only the file's own counts.
    """
    cases, end = fitted.known, fitted.study.window.days
    names, codes = [*cases.places, NO_PLACE], _codes(cases)
    draws = _estimates(fitted, columns, weights, coming, days) if fitted.study.curve is not None else {}
    later = np.full(len(fitted.observed) - len(cases), -1)
    indicators = contacts.indicators_by(fitted, np.append(codes, later), range(len(names)))
    linked, places = np.isin(np.arange(len(cases)), cases.links), {}
    for code in np.argsort(-np.bincount(codes), kind="stable").tolist():
        if (own := codes == code).any():
            found = trend_of(cases.detected[own], end, period)
            for name in ("reproduction_number", "undetected", "next_cases"):
                found[name] = rounded(of_draws(draws[name][:, code])) if name in draws else None
            found["under_1"] = float(np.mean(draws["reproduction_number"][:, code] < 1)) if draws else None
            places[names[code]] = found | {
                "indicators": indicators[code] | {"share_linked": round(float(linked[own].mean()), 4)}
            }
    links = links_between(cases)
    pairs = sorted(np.argwhere(links).tolist(), key=lambda pair: -links[*pair])
    between = [{"from": names[one], "to": names[other], "links": int(links[one, other])} for one, other in pairs]
    return {"places": places, "links_between_places": between}
