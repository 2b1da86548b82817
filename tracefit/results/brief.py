"""The morning brief: the six answers that lead the report and the terminal's summary."""

from collections.abc import Mapping
from typing import Any

from tracefit.formatting import about, chance, day, number, span
from tracefit.paths import PathLike
from tracefit.pipeline.answers.answer import DATA, PARTLY
from tracefit.pipeline.answers.headline import GROWING, SHRINKING
from tracefit.pipeline.answers.reproduction import how_far_shown
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.trends import FALLING, RISING
from tracefit.pipeline.curve.evidence import SHOWN
from tracefit.pipeline.storage.snapshot import Snapshot

from . import places, what_if_words
from .verdicts import CANNOT_TELL, WORDS, Verdict, verdicts

#: The levers that a tracing team holds itself.
TRACING = {"tracing_reach", "backward_reach", "days_to_list"}
HELP = "What would help most?"


def _happened(summary: Summary, trend: Mapping[str, Any]) -> Verdict:
    *_, third, before, last = trend["recent"]
    days = number(summary.period_days)
    answer = f"{last:,} case{'s' * (last != 1)} in {days} days"
    said = [f"The {days} days before had {before:,}, and those before that {third:,}."]
    if not last:
        answer = f"No case for {number(trend['days_since_last_case'])} days"
        said = [f"There have been {trend['cases']:,} in all."]
    elif trend["trend"] in (RISING, FALLING):
        answer = f"{trend['trend'].capitalize()}: {answer}"
    elif not trend["incomplete"]:
        said.append("That is no clear change.")
    if trend["incomplete"]:
        said.append("The latest cases are not all in yet.")
    if summary.imports and last:
        local, imported = (summary.imports[origin]["recent"] for origin in ("local", "imported"))
        said.append(f"Local cases went from {local[-2]:,} to {local[-1]:,},")
        said.append(f"and imported ones from {imported[-2]:,} to {imported[-1]:,}.")
    if len(summary.places) > 1 and last:
        said.append(places.in_brief(summary))
    return Verdict("What happened?", answer, " ".join(said), WORDS[DATA])


def _growing(summary: Summary, curve: Mapping[str, Any]) -> Verdict:
    question = "Is it growing?"
    shown = summary.shown_reproduction
    more_by = curve["know_more_by"]
    wait = f" Today's R should be clearer by {day(more_by)}." if more_by is not None else ""
    if shown is None:
        grounds = how_far_shown(curve) if curve["partly_shown_until"] is not None else "The data show R on no day yet."
        return Verdict(question, "Too few recent cases to show R", grounds + wait)
    call = shown["call"]
    counts = summary.trend and summary.trend["trend"]
    was = f"R was {shown['q50']:.2f} on {day(shown['when'])}"
    if (call, counts) in ((SHRINKING, RISING), (None, RISING), (GROWING, FALLING)):
        answer = f"{was}, but the counts are {counts}"
    else:
        answer = f"{(call or 'unclear').capitalize()}: {was}"
    grounds = (
        f"Each infection then led to {span(shown, '{:.2f}')} others, and the chance that R was over 1 is "
        f"{chance(1 - shown['under_1'])}. "
    )
    if shown["evidence"] != SHOWN:
        return Verdict(question, answer, f"{grounds}The data show even that day only in part.{wait}", WORDS[PARTLY])
    return Verdict(
        question, answer, f"{grounds}A later R cannot be measured until more cases are in.{wait}", WORDS[DATA]
    )


def _best_change(what_ifs: Mapping[str, Any]) -> Verdict:
    def effect(change: Mapping[str, Any]) -> str:
        return what_if_words.ratio_in_words(change["against_now"]["infections"], "infections")

    changes = what_ifs["changes"]
    best = changes[0]
    helpful = (one for one in changes if one["against_now"]["infections"]["q50"] < 1 and not one["cautions"])
    tracing = next((one for one in helpful if one["levers"].keys() <= TRACING), None)
    grounds = f"That gives {effect(best)} in {number(what_ifs['days'])} days, the best of {len(changes)} changes tried."
    if tracing is not None and tracing is not best:
        grounds += f" The best for tracers gives {effect(tracing)}: {what_if_words.described(tracing['levers'])}."
    source = "Where this stands now is mostly assumed" if best["cautions"] else "From the fitted model"
    return Verdict(HELP, f"If {what_if_words.described(best['levers'])}", grounds, source)


def _next(summary: Summary, bands: Mapping[str, Any], ending: Verdict | None) -> Verdict:
    cases = {level: values[-1] for level, values in bands["counts"]["detected"].items()}
    days = number(bands["times"][-1] - bands["times"][0])
    grounds = f"Expect {span(cases)} more cases in the next {days} days."
    if ending is not None and summary.last_period_is_silent:
        grounds += f" {ending.question} {ending.answer}. {ending.grounds}"
    elif summary.curve and (summary.cases_are_rising or summary.derived["reproduction_number"]["q50"] > 1):
        grounds += f" If it keeps growing, plan for the upper half: {cases['q50']:,.0f} to {cases['q95']:,.0f}."
    return Verdict(
        "What comes next?",
        f"{about(cases['q50'], 'case')} in {days} days",
        grounds,
        "From the recent cases" * bool(summary.curve),
    )


def brief(
    summary: Summary, forecast: Mapping[str, Any] | None, what_ifs: Mapping[str, Any] | None
) -> dict[str, Verdict]:
    """By key, as many as the summary and those two parts of the answers allow. Some keys are those of `verdicts`."""
    others = verdicts(summary)
    found = {}
    if summary.trend:
        found["happened"] = _happened(summary, summary.trend)
    if summary.curve:
        found["growing"] = _growing(summary, summary.curve)
    elif "control" in others:
        found["control"] = others["control"]
    if "undetected" in others:
        found["undetected"] = others["undetected"]
    if on_tracing := [key for key in ("reach", "tracing") if key in others]:
        key = min(on_tracing, key=lambda key: others[key].answer == CANNOT_TELL)  # the first that the data can tell
        found[key] = others[key]
    bands = forecast.get("later") if forecast else None
    if summary.last_period_is_silent and bands and not bands["counts"]["detected"]["q50"][-1]:
        found["change"] = Verdict(
            HELP, "Little is left to prevent", "There has been no case of late, and few or none are expected."
        )
    elif what_ifs and what_ifs["changes"]:
        found["change"] = _best_change(what_ifs)
    if bands:
        found["next"] = _next(summary, bands, others.get("ending"))
    return found


def stored_brief(summary: Summary, run: PathLike) -> dict[str, Verdict]:
    """Without any answer that the run does not store, since working one out takes a while."""
    snapshot = Snapshot(run)
    return brief(summary, snapshot.answers("forecast"), snapshot.answers("what_ifs"))
