"""The report's charts, and calibration's rank plots."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tracefit.config import schema
from tracefit.pipeline.answers.distributions import Histogram
from tracefit.pipeline.sampler import weighted
from tracefit.results.posterior import Posterior

from .images import BLUE, GREY, INK, ORANGE, WIDTH, styled

TITLES = {
    "detected": "All detections, cumulative",
    "spontaneous": "Spontaneous",
    "traced": "Traced",
    "undetected": "Undetected infections",
    "infections": "New infections, cumulative",
}
MOST_PAIRED = 7


def _panels(count: int, across: int, height: float) -> tuple[Figure, list[Axes]]:
    across = min(count, across)
    down = math.ceil(count / across)
    figure = Figure((WIDTH, height * down + 0.4))
    return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def on_time_axis(window: schema.WindowTable, days_after: Any) -> Any:
    times = window.origin + window.days + days_after
    return times - datetime.date(1970, 1, 1).toordinal() if window.dated else times


def date_ticks(axes: Axes) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


@styled
def over_time(bands: pd.DataFrame, window: schema.WindowTable, quantities: Sequence[str]) -> Figure:
    figure, panels = _panels(len(quantities), 3, 3.0)
    for axes, quantity in zip(panels, quantities):
        rows = bands[bands.quantity == quantity]
        x = on_time_axis(window, rows.day.to_numpy())
        axes.axvspan(on_time_axis(window, 0.0), x[-1], color=ORANGE, alpha=0.09, lw=0, label="forecast")
        axes.fill_between(x, rows.q05, rows.q95, color=BLUE, alpha=0.18, lw=0, label="90% band")
        axes.fill_between(x, rows.q25, rows.q75, color=BLUE, alpha=0.3, lw=0, label="50% band")
        axes.plot(x, rows.q50, color=BLUE, label="median")
        if rows.observed.notna().any():
            axes.plot(x, rows.observed, color=INK, lw=1.4, drawstyle="steps-post", label="observed")
        axes.set(title=TITLES[quantity], xlim=(x[0], x[-1]), ylim=(0, None), xlabel="" if window.dated else "day")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        if window.dated:
            date_ticks(axes)
    _legend(figure, panels[0])
    return figure


@styled
def observed_and_fitted(histograms: Sequence[Histogram]) -> Figure:
    figure, panels = _panels(len(histograms), 3, 2.5)
    for axes, one in zip(panels, histograms):
        x, (low, median, high) = np.arange(len(one.labels)), np.array(one.fitted)
        axes.bar(x, one.observed, color=GREY, label="observed")
        axes.errorbar(x, median, (median - low, high - median), fmt="o", ms=3.5, color=BLUE, label="fitted, 90% range")
        step = 2 if len(x) > 8 else 1
        axes.set_xticks(x[::step], one.labels[::step])
        axes.set(title=f"{one.title} ({one.size:,})", ylim=(0, None))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend(figure, panels[0])
    return figure


@styled
def prior_and_posterior(posterior: Posterior) -> Figure:
    values = posterior.parameters()
    shown = {name: (prior.grid(), values[name]) for name, prior in posterior.study.priors.items()}
    if {"contact_rate", "transmission"} <= shown.keys():
        grids = [posterior.study.priors[name].grid(150) for name in ("contact_rate", "transmission")]
        shown["contact_rate × transmission"] = np.outer(*grids).ravel(), values["contact_rate"] * values["transmission"]
    figure, panels = _panels(len(shown), 4 if len(shown) in (4, 7, 8) or len(shown) > 12 else 3, 1.9)
    for axes, (name, (grid, column)) in zip(panels, shown.items()):
        low, high = np.quantile(grid, (0.002, 0.97))
        low, high = min(low, column.min()), max(high, column.max())
        edges = np.linspace(low, high + 1e-12, 27)
        if column.dtype.kind == "i":
            width = math.ceil((high - low + 1) / 26)
            edges = np.arange(math.floor(low) - 0.5, high + width, width)
        axes.stairs(np.histogram(grid, edges)[0] / len(grid), edges, fill=True, color=GREY, alpha=0.6, label="prior")
        heights = np.histogram(column, edges, weights=posterior.weights)[0]
        axes.stairs(heights, edges, fill=True, color=BLUE, alpha=0.65, label="posterior")
        axes.set(title=_short(name), yticks=[])
        axes.spines.left.set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(3))
    _legend(figure, panels[0])
    return figure


def _short(name: str) -> str:
    return name.removeprefix("groups.").removeprefix("changes.")


@styled
def pairs(posterior: Posterior) -> Figure:
    names, values = list(posterior.study.priors)[:MOST_PAIRED], posterior.parameters()
    count, areas = len(names) - 1, 9 * np.minimum(posterior.weights * len(posterior.weights), 6)
    height = max(3.5, 1.45 * count)
    # Measuring so many panels would take longer than drawing them.
    figure = Figure((WIDTH, height), layout="none")  # type: ignore[arg-type]
    figure.subplots_adjust(0.85 / WIDTH, 0.5 / height, 0.99, 0.99, wspace=0.16, hspace=0.08)
    for row, y in enumerate(names[1:]):
        for column, x in enumerate(names[: row + 1]):
            axes = figure.add_subplot(count, count, row * count + column + 1)
            axes.scatter(values[x], values[y], areas, color=BLUE, alpha=0.45, lw=0, rasterized=True)
            axes.set(xlabel=_short(x) * (row == count - 1), ylabel=_short(y) * (column == 0))
            axes.tick_params(labelbottom=row == count - 1, labelleft=column == 0, labelsize=8)
            axes.locator_params(nbins=3)
    return figure


@styled
def sampling(posterior: Posterior) -> Figure:
    figure, (by_epoch, by_phi, by_gate, accepted) = _panels(4, 2, 2.3)
    phis, all_trials = posterior.particles.epoch_phi, [generation.trials for generation in posterior.history]
    low, median, high = weighted.quantiles(phis, posterior.weights, (0.05, 0.5, 0.95))
    by_epoch.errorbar(np.arange(phis.shape[1]) + 1, median, (median - low, high - median), fmt="o", color=BLUE)
    by_epoch.set(title="φ by epoch: median and 90% range", xlabel="epoch")
    numbers = np.arange(len(all_trials)) + 1
    thresholds = np.array([trials.thresholds for trials in all_trials])
    thresholds[np.isinf(thresholds)] = np.nan
    for axes, title, series in (
        (by_phi, "Threshold on Φ", thresholds[:, 0]),
        (by_gate, "Threshold of the summary gate", thresholds[:, 1]),
        (accepted, "Simulations accepted", np.array([trials.accepted / trials.simulations for trials in all_trials])),
    ):
        axes.plot(numbers, series, "o-", color=BLUE)
        axes.set(title=title + " (none)" * bool(np.isnan(series).all()), xlabel="generation")
        axes.set_xlim(0.5, len(all_trials) + 0.5)
    accepted.set_yscale("log")
    accepted.yaxis.set(major_formatter=lambda share, _: f"{100 * share:g}%", minor_formatter="")
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


@styled
def ranks(rows: pd.DataFrame) -> Figure:
    """If the posterior is calibrated, the truth's rank in it is uniform. A ∪ is too narrow, a ∩ too wide."""
    from scipy import stats  # it takes half a second to load, and the report has no use for it

    figure, panels = _panels(rows.name.nunique(), 4, 1.8)
    for axes, (name, found) in zip(panels, rows.groupby("name", sort=False)):
        count, bins = len(found), 10 if len(found) >= 50 else 5
        low, high = stats.binom.ppf((0.025, 0.975), count, 1 / bins) / count
        axes.axhspan(low, high, color=GREY, alpha=0.35, lw=0, label="95% range if calibrated")
        shares = np.full(count, 1 / count)
        axes.hist(
            found["rank"].clip(0, 1), bins, range=(0, 1), weights=shares, color=BLUE, alpha=0.7, label="truth's rank"
        )
        axes.set_title(_short(str(name)))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend(figure, panels[0])
    return figure
