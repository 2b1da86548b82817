"""Puts the summary together."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tracefit.errors import InputError, NotRepeatable
from tracefit.guide import leading_to
from tracefit.pipeline.answers import contacts, headline
from tracefit.pipeline.answers.answer import DATA, PARTLY, Columns, Fitted
from tracefit.pipeline.answers.fatality import fatality
from tracefit.pipeline.answers.intervals import Estimate, estimate, of_draws
from tracefit.pipeline.answers.predictive import PredictiveCheck
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import ANSWERS, sources_of
from tracefit.pipeline.answers.undetected import simple_estimate, would_narrow
from tracefit.pipeline.curve import evidence
from tracefit.pipeline.forecast.scores import quantile_columns
from tracefit.pipeline.legacy import no_curve
from tracefit.pipeline.sampler import weighted

from . import cautions
from .posterior import Posterior

PRODUCT = "contact_rate*transmission"
#: With no curve, the reproduction number is given for each day, or at about this many times.
MOST_TIMES = 120


class OverTime(NamedTuple):
    """The reproduction number over time."""

    times: np.ndarray  # the last is the window's end
    values: np.ndarray  # [draw or particle, time]
    weights: np.ndarray
    evidence: list[str] | None  # for each time, one of `evidence.WORDS`

    def bands(self) -> dict[str, Any] | None:
        if not (defined := ~np.isnan(self.values[:, -1])).any():
            return None
        levels = quantile_columns(self.values[defined], self.weights[defined])
        return {"times": self.times.tolist(), "evidence": self.evidence, "levels": levels}


class FromEpidemics(NamedTuple):
    """What the summary takes from the particles' epidemics."""

    fitted: Fitted
    columns: Columns
    basis: dict[str, str]
    priors: Columns
    reproduction: OverTime
    ending: tuple[float, float | None]  # see `quantities.end_of`
    comparisons: Sequence[PredictiveCheck]
    surveyed: np.ndarray  # see `quantities.Replayed`


def columns_in(part: Mapping[str, Any], raw: bool = False) -> Columns:
    """The columns of the part `quantities`."""
    return dict(zip(part["quantity"].tolist(), part["raw" if raw else "reported"].T.copy()))


def times_of_reproduction(posterior: Posterior) -> np.ndarray:
    """Evenly spaced times, of which the last is the window's end."""
    days = posterior.window.days
    if posterior.curve is not None:
        return np.arange(1.0, days + 1)
    step = math.ceil(days / MOST_TIMES) if days >= 5 or posterior.window.dated else days / 5
    return np.arange(days, 0, -step)[::-1]


def reproduction_over_time(posterior: Posterior, own: np.ndarray | None = None) -> OverTime:
    """From all the curve's draws, or with no curve, from each particle's `own`."""
    times, curve = times_of_reproduction(posterior), posterior.curve
    if curve is None:
        return OverTime(times, np.zeros((0, 0)) if own is None else own, posterior.weights, None)
    draws = len(curve.reproduction)
    return OverTime(times, curve.reproduction_at(times), np.full(draws, 1 / draws), evidence.words_at(curve, times))


def _rows(posterior: Posterior, found: OverTime) -> list[dict[str, Any]]:
    rows = []
    for at, (time, values) in enumerate(zip(found.times.tolist(), found.values.T)):
        if under_1 := estimate(np.where(np.isnan(values), np.nan, values < 1), found.weights):
            row = {"when": posterior.when(time), **estimate(values, found.weights), "under_1": under_1["mean"]}
            rows.append(row | ({"evidence": found.evidence[at]} if found.evidence else {}))
    return rows


def _grounds(posterior: Posterior, rows: list[dict[str, Any]]) -> dict[str, Any] | None:
    """How far the data show R, and when they should show more."""
    if (curve := posterior.curve) is None:
        return None

    def last(*words: str) -> str | float | None:
        return next((row["when"] for row in reversed(rows) if row["evidence"] in words), None)

    later = posterior.when(posterior.window.days + evidence.days_until_seen(curve))
    return {
        "shown_until": last(evidence.SHOWN),
        "partly_shown_until": last(evidence.SHOWN, evidence.PARTLY),
        "know_more_by": None if evidence.is_idle(curve) else later,
        "imports_a_day": float(np.median(curve.import_rate)),
    }


def _disagreement(fitted: Fitted, derived: dict[str, Estimate], sources: dict[str, dict[str, Any]]) -> list[str]:
    settings, tree = fitted.study.curve_settings, fitted.tree
    if settings is None or sources.get("serial_interval", {}).get("source") not in (DATA, PARTLY):
        return []
    used = tree is not None and tree.times_the_curve
    return cautions.about_the_interval(derived["serial_interval"], settings.generation.mean, used)


def _from_epidemics(posterior: Posterior, found: FromEpidemics, derived: dict[str, Estimate]) -> dict[str, Any]:
    """The fields of the summary that are missing unless the epidemics can be replayed."""
    end, first, (chance, days) = posterior.window.days, float(posterior.window.dated), found.ending
    rising = no_curve.rise(posterior.observed, end, derived.get("serial_interval", {}).get("q50", 0.0))
    return {
        "sources": sources_of(found.fitted, derived, found.priors),
        "covers": {
            "undetected": [posterior.when(first - math.ceil(posterior.study.model.warm_up)), posterior.when(end)],
            "infections_averted": [posterior.when(first), posterior.when(end)],
        },
        "rising": rising if "response_cases" in posterior.study.names else None,
        "simple_undetected": simple_estimate(found.fitted),
        "would_narrow": would_narrow(found.fitted),
        "survey": posterior.study.survey and posterior.study.survey.compared(found.surveyed, posterior.weights),
        "over_given_last_case": chance,
        "over_by": None if days is None else posterior.when(end + days),
    }


def _from_the_file(posterior: Posterior, fitted: Fitted) -> dict[str, Any]:
    """The fields of the summary that rest on the list of contacts, or on outcomes."""
    rng = np.random.default_rng(posterior.config.seed)
    return {
        "attack_rates": contacts.attack_rates(fitted, rng),
        "indicators": contacts.indicators(fitted, posterior.when),
        "fatality": fatality(fitted, posterior.parameters(), posterior.weights, rng),
    }


def summarise(posterior: Posterior, found: FromEpidemics | None) -> Summary:
    """With nothing `found` in the epidemics, it has only what the posterior and the curve hold."""
    values, weights, basis, columns = posterior.parameters(), posterior.weights, posterior.basis(), {}
    if {"contact_rate", "transmission"} <= values.keys():
        columns[PRODUCT] = values["contact_rate"] * values["transmission"]
        basis[PRODUCT] = basis["transmission" if basis["contact_rate"] == "fixed" else "contact_rate"]
    if posterior.replayable:
        columns["undetected"] = posterior.particles.hidden[:, 0]
    if found:
        columns, basis = columns | found.columns, basis | found.basis
    derived = {name: figures for name, column in columns.items() if (figures := estimate(column, weights))}
    fitted = found.fitted if found else Fitted(posterior.study, posterior.observed, None)
    for answer in ANSWERS:  # of which the particles took only some
        derived |= {name: of_draws(draws) for name, draws in answer.all_draws(fitted).items()}
    more = _from_epidemics(posterior, found, derived) if found else {}
    rows = _rows(posterior, found.reproduction if found else reproduction_over_time(posterior))
    warnings = [*cautions.about(posterior, found.comparisons if found else [])]
    warnings += cautions.about_the_survey(more.get("survey"))
    warnings += cautions.about_the_population(posterior, derived.get("undetected"))
    return Summary(
        ess=weighted.effective_size(weights),
        particles=len(weights),
        generation=posterior.status.generations,
        adjusted=posterior.last.adjusted,
        parameters={name: estimate(column, weights) for name, column in values.items()},
        derived=derived,
        warnings=warnings + _disagreement(fitted, derived, more.get("sources", {})),
        basis={name: basis.get(name, "raw") for name in (*values, *derived)},
        capped=posterior.capped,
        reproduction_over_time=rows,
        curve=_grounds(posterior, rows),
        trend=headline.trend(fitted, posterior.period_days),
        shown_reproduction=posterior.curve
        and headline.shown_reproduction(posterior.curve, times_of_reproduction(posterior), posterior.when),
        period_days=posterior.period_days,
        forecast_days=posterior.usual_days,
        **more,
        **_from_the_file(posterior, fitted),
    )


def summary_of(posterior: Posterior) -> Summary:
    """The stored summary, or else as much of one as can be worked out."""
    try:
        return Summary(**posterior.answers("summary"))
    except (InputError, NotRepeatable) as error:
        found = summarise(posterior, None)
        warning = (
            f"The fitted epidemics cannot be replayed, so they were not checked against the data, and what is "
            f"derived from them is missing. {error}"
        )
        found.warnings.append(leading_to("changed-version", warning))
        return found
