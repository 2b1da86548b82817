"""Each quantity's estimate, and what kind of number it is."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tracefit.pipeline.legacy import no_curve
from tracefit.pipeline.sampler import weighted

from . import cautions, predictive, reproduction, sources
from .intervals import Estimate, estimate, of_draws
from .posterior import Posterior

PRODUCT = "contact_rate*transmission"


@dataclass(frozen=True)
class Summary:
    ess: float
    particles: int
    generation: int
    adjusted: bool  # the fitted parameters; see `basis`
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]  # the product λσ, and what the particles' own epidemics show
    warnings: list[str]
    basis: dict[str, str]  # for each of both: "fixed", "adjusted", "raw" or "observed"
    capped: int  # simulations that passed abc.max_events
    reproduction_over_time: list[dict[str, Any]]  # an estimate for each moment, with `when`, `under_1` and `evidence`
    over_given_last_case: float | None = None  # that chance, with the particles' last cases lined up on the data's
    over_by: str | float | None = None  # when that chance passes 95%, if no case appears
    rising: dict[str, int] | None = None  # only if the data's own counts clearly are: see `no_curve`
    curve: dict[str, Any] | None = None  # in a run that has one: see `reproduction.grounds`
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)  # for each headline answer: see `sources`
    covers: dict[str, list[str | float]] = field(default_factory=dict)  # the first and last day of each count

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_pandas(self) -> pd.DataFrame:
        return pd.DataFrame(self.parameters | self.derived).T.rename_axis("parameter")

    def to_xarray(self) -> Any:
        return self.to_pandas().to_xarray()


def _reproduction_over_time(posterior: Posterior) -> list[dict[str, Any]]:
    rows, found = [], reproduction.over_time(posterior)
    for at, (time, values) in enumerate(zip(found.times.tolist(), found.values.T)):
        if under_1 := estimate(np.where(np.isnan(values), np.nan, values < 1), found.weights):
            row = {"when": posterior.when(time), **estimate(values, found.weights), "under_1": under_1["mean"]}
            rows.append(row | ({"evidence": found.evidence[at]} if found.evidence else {}))
    return rows


def _ending(posterior: Posterior) -> dict[str, Any]:
    from tracefit.pipeline.answers.derived import end_of

    fitted = posterior.study, posterior.particles, posterior.weights, posterior.derived
    chance, days = end_of(*fitted, posterior.observed)
    return {
        "over_given_last_case": chance,
        "over_by": None if days is None else posterior.when(posterior.window.days + days),
    }


def _covers(posterior: Posterior) -> dict[str, list[str | float]]:
    """The days of infection that each count takes in."""
    first, last = float(posterior.window.dated), posterior.when(posterior.window.days)
    return {
        "undetected": [posterior.when(first - math.ceil(posterior.study.model.warm_up)), last],
        "infections_averted": [posterior.when(first), last],
    }


def _disagreement(posterior: Posterior, derived: dict[str, Estimate], origins: dict[str, dict[str, Any]]) -> list[str]:
    settings, tree = posterior.study.curve_settings, posterior.tree
    if settings is None or origins.get("serial_interval", {}).get("source") not in (sources.DATA, sources.PARTLY):
        return []
    used = tree is not None and tree.times_the_curve
    return cautions.about_the_interval(derived["serial_interval"], settings.generation.mean, used)


def summarise(posterior: Posterior, comparisons: Sequence[predictive.PredictiveCheck], replayed: bool) -> Summary:
    """Unless the epidemics can be `replayed`, it has only what is stored."""
    values, weights, basis, columns = posterior.parameters(), posterior.weights, posterior.basis(), {}
    if {"contact_rate", "transmission"} <= values.keys():
        columns[PRODUCT] = values["contact_rate"] * values["transmission"]
        basis[PRODUCT] = basis["transmission" if basis["contact_rate"] == "fixed" else "contact_rate"]
    if posterior.replayable:
        columns["undetected"] = posterior.particles.hidden[:, 0]
    if replayed:
        columns, basis = columns | posterior.reported.columns, basis | posterior.reported.basis
    derived = {name: found for name, column in columns.items() if (found := estimate(column, weights))}
    if posterior.curve is not None:  # all its draws, of which the particles took only some
        now = posterior.curve.reproduction[:, -1]
        for name, column in (("reproduction_number", now), ("reproduction_under_1", now < 1)):
            derived[name] = of_draws(column)
    if replayed and posterior.tree is not None:  # likewise
        for name in ("dispersion", "serial_interval"):
            draws = getattr(posterior.tree, name)
            derived[name] = of_draws(draws)
    origins = sources.sources_of(posterior, derived) if replayed else {}
    may_respond = replayed and "response_cases" in values
    serial_interval = derived.get("serial_interval", {}).get("q50", 0.0)
    return Summary(
        ess=weighted.effective_size(weights),
        particles=len(weights),
        generation=posterior.status.generations,
        adjusted=posterior.last.adjusted,
        parameters={name: estimate(column, weights) for name, column in values.items()},
        derived=derived,
        warnings=[*cautions.about(posterior, comparisons), *_disagreement(posterior, derived, origins)],
        sources=origins,
        covers=_covers(posterior) if replayed else {},
        basis={name: basis.get(name, "raw") for name in (*values, *derived)},
        capped=posterior.capped,
        reproduction_over_time=_reproduction_over_time(posterior) if replayed or posterior.curve else [],
        curve=reproduction.grounds(posterior),
        rising=no_curve.rise(posterior.observed, posterior.window.days, serial_interval) if may_respond else None,
        **(_ending(posterior) if replayed else {}),
    )
