"""What-ifs in words, for the terminal and the report alike. They read what `what_ifs.Choices` works out."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from tracefit.formatting import chance, figure, number
from tracefit.pipeline.assumptions import Wording
from tracefit.pipeline.forecast.levers import LEVERS

from .listings import Listing

#: Each lever's change, from `now` to `value`.
PHRASES = {
    "tracing_reach": "tracing lists {value} of infectees, not {now}",
    "backward_reach": "tracing lists {value} of infectors, not {now}",
    "days_to_list": "contacts are listed in {value} days, not {now}",
    "days_to_isolation": "cases isolate {value} days after onset, not {now}",
    "come_forward": "{value} of the infected come forward, not {now}",
    "isolation": "isolation stops {value} of contacts, not {now}",
    "quarantine_days": "quarantine ends {value} days after exposure",
    "vaccine_efficacy": "listed contacts get a vaccine that works for {value}",
    "vaccine_days": "the vaccine acts in {value} days",
    "contacts": "people have {value} contacts",
    "imports": "there are {value} imports",
}


def _change(ratio: float) -> tuple[str, str]:
    """Such as ("30%", "fewer")."""
    return f"{abs(ratio - 1):,.0%}", "more" if ratio > 1 else "fewer"


def _days(days: float) -> str:
    return number(round(days, 1))


def described(levers: Mapping[str, Any]) -> str:
    """The change, as a clause."""
    if {name: one["value"] for name, one in levers.items()} == {"tracing_reach": 0, "backward_reach": 0}:
        return "tracing stops"

    def shown(name: str, value: float) -> str:
        forms = {"share": f"{value:.0%}", "days": _days(value), "factor": " ".join(_change(value))}
        return forms[LEVERS[name].unit]

    return ", and ".join(
        PHRASES[name].format(value=shown(name, one["value"]), now=one["now"] and shown(name, one["now"]["q50"]))
        for name, one in levers.items()
    )


def ratio_in_words(ratio: Mapping[str, float], noun: str = "") -> str:
    """Such as "33% fewer infections (20% to 50%)". An interval that goes both ways says which end is which."""
    (size, way), ends = _change(ratio["q50"]), [_change(ratio[level]) for level in ("q05", "q95")]
    if all(end == "0%" for end, _ in ends):
        return f"no change{noun and ' in ' + noun}"
    if size == "0%" or any(other != way and end != "0%" for end, other in ends):
        interval = " to ".join("none" if end == "0%" else f"{end} {other}" for end, other in ends)
    else:
        interval = " to ".join(end for end, _ in ends[:: 1 if way == "more" else -1])
    return f"{'about as many' if size == '0%' else f'{size} {way}'}{noun and ' ' + noun} ({interval})"


def effect_in_words(compared: Mapping[str, Any], days: float) -> str:
    ratios, after = compared["against_now"], compared["reproduction_number"]
    return (
        f"The next {number(days)} days would have {ratio_in_words(ratios['infections'], 'infections')} and "
        f"{ratio_in_words(ratios['detected'], 'cases')}. R would be {figure(ratios['reproduction_number'], '{:.2f}')} "
        f"times today's, and the chance that it is under 1 would be {chance(after['under_1'])}."
    )


def ranking(changes: Sequence[Mapping[str, Any]], days: float) -> Listing:
    rows = [
        [
            described(one["levers"]) + "*" * bool(one["cautions"]),
            *(ratio_in_words(one["against_now"][name]) for name in ("infections", "detected")),
            figure(one["against_now"]["reproduction_number"], "{:.2f}"),
            chance(one["reproduction_number"]["under_1"]),
        ]
        for one in changes
    ]
    note = (
        "Each is set against the same futures with no change. Compare infections, for better tracing finds more cases."
    )
    note += " A share goes halfway to 100% and a wait is halved, whatever that would cost."
    note += " * Where this stands now is mostly assumed." * any(one["cautions"] for one in changes)
    headings = ["if", "infections", "cases", "R, times today's", "R under 1"]
    return Listing(f"The next {number(days)} days, with one change at a time", headings, rows, note)


def what_it_takes(grid: Mapping[str, Any]) -> str:
    """Whether tracing could bring R under 1, and the least in the grid that probably would."""
    now, best, probably = grid["now"], grid["at_best"], Wording.chances[1]
    stands = (
        f"Tracing now lists {now['tracing_reach']['q50']:.0%} of infectees in {_days(now['days_to_list']['q50'])} "
        f"days, and the chance that R is under 1 is {chance(now['under_1'])}."
    )
    if (last := grid["gives_up_after"]) < 2 * now["days_to_list"]["q50"]:
        stands += f" But it gives up after {_days(last)} days, so it misses many of them."
    perfect = f"with every infectee and infector listed at once, it would be {chance(best)}"
    if now["under_1"] >= probably:
        return f"{stands} So today's tracing is probably enough, and {perfect}."
    if best < 0.5:
        return f"{stands} No amount of tracing is likely to be enough on its own: even {perfect}."
    if best < probably:
        return f"{stands} No amount of tracing can be relied on by itself: even {perfect}."
    cells = zip(product(grid["days_to_list"], grid["tracing_reach"]), (one for row in grid["under_1"] for one in row))
    enough = [
        (max(now["days_to_list"]["q50"] / wait, 1.05), reach, -wait, under)
        for (wait, reach), under in cells
        if under >= probably
    ]
    if not enough:
        return f"{stands} Forward tracing alone cannot be relied on, but {perfect}."
    _, reach, wait, under = min(enough)
    return f"{stands} Listing {reach:.0%} in {_days(-wait)} days would raise that to {chance(under)}."


def grid_listing(grid: Mapping[str, Any]) -> Listing:
    rows = [[_days(wait), *map(chance, row)] for wait, row in zip(grid["days_to_list"], grid["under_1"])]
    headings = ["days to list", *(f"reach {reach:.0%}" for reach in grid["tracing_reach"])]
    return Listing("The chance that R is under 1", headings, rows, what_it_takes(grid))
