"""The forecast of a steered run, whose count of cases is the curve's and not the simulator's.

The simulated futures keep their order, and take that forecast's counts rank by rank. They still say how many of the
cases are traced, and how much a what-if or a later dated change would move the count. Each future's infections and
undetected then follow its new count of cases, so that the three add up.
"""

import math
from dataclasses import replace

import numpy as np

from tracefit.pipeline.assumptions import BLEND, OUTLOOK, Blend, Forecasting, Outlook
from tracefit.pipeline.curve.forecasting import OUTCOMES, CaseForecast
from tracefit.pipeline.epidemic.steered import not_yet_cases
from tracefit.pipeline.epidemic.study import Study
from tracefit.pipeline.sampler import weighted
from tracefit.sim.network import Network

from .scores import LEVELS

#: For each quantity, [future, time].
Futures = dict[str, np.ndarray]


def case_forecast(study: Study, observed: Network, days: float, outlook: Outlook = OUTLOOK) -> CaseForecast:
    """For a study that is steered."""
    assert study.curve is not None and study.curve_settings is not None
    cases, period = observed.between(-np.inf, study.window.days), study.window.ahead or 7.0
    susceptible = not_yet_cases(study, observed)
    return CaseForecast(study.curve, cases.detected, period, susceptible, days, study.curve_settings, outlook)


def without_later_changes(study: Study) -> Study:
    changes = tuple(change for change in study.model.changes if change[1] < study.window.days)
    return study._replace(model=replace(study.model, changes=changes))


def running_totals(forecast: CaseForecast, days: np.ndarray, blend: Blend = BLEND) -> np.ndarray:
    """[rank, time]: the cases from the window's end to each of these `days` after it."""
    grid = np.union1d(days, np.arange(0.0, days[-1], math.ceil(days[-1] / 400)))
    totals = np.maximum.accumulate([forecast.between(0.0, day, blend) for day in grid.tolist()])
    return totals[grid.searchsorted(days)].T


def with_running_totals(
    study: Study, observed: Network, days: np.ndarray, outlook: Outlook, blend: Blend
) -> tuple[CaseForecast, np.ndarray]:
    forecast = case_forecast(study, observed, days[-1], outlook)
    return forecast, running_totals(forecast, days, blend)


def evenly_weighted(futures: Futures, weights: np.ndarray) -> Futures:
    """`OUTCOMES` of them, by systematic resampling."""
    rows = weighted.evenly_spaced(weights, OUTCOMES)
    return {name: counts[rows] for name, counts in futures.items()}


def smoothed(ranked: np.ndarray) -> np.ndarray:
    """A moving mean over the ranks of [rank, time]."""
    near = Forecasting.near_ranks
    sums = np.pad(ranked, ((near // 2 + 1, near // 2), (0, 0)), mode="edge").cumsum(axis=0)
    return (sums[near:] - sums[:-near]) / near


def moved(counts: np.ndarray, plain: np.ndarray, varied: np.ndarray) -> np.ndarray:
    """Ranked `counts`, changed as the simulator's change from `plain` to `varied`. All are [future, time]."""
    plain, varied = np.sort(plain, axis=0), np.sort(varied, axis=0)
    before, after = smoothed(plain), smoothed(varied)
    ratio = np.where(after >= before, (after + 1) / (before + 1), after / np.maximum(before, 1e-9))
    return np.sort(np.rint(np.maximum(varied + (counts - plain) * ratio, 0.0)), axis=0).astype(int)


def aligned(futures: Futures, totals: np.ndarray, plain: Futures | None = None) -> Futures:
    """`totals` are for the last of their times, from the window's end on. `plain` have no what-if, if they have one."""
    now = futures["detected"].shape[1] - totals.shape[1]

    def new(counts: np.ndarray) -> np.ndarray:
        return counts[:, now:] - counts[:, now, None]

    detected, traced = new(futures["detected"]), new(futures["traced"])
    if plain is not None:
        totals = np.maximum.accumulate(moved(totals, new(plain["detected"]), detected), axis=1)
    cases = np.empty_like(totals)
    np.put_along_axis(cases, detected.argsort(axis=0, kind="stable"), totals, axis=0)
    usual = traced.sum(axis=0) / np.maximum(detected.sum(axis=0), 1)
    more = np.maximum(cases - detected, 0)
    traced = np.rint(traced * (cases - more) / np.maximum(detected, 1) + usual * more).astype(int)
    found = dict(futures)
    for name, counts in (("detected", cases), ("spontaneous", cases - traced), ("traced", traced)):
        found[name] = np.hstack([futures[name][:, :now], futures[name][:, now, None] + counts])
    return found


def _starting_counts(own: np.ndarray, reported: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The `reported` counts' quantiles, given to the futures in the order of their `own` counts."""
    levels = (own.argsort(kind="stable").argsort() + 0.5) / len(own)
    for level in LEVELS:  # the two ranks about it, so that the bands begin just at the summary's figures
        levels[np.abs(levels - level) < 1 / len(own)] = level
    return weighted.quantiles(reported, weights, levels.tolist()).astype(int)


def added_up(
    study: Study, own: Futures, shown: Futures, later: int, undetected: np.ndarray, weights: np.ndarray
) -> Futures:
    """The infections and the undetected that go with the cases that are `shown` in place of the futures' `own`.

    The last `later` times are from the window's end on. Each future starts from a reported count of the `undetected`.
    Its new infections are scaled as its cases were, with the infections that await a report added to both sides: a gap
    in the first few days' cases is mostly in the reporting. Extra cases that those cannot supply are new infections,
    for the rest of the undetected have mostly recovered. The undetected are then whatever makes the rows add up.
    """
    assert study.curve is not None
    now = own["detected"].shape[1] - later
    cases, own_cases, infections = (
        counts[:, now:] - counts[:, now, None] for counts in (shown["detected"], own["detected"], own["infections"])
    )
    start = _starting_counts(own["undetected"][:, now], undetected, weights)[:, None]
    awaited = np.median((study.curve.unreported + study.curve.imported_pending).sum(axis=1))
    scaled = infections * (cases + awaited + 1) / (own_cases + awaited + 1)
    infections = np.rint(np.maximum.reduce([scaled, infections + cases - own_cases - awaited, cases - start]))
    before = np.rint(own["undetected"][:, :now] * start / np.maximum(own["undetected"][:, now, None], 1))
    hidden = np.hstack([before, start + infections - cases]).astype(int)
    return {"undetected": hidden, "infections": hidden - hidden[:, :1] + shown["detected"]}
