"""Results as text and tables on standard output, and questions on a terminal."""

import json
import sys
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tracefit.formatting import chance, duration, number
from tracefit.system.terminal import has_piped_input

from .text import printable, show_listing, show_table

if TYPE_CHECKING:
    import pandas as pd

    from tracefit.commands.backtest import Backtest
    from tracefit.commands.calibrate import Calibration
    from tracefit.commands.check import Check
    from tracefit.commands.priorities import Priorities
    from tracefit.results.comparison import ModelComparison
    from tracefit.results.forecast import Forecast
    from tracefit.results.infectors import Infectors
    from tracefit.results.simulations import Simulations
    from tracefit.results.status import Status
    from tracefit.results.sweep import Sweep, SweptFit

FITS_ACROSS = 4


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def _show_visits(table: "pd.DataFrame", top: int) -> None:
    from tracefit.results.visits import LOST_CONTACT

    contacts, unlisted = table[table["rank"].notna()], table.id[table["rank"].isna()]
    rows = contacts[:top].assign(chance=contacts.chance.map("{:.1%}".format)).astype(object).to_numpy().tolist()
    show_table([name.replace("_", " ") for name in table], [map(printable, row) for row in rows])
    print(
        f"\nChance: of still becoming a case. These {len(rows):,} of {len(contacts):,} open contacts should give "
        f"{contacts.chance[:top].sum():,.1f} of {contacts.chance.sum():,.1f} cases."
    )
    lost = contacts.id[contacts.flag == LOST_CONTACT]
    for words, ids in (("Lost, and still at risk", lost), ("Recent cases with no contacts listed", unlisted)):
        if len(ids):
            more = f" and {len(ids) - top:,} more" * (len(ids) > top)
            print(textwrap.fill(f"{words}: {', '.join(map(printable, ids[:top]))}{more}.", 100))
    print("--out FILE.csv writes the whole visiting list.")


def show_priorities(priorities: "Priorities", top: int) -> None:
    if priorities.contacts is not None:
        _show_visits(priorities.contacts, top)
        return
    for table in (priorities.cases[:top], priorities.clusters[: max(top // 4, 1)]):
        rows = table.assign(expected=table.expected.map("{:.2f}".format)).to_numpy().tolist()
        show_table([name.replace("_", " ") for name in table], [map(printable, row) for row in rows])
        print()
    expected = priorities.cases.expected
    print(
        f"Expected: infected contacts still to be found. These {len(expected[:top]):,} of {len(expected):,} cases have "
        f"{expected[:top].sum():,.1f} of {expected.sum():,.1f}."
    )
    print("A contact of two cases counts for each. --out FILE.csv lists every case.")


def show_infectors(found: "Infectors", top: int) -> None:
    candidates = found.candidates
    outside, cases = candidates[candidates.infector.isna()].set_index("id").chance, candidates.dropna()
    surest = cases.drop_duplicates("id").sort_values("chance", ascending=False, kind="stable")
    rows = [
        [*map(printable, (one.id, one.infector)), chance(one.chance), chance(outside[one.id])]
        for one in surest[:top].itertuples()
    ]
    show_table(["case", "likeliest infector", "chance", "not in the file"], rows)
    said = [
        f"{len(outside):,} of {len(found.cases):,} cases have no recorded infector. Of those, about "
        f"{outside.sum():,.0f} were infected by someone who is not in the file. For "
        f"{(surest.chance > 0.5).sum():,}, one case is more likely than not.",
        found.about_the_missed(),
        found.about_the_clues(),
    ]
    if len(undirected := found.links[~found.links.directed]):
        clear = (undirected.chance >= 0.5) & (undirected.chance >= 9 * undirected.chance_reversed)
        said.append(
            f"Of {len(undirected):,} links with no direction, {clear.sum():,} are probably infections with a clear one."
        )
    print("", *(textwrap.fill(printable(one), 100) for one in said if one), sep="\n")
    if len(doubted := found.links[found.links.doubt != ""]):
        print(f"Recorded links that are hard to believe: {len(doubted):,}.")
        for source, target, doubt in doubted[["from", "to", "doubt"]].to_numpy()[:top]:
            print(printable(f"  {source} to {target}: {doubt}"))
    print("--out FILE.csv lists every candidate, --links every link, and --tree the likeliest tree.")


def _generation_row(row: Mapping[str, Any]) -> list[Any]:
    limits = ["none" if row[key] is None else row[key] for key in ("threshold", "summary_threshold")]
    rate, seconds = row["acceptance_rate"], row["seconds"]
    return [
        f"{row['number']}" + " (open)" * (not row["complete"]),
        *(*limits, row["accepted"], row["simulations"]),
        None if rate is None else f"{rate:.1%}" if rate >= 0.01 else f"{rate:.3%}",
        None if seconds is None else duration(seconds),
    ]


def show_status(status: "Status") -> None:
    print(f"State: {status.state}" + (f" ({status.reason})" if status.reason else ""))
    print(f"Complete generations: {status.generations}")
    print(f"Accepted in the open generation: {status.accepted} of {status.particles}")
    print(f"Simulations: {status.simulations:,}")
    print(f"Answers: {'stored' if status.answered else 'not stored'}")
    if status.state == "running":
        print(f"Workers: {status.workers}")
    if status.seconds_left:
        now, total = duration(status.generation_seconds_left or 0.0), duration(status.seconds_left)
        print(f"Time left: about {now} in this generation, and {total} until a budget is spent; it may stop sooner")
    print(f"Begun with tracefit {status.versions['tracefit']}")
    if status.history:
        print()
        headings = ["generation", "threshold on phi", "on summaries", "accepted", "simulations", "acceptance", "time"]
        show_table(headings, map(_generation_row, status.history))


def show_check(check: "Check") -> None:
    from tracefit.files.linelist import describe_left_out

    found = check.to_dict()
    keys = ["cases", "links", "components", "largest_component", *(["traced"] * ("mode" in found["unknown"]))]
    show_table(["read", "count"], [[key.replace("_", " "), found[key]] for key in keys])
    first, last = check.to_pandas()[0].detected.iloc[[0, -1]]
    print(f"\nDetected from {number(first)} to {number(last)}.")
    unknown = {name.replace("_", " "): count for name, count in found["unknown"].items()}
    labels = [f"{label} ({count:,} unknown)" if count else label for label, count in unknown.items()]
    print(f"Labels: {', '.join(labels) or 'none'}.")
    for line in check.about_tracing():
        print(printable(line))
    print("Left out:", *(describe_left_out(check.left_out) or ["nothing"]), sep="\n  ")


def show_comparison(found: "ModelComparison") -> None:
    rows = [
        [
            printable(row["run"]),
            chance(row["chance"]),
            *(None if row[key] is None else f"{row[key]:.0%}" for key in ("right", "as_unusual")),
            f"{row['kept']:,} of {row['simulations']:,}",
        ]
        for row in found.to_dict()["models"]
    ]
    show_table(["run", "chance", "picked when true", "as unusual as the data", "simulations of the data's size"], rows)
    if found.accuracy is not None:
        print(
            f"On simulations of these models that it had not seen, the pick was right {found.accuracy:.0%} of the time."
        )
    print("The chances hold if one of these models gave the data. They depend on the priors.")


def _swept(fit: "SweptFit", name: str) -> str | None:
    found = (fit.summary.parameters | fit.summary.derived).get(name) if fit.summary else None
    if not found or found["q05"] == found["q95"]:
        return number(found["q50"]) if found else None
    return f"{number(found['q50'])} ({number(found['q05'])}-{number(found['q95'])})"


def show_sweep(found: "Sweep") -> None:
    for first in range(0, len(found.fits), FITS_ACROSS):
        fits = found.fits[first : first + FITS_ACROSS]
        rows: list[list[Any]] = [[name, *(_swept(fit, name) for fit in fits)] for name in found.headlines]
        rows.append(["warnings", *(fit.summary and len(fit.summary.warnings) for fit in fits)])
        rows.append(["state", *(fit.state for fit in fits)])
        show_table(["median (90%)", *(printable(fit.title) for fit in fits)], rows)
        print()
    if any(fit.summary and fit.summary.warnings for fit in found.fits):
        print("`tracefit summary RUN` gives a fit's warnings.")
    for fit in found.failed:
        print(f"{fit.name} failed: {fit.error}", file=sys.stderr)


def show_simulations(simulations: "Simulations") -> None:
    table = simulations.to_pandas().drop(columns="capped")
    if len(table) == 1:
        show_table(["", "value"], [[name, column.iloc[0]] for name, column in table.items()])
    else:
        show_table(
            ["", "mean", "sd"], [[name, column.mean(), round(column.std(), 12)] for name, column in table.items()]
        )


def _bands_on(table: "pd.DataFrame", day: float) -> list[str]:
    found = table[table.day == day]
    cells = [f"{row.q50:,.0f} ({row.q05:,.0f}-{row.q95:,.0f})" for row in found.itertuples()]
    return [found.date.iloc[0] if "date" in found else f"+{day:g}", *cells]


def _show_bands(forecast: "Forecast", quantities: list[str]) -> None:
    """A what-if is shown above the last day with no change."""
    days = forecast.table.day.unique()
    shown = dict.fromkeys(days[round(step * (len(days) - 1) / 10)] for step in range(11))
    rows = [_bands_on(forecast.table[forecast.table.quantity.isin(quantities)], day) for day in shown]
    if (unchanged := forecast.unchanged) is not None:
        rows.append(["with no change", *_bands_on(unchanged[unchanged.quantity.isin(quantities)], days[-1])[1:]])
    show_table(["day", *(name.replace("_up", "-up").replace("_", " ") for name in quantities)], rows)


def show_forecast(forecast: "Forecast") -> None:
    from tracefit.results import what_if_words
    from tracefit.results.forecast import score_in_words

    quantities = forecast.table.quantity.unique().tolist()
    _show_bands(forecast, quantities[:5])
    print("\nMedian (90% band). The undetected are those on the day; the rest add up from the window's end.")
    if forecast.by_origin is not None:
        print("\nThe detected, by where they were infected")
        _show_bands(replace(forecast, table=forecast.by_origin), forecast.by_origin.quantity.unique().tolist())
    if workload := quantities[5:]:
        print("\nThe workload on each day")
        _show_bands(forecast, workload)
    if forecast.unchanged is not None:
        compared = forecast.compared
        changes = [what_if_words.described(compared["levers"])] if compared and compared["levers"] else []
        changes += [f"{name} is multiplied by {factor:g}" for name, factor in forecast.scale.items()]
        print("\n" + textwrap.fill(f"What if {', and '.join(changes)}?", 100))
        if compared:
            print(textwrap.fill(what_if_words.effect_in_words(compared, forecast.table.day.max()), 100))
    if forecast.score:
        print(score_in_words(forecast.score))
    if found := forecast.what_it_takes:
        if found["changes"]:
            show_listing(what_if_words.ranking(found["changes"], found["days"]))
        if found["grid"]:
            show_listing(what_if_words.grid_listing(found["grid"]))
        else:
            print("\nThis run cannot say how much tracing would bring R under 1. That needs a model with tracing.")


def show_calibration(calibration: "Calibration") -> None:
    found = calibration.to_dict()
    rows = [[name, f"{row.pop('coverage'):.0%}", *row.values()] for name, row in found["quantities"].items()]
    show_table(["quantity", "90% interval holds", "error", "prior's error", "ratio"], rows)
    print(
        f"\n{found['truths']} truths. The parameters' intervals cover {found['coverage']:.1%}, and their error is "
        f"{found['error_ratio']:.2f} of the prior mean's. Errors are root mean squares, in prior sds."
    )


def show_backtest(backtest: "Backtest") -> None:
    found = backtest.to_dict()

    def band(row: Mapping[str, Any], prefix: str) -> str:
        low, median, high = (row[prefix + level] for level in ("q05", "q50", "q95"))
        return "no fit" if median is None else f"{median:,.0f} ({low:,.0f}-{high:,.0f})"

    rows = [
        [row["last_day"], row["observed"], band(row, ""), band(row, "flat_"), band(row, "wide_")]
        + [score if score is None else f"{score:.2f}" for score in (row["score"], row["flat_score"], row["wide_score"])]
        for row in found["forecasts"]
    ]
    show_table(
        ["data up to", "then came", "tracefit", "flat baseline", "wide baseline", "score", "flat's", "wide's"], rows
    )
    print(f"\nCases in the next {backtest.days:g} days: median (90% band). Both baselines repeat the last such period.")
    print("The flat one takes its errors from past changes, and the wide one is always wide.")
    if found["relative_score"] is not None:
        print(
            f"The score is {found['relative_score']:.2f} of the flat baseline's, and the wide one's is "
            f"{found['relative_wide_score']:.2f} (lower is better).\nThe 90% bands held "
            f"{found['coverage_90']:.0%} of the time, and the 50% bands {found['coverage_50']:.0%}."
        )
    print("A few forecasts are a rough guide. Links that were found after a forecast's date flatter it.")


def ask(question: str, choices: Sequence[str]) -> str | None:
    """One of `choices`, by name or number; None if input has ended or the answer is empty.

    Only a terminal is shown the question.
    """
    known = {str(at): choice for at, choice in enumerate(choices, 1)} | {choice.lower(): choice for choice in choices}
    if sys.stdin is None or not sys.stdin.isatty():
        return known.get(sys.stdin.readline().strip().lower()) if has_piped_input() else None
    print(question, *(f"  {at}. {choice}" for at, choice in enumerate(choices, 1)), sep="\n", file=sys.stderr)
    while True:
        print("> ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline().strip()
        if not answer or answer.lower() in known:
            return known.get(answer.lower())
        print("Type one of those, or its number.", file=sys.stderr)
