"""The places in words and tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tracefit.formatting import figure, in_a_list, number
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.trends import RISING, rise

from .listings import Listing, of_indicators

if TYPE_CHECKING:
    import pandas as pd

#: A sentence names so many places, and the links between more than so many are a list and not a matrix.
MOST_NAMED, MOST_IN_A_MATRIX, MOST_PAIRS = 3, 7, 12


def by_urgency(summary: Summary) -> dict[str, dict[str, Any]]:
    """Those that are rising, the clearest first; then by their latest cases."""

    def urgency(name: str) -> tuple[float, list[int]]:
        place = summary.places[name]
        return rise(place["recent"]) * (place["trend"] == RISING), place["recent"][::-1]

    return {name: summary.places[name] for name in sorted(summary.places, key=urgency, reverse=True)}


def rising(summary: Summary) -> list[str]:
    return [name for name, place in by_urgency(summary).items() if place["trend"] == RISING]


def named(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return in_a_list(names if more < 2 else [*names[:MOST_NAMED], f"{more:,} more places"])


def where(summary: Summary) -> tuple[str, str]:
    """A verdict, and its grounds."""
    places, days = by_urgency(summary), number(summary.period_days)
    if names := rising(summary):
        counts = "; ".join(
            f"{name} ({', '.join(map(number, places[name]['recent'][-4:]))})" for name in names[: MOST_NAMED + 1]
        )
        grounds = f"Cases in the last four periods of {days} days: {counts}."
        if reproduction := places[names[0]]["reproduction_number"]:
            grounds += f" R in {names[0]} is {figure(reproduction, '{:.2f}')}."
        return f"Rising in {named(names)}", grounds
    latest = {name: place["recent"][-1] for name, place in places.items() if place["recent"][-1]}
    if not latest:
        return "No recent cases", f"None of the {len(places):,} places has had a case in the last {days} days."
    most = in_a_list([f"{name} ({count:,})" for name, count in list(latest.items())[:MOST_NAMED]])
    grounds = f"{len(latest):,} of {len(places):,} places had cases in the last {days} days"
    return "No place is clearly rising", f"{grounds}{', the most in' if len(latest) > MOST_NAMED else ':'} {most}."


def in_brief(summary: Summary) -> str:
    """Where the last period's cases were, and where they are rising."""
    latest = {name: place["recent"][-1] for name, place in summary.places.items() if place["recent"][-1]}
    most = sorted(latest, key=latest.__getitem__, reverse=True)[:MOST_NAMED]
    said = f"The most were in {in_a_list([f'{name} ({latest[name]:,})' for name in most])}." if most else ""
    return f"{said} Cases are rising in {named(names)}." if (names := rising(summary)) else said


def _cell(found: Mapping[str, float] | None, form: str = "{:,.0f}") -> str:
    return figure(found, form) if found else ""


def side_by_side(summary: Summary, most: int | None = None) -> Listing:
    places, days = list(by_urgency(summary).items()), number(summary.period_days)
    headings = [
        "place",
        "cases",
        f"last 4 × {days} days",
        "trend",
        "quiet days",
        "R",
        "undetected",
        f"next {number(summary.forecast_days)} days",
    ]
    rows = [
        [name, number(one["cases"]), ", ".join(map(number, one["recent"][-4:])), one["trend"]]
        + [number(one["days_since_last_case"]), _cell(one["reproduction_number"], "{:.2f}")]
        + [_cell(one["undetected"]), _cell(one["next_cases"])]
        for name, one in places[:most]
    ]
    kept, note = -3, ""  # the last three columns need a curve
    if summary.curve:
        kept = len(headings)
        note = "A place with few cases takes its R mostly from the whole. "
        note += "The places' means add up to the whole's, and their medians may not. "
    if len(rows) < len(places):
        note += f"{len(places) - len(rows):,} more places are not shown. "
    note += "A trend is only a comparison of counts."
    return Listing("Places", headings[:kept], [row[:kept] for row in rows], note)


def tracing(summary: Summary, most: int) -> Listing:
    places = {name: place["indicators"] for name, place in list(by_urgency(summary).items())[:most]}
    return of_indicators("Tracing, by place", "place", places, "Over all of each place's cases. Days are medians.")


def links(summary: Summary) -> Listing | None:
    counts = {(one["from"], one["to"]): one["links"] for one in summary.links_between_places}
    if not counts:
        return None
    across, names = {pair: count for pair, count in counts.items() if len(set(pair)) == 2}, list(by_urgency(summary))
    note = (
        f"{sum(across.values()):,} of {sum(counts.values()):,} links join two places. A link with no direction is "
        "counted from the earlier case."
    )
    if len(names) <= MOST_IN_A_MATRIX:
        rows = [[one, *(number(counts.get((one, other), 0)) for other in names)] for one in names]
        return Listing("Links between places", ["from", *(f"to {name}" for name in names)], rows, note)
    rows = [[f"{one} → {other}", number(count)] for (one, other), count in list(across.items())[:MOST_PAIRS]]
    return Listing(
        "Links between places",
        ["from and to", "links"],
        rows,
        note + " These pairs have the most." * (len(across) > len(rows)),
    )


def table(summary: Summary) -> "pd.DataFrame":
    """A row for each place, with a column for each figure."""
    import pandas as pd

    rows = []
    for name, place in by_urgency(summary).items():
        row = {"place": name, **{key: cell for key, cell in place.items() if not isinstance(cell, dict | list | None)}}
        row |= dict(zip(("cases_two_periods_before", "cases_period_before", "cases_last_period"), place["recent"][-3:]))
        for key in ("reproduction_number", "undetected", "next_cases"):
            row |= {f"{key}_{level}": value for level, value in (place[key] or {}).items()}
        rows.append(row | place["indicators"])
    return pd.DataFrame(rows).dropna(axis=1, how="all")
