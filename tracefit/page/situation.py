"""The report's leading charts: the epidemic curve, and the reproduction number over time."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tracefit.config import schema
from tracefit.pipeline.curve.evidence import CARRIED, PARTLY

from .images import BLUE, GREY, INK, ORANGE, WIDTH, styled

CUT = " (band cut off)"
#: How the days are marked on which the data do not show R in full.
SHADES = {PARTLY: (0.5, 0.5, 0.5, 0.13), CARRIED: (0.5, 0.5, 0.5, 0.36)}


def along(window: schema.WindowTable, times: Any) -> Any:
    """Times since the window's start, as places on a time axis. A date's tick is at the middle of its day."""
    return times + window.origin - window.dated * (datetime.date(1970, 1, 1).toordinal() - 0.5)


def time_axis(axes: Axes, window: schema.WindowTable, first: float, last: float) -> None:
    axes.set(xlim=along(window, np.array([first, last])), xlabel="" if window.dated else "day")
    room = round(axes.figure.bbox_inches.width * 1.1)  # type: ignore[union-attr]
    if window.dated and last - first <= 42 * room:
        step = next(days for days in (1, 2, 7, 14, 21, 28, 42) if last - first <= days * room)
        ticks = np.arange(window.days - step * ((window.days - first - 0.5) // step), last + 0.5, step)
        axes.set_xticks(along(window, ticks - 0.5), [f"{day:%d %b}".lstrip("0") for day in map(window.moment, ticks)])
    elif window.dated:
        locator = dates.AutoDateLocator(minticks=3, maxticks=max(room, 6))
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def _legend(figure: Figure, columns: int) -> None:
    figure.legend(loc="outside lower center", ncols=columns, handlelength=1.4, columnspacing=1.2)


@styled
def epidemic_curve(curve: pd.DataFrame, window: schema.WindowTable, width: float) -> Figure:
    figure, end, days = Figure((width, 3.1)), window.days, curve.stop[0] - curve.start[0]
    axes, fitted = figure.add_subplot(), curve.dropna(subset="q50")
    inside = curve[(curve.stop > 0) & (curve.stop <= end)]
    imports, local = (
        inside.assign(observed=inside.imported, bottom=inside.observed - inside.imported),
        inside.assign(observed=inside.observed - inside.imported),
    )
    for rows, label, look in (
        (curve[curve.stop <= 0], "earlier cases", {"color": GREY, "alpha": 0.5}),
        (local, "local cases" if inside.imported.any() else "cases", {"color": "#55616b"}),
        (imports, "imported", {"color": "#7cc4a8"}),
        (curve[curve.stop > end], "later cases, not fitted", {"fill": False, "edgecolor": INK, "lw": 0.7}),
    ):
        if len(rows := rows[rows.observed > 0]):
            axes.bar(
                along(window, rows.start + days / 2),
                rows.observed,
                0.8 * days,
                rows.get("bottom", 0),
                label=label,
                **look,
            )
    for rows, colour, label in (
        (fitted[fitted.stop <= end], BLUE, "fit"),
        (fitted[fitted.stop > end], ORANGE, "forecast"),
    ):
        edges = along(window, np.append(rows.start, rows.stop[-1:]))
        if len(rows):
            band: dict[str, Any] = {"fill": True, "color": colour, "lw": 0, "zorder": 0}
            axes.stairs(rows.q95, edges, baseline=rows.q05, alpha=0.2, label=f"{label}, 90% and 50%", **band)
            axes.stairs(rows.q75, edges, baseline=rows.q25, alpha=0.25, **band)
            axes.stairs(rows.q50, edges, baseline=None, color=colour, lw=1.5, zorder=3)
    if "local" in fitted and len(rows := fitted[fitted.stop > end]):
        edges = along(window, np.append(rows.start, rows.stop[-1:]))
        axes.stairs(rows.local, edges, baseline=None, color=INK, lw=1.2, ls=":", zorder=4, label="local forecast")
    usual = max(curve.observed.max(), fitted.q75.max(), 1)
    top = max(1.05 * usual, min(1.05 * fitted.q95.max(), 1.6 * usual))
    each = {1: "a day", 7: "a week"}.get(days, f"every {days:.3g} days")
    axes.set(title=f"Cases {each}" + CUT * bool(fitted.q95.max() > top), ylim=(0, top))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    time_axis(axes, window, curve.start.iloc[0], curve.stop.iloc[-1])
    _legend(figure, 6 if width == WIDTH else 2)
    return figure


@styled
def reproduction(found: dict[str, Any], window: schema.WindowTable, width: float) -> Figure:
    figure = Figure((width, 2.9))
    axes, times, words = figure.add_subplot(), np.array(found["times"]), found["evidence"]
    band = {name: np.array(values) for name, values in found["levels"].items()}
    x = along(window, times - window.dated / 2)
    axes.fill_between(x, band["q05"], band["q95"], color=BLUE, alpha=0.18, lw=0, label="90% and 50%")
    axes.fill_between(x, band["q25"], band["q75"], color=BLUE, alpha=0.3, lw=0)
    axes.plot(x, band["q50"], color=BLUE, label="median")
    axes.axhline(1, color=INK, lw=0.9, ls="--", label="1: steady")
    for word, shade in SHADES.items():
        if words and word in words:
            days = np.repeat(np.array(words) == word, 2)
            sides = np.column_stack([x - 0.5, x + 0.5]).ravel()
            axes.fill_between(sides, 0, 1, days, transform=axes.get_xaxis_transform(), lw=0, label=word, color=shade)
    top = min(max(1.3, 1.05 * band["q95"].max()), max(3.0, 2 * band["q75"].max()))
    axes.set(title="Infections that each causes" + CUT * bool(band["q95"].max() > top), ylim=(0, top))
    time_axis(axes, window, 0.0, window.days)
    _legend(figure, 5 if width == WIDTH else 2)
    return figure
