"""A backtest's plot."""

import datetime

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, SymmetricalLogLocator

from tracefit.config import schema

from .figures import date_ticks, on_time_axis
from .images import BLUE, GREY, INK, ORANGE, WIDTH, styled

FORECASTS = (
    ("flat_", GREY, -1.2, "flat baseline"),
    ("", BLUE, 0.0, "tracefit"),
    ("wide_", ORANGE, 1.2, "wide baseline"),
)


@styled
def forecasts(table: pd.DataFrame, days: float, detected: np.ndarray, window: schema.WindowTable) -> Figure:
    """Each forecast stands at the end of the days that it covers, on the line of what was then counted."""
    figure = Figure((WIDTH, 4.2))
    axes = figure.add_subplot()
    last_days = [datetime.date.fromisoformat(day) if window.dated else day for day in table.last_day]
    ends = np.array([schema.day_number(day) - window.origin + days for day in last_days])
    first, last = max(ends.min() - 3 * days, detected[0]), min(ends.max() + days, max(window.days, detected[-1]))
    times = np.arange(first, last + 1) if window.dated else np.linspace(first, last, 400)
    counts = detected.searchsorted(times, side="right") - detected.searchsorted(times - days, side="right")
    axes.plot(on_time_axis(window, times - window.days), counts, color=INK, lw=1.2, label="the data")
    x = on_time_axis(window, ends - window.days)
    width = min(days, np.diff(ends).min(initial=days)) / 6
    for prefix, colour, shift, name in FORECASTS:
        at = x + shift * width
        for low, high, alpha, band in (("q05", "q95", 0.3, "90%"), ("q25", "q75", 0.7, "50%")):
            bottom, top = table[prefix + low], table[prefix + high]
            axes.bar(at, top - bottom, width, bottom, color=colour, alpha=alpha, label=f"{name}, {band}")
        axes.hlines(table[prefix + "q50"], at - width / 2, at + width / 2, color=INK, lw=1.2)
    axes.plot(x, table.observed, "o", color=INK, ms=5, clip_on=False, label="what happened")
    axes.set_yscale("symlog", linthresh=2, linscale=0.4)
    axes.yaxis.set(major_locator=SymmetricalLogLocator(base=10, linthresh=1, subs=(1, 2, 5)))
    axes.yaxis.set(major_formatter="{x:,.0f}", minor_formatter=NullFormatter())
    lowest = min(counts.min(initial=counts.sum()), table.q05.min(), table.flat_q05.min(), table.wide_q05.min())
    axes.set_ylim(0.7 * lowest, 1.3 * max(counts.max(initial=1), table[["q95", "flat_q95", "wide_q95"]].max().max()))
    axes.set(
        title=f"Cases in the {days:g} days to each date, and their forecasts", xlabel="" if window.dated else "day"
    )
    if window.dated:
        date_ticks(axes)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
