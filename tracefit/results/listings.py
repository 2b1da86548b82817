"""Tables in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tracefit.formatting import day, figure
from tracefit.pipeline.answers.summary import Summary


class Listing(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str


#: The indicators' headings and forms. Only the latest weeks are shown.
INDICATORS = {
    "cases": ("cases", "{:,}"),
    "share_linked": ("linked to a case", "{:.0%}"),
    "share_listed": ("already listed", "{:.0%}"),
    "contacts_per_case": ("contacts per case", "{:,.1f}"),
    "cases_with_no_contacts": ("with none", "{:,}"),
    "days_to_listing": ("days to listing", "{:g}"),
    "days_to_isolation": ("days to isolation", "{:g}"),
}
WEEKS_SHOWN = 12


def of_indicators(title: str, heading: str, groups: Mapping[str, Mapping[str, Any]], note: str) -> Listing:
    """A row for each group of cases, and a column for each indicator that any of them has."""
    shown = {key: one for key, one in INDICATORS.items() if any(own.get(key) is not None for own in groups.values())}
    rows = [
        [name, *("" if own[key] is None else form.format(own[key]) for key, (_, form) in shown.items())]
        for name, own in groups.items()
    ]
    return Listing(title, [heading, *(one[0] for one in shown.values())], rows, note)


def listings(summary: Summary) -> list[Listing]:
    """The attack rates and the weekly indicators, if the file gives them."""
    found = []
    if rates := summary.attack_rates:
        counts = [key for key in ("contacts", "cases", "under_follow_up", "lost") if rates[-1][key] or key == "cases"]
        rows = [
            [row["setting"], *(f"{row[key]:,}" for key in counts), f"{row['cases'] / row['contacts']:.1%}"]
            + [figure(row, "{:.1%}")]
            for row in rates
        ]
        headings = ["setting", *(key.replace("_", " ", 1).replace("_", "-") for key in counts), "so far", "in the end"]
        note = (
            "The share of listed contacts who become cases. The last column allows for those not yet followed for "
            "long, and its 90% interval for some cases infecting more than others."
        )
        found.append(Listing("Attack rates", headings, rows, note))
    if weeks := summary.indicators[-WEEKS_SHOWN:]:
        note = (
            "For the cases reported in each week. Days are medians: from a case's report to its contacts' listing, and "
            "from onset to isolation. The latest cases' contacts are not all listed yet."
        )
        found.append(of_indicators("Tracing, week by week", "week to", {day(one["to"]): one for one in weeks}, note))
    return found
