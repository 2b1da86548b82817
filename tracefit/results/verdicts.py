"""The summary's answers in plain words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tracefit.pipeline.answers.ending import chance_shown

from .estimates import Summary
from .formatting import chance, number
from .intervals import Estimate
from .sources import ASSUMED, TITLES, WORDS

#: From these chances that the reproduction number is under 1.
CONTROL = {0.95: "Yes", 0.7: "Probably", 0.3: "Too close to call", 0.05: "Probably not", 0.0: "No"}
ENDING = {0.95: "Yes", 0.7: "Probably", 0.3: "Too soon to say", 0.05: "Probably not", 0.0: "No"}
#: Imports a day that are worth a mention.
FREQUENT = 0.03
#: The answer that each verdict is about.
ABOUT = dict(zip(("control", "ending", "undetected", "spread", "interval", "tracing"), TITLES))
#: These claim nothing.
UNDECIDED = (CONTROL[0.3], "Too soon to tell", "No spread to measure", "No sign yet")


class Verdict(NamedTuple):
    question: str
    answer: str
    grounds: str
    source: str = ""  # in words


def span(found: Estimate, form: str = "{:,.0f}") -> str:
    """The 90% interval."""
    return f"{form.format(found['q05'])} to {form.format(found['q95'])}"


def about(count: float, noun: str = "") -> str:
    return f"About {count:,.0f}{noun and ' ' + noun + 's' * (round(count) > 1)}" if round(count) else "Few or none"


def _figure(found: Estimate, form: str) -> str:
    return f"{form.format(found['q50'])} ({span(found, form)})"


def _word(scale: dict[float, str], share: float) -> str:
    return next(word for least, word in scale.items() if share >= least)


def _day(when: str | float) -> str:
    return when if isinstance(when, str) else f"day {number(when)}"


def how_far_shown(curve: Mapping[str, Any]) -> str:
    """Of the reproduction number."""
    shown, partly = curve["shown_until"], curve["partly_shown_until"]
    if partly is None:
        return "There are too few cases to show R on any day."
    reach = [f"up to {_day(shown)}"] if shown is not None else []
    reach += [f"in part up to {_day(partly)}"] * (partly != shown)
    return f"The data show R {', and '.join(reach)}; after that it is carried forward."


def _control(summary: Summary) -> Verdict:
    """With no curve, a fall in spread while cases rise is the prior's hope of a response, and not the data's."""
    under_1, rising = summary.derived["reproduction_under_1"]["mean"], summary.rising
    answer = _word(CONTROL, under_1)
    grounds = f"Each infection now causes {_figure(summary.derived['reproduction_number'], '{:.2f}')} more."
    grounds += f" The chance that this is under 1 is {chance(under_1)}."
    if summary.curve is not None:
        if (last := summary.curve["partly_shown_until"]) is not None:
            grounds += f" R is carried forward from {_day(last)}."
        if answer == CONTROL[0.3] and (later := summary.curve["know_more_by"]) is not None:
            answer = "Too soon to tell"
            grounds += f" By {_day(later)}, the data should say more."
        elif answer == CONTROL[0.3]:
            answer = "No spread to measure"
            grounds = (
                f"There have been too few cases of late to say what one would cause. {how_far_shown(summary.curve)}"
            )
    elif rising and under_1 >= 0.3:
        answer = "No sign yet"
        grounds += (
            f" But that leans on the priors: the last {rising['days']} days had {rising['latest']:,} cases, "
            f"up from {rising['before']:,}."
        )
    return Verdict("Is it under control?", answer, grounds)


def chance_over(summary: Summary) -> float:
    return chance_shown(summary.derived["over"]["mean"], summary.over_given_last_case)


def _ending(summary: Summary) -> Verdict:
    guarded, date = chance_over(summary), summary.over_by
    grounds = f"The chance that nobody is incubating or infectious is {chance(guarded)}."
    if date is None:
        grounds += " No date can be given for its end."
    elif (summary.over_given_last_case or 0.0) < 0.95:
        grounds += f" If no case appears, it passes 95% on {_day(date)}."
    imports = [summary.parameters.get(rate, {}).get("q50", 0) for rate in ("import_rate", "later_import_rate")]
    if max(*imports, summary.curve["imports_a_day"] if summary.curve else 0) > FREQUENT:
        grounds += " That leaves aside new imports."
    return Verdict("Is it over?", _word(ENDING, guarded), grounds)


def _undetected(summary: Summary) -> Verdict:
    derived, stages = summary.derived, {"incubating": "latent", "infectious": "infectious", "recovered": "recovered"}
    parts = [
        f"{_figure(found, '{:,.0f}')} {word}"
        for word, stage in stages.items()
        if (found := derived[f"undetected_{stage}"])["mean"]
    ]
    grounds = f"Between {span(derived['undetected']).replace(' to ', ' and ')} infections since "
    grounds += f"{_day(summary.covers['undetected'][0])} are not cases" + (
        f": {', '.join(parts)}." if len(parts) > 1 else "."
    )
    return Verdict("How many are undetected?", about(derived["undetected"]["q50"]), grounds)


def _spread(derived: dict[str, Estimate]) -> Verdict:
    grounds = (
        f"That share of infections ({span(derived['share_causing_80'], '{:.0%}')}) causes 80% of spread; k is "
        f"{_figure(derived['dispersion'], '{:.2f}')}."
    )
    return Verdict("How few drive the spread?", f"{derived['share_causing_80']['q50']:.0%}", grounds)


def _interval(found: Estimate) -> Verdict:
    form = "{:,.1f}" if found["q50"] < 100 else "{:,.0f}"
    grounds = f"That is the mean from one onset to the next, the serial interval ({span(found, form)})."
    return Verdict("How fast does it pass on?", f"{form.format(found['q50'])} days", grounds)


def _tracing(summary: Summary) -> Verdict:
    averted, (first, last) = summary.derived["infections_averted"], map(_day, summary.covers["infections_averted"])
    grounds = f"Without it, there would have been {span(averted)} more infections from {first} to {last}."
    return Verdict("What has tracing prevented?", about(averted["q50"], "infection"), grounds)


def _with_its_source(verdict: Verdict, found: Mapping[str, Any]) -> Verdict:
    """What is only assumed is no finding, so it gives no figure."""
    if found["source"] != ASSUMED:
        return verdict._replace(source=WORDS[found["source"]])
    if verdict.answer in UNDECIDED:
        return verdict._replace(source=WORDS[ASSUMED])
    return Verdict(verdict.question, "The data cannot tell", f"{found['why']} Any figure would be the priors'.".strip())


def verdicts(summary: Summary) -> dict[str, Verdict]:
    """Most need the epidemics to be replayed."""
    derived, found = summary.derived, {}
    if "reproduction_number" in derived:
        found["control"] = _control(summary)
    if "over" in derived:
        found |= {"ending": _ending(summary), "undetected": _undetected(summary), "tracing": _tracing(summary)}
    if "dispersion" in derived:
        found["spread"] = _spread(derived)
    if "serial_interval" in derived:
        found["interval"] = _interval(derived["serial_interval"])
    return {
        key: _with_its_source(verdict, summary.sources[ABOUT[key]]) if ABOUT[key] in summary.sources else verdict
        for key, verdict in found.items()
    }


class Origin(NamedTuple):
    """A headline answer's row, in words."""

    title: str
    fit: str
    prior: str
    direct: str
    source: str
    why: str


def origins(summary: Summary) -> list[Origin]:
    def cell(found: Mapping[str, Any] | None) -> str:
        return f"{number(found['q50'])} ({number(found['q05'])} to {number(found['q95'])})" if found else ""

    rows = []
    for name, found in summary.sources.items():
        cells = [cell(summary.derived[name]), cell(found["prior"]), cell(found["direct"])]
        if name == "over":
            cells = [chance(chance_over(summary)), chance(found["prior"]["mean"]) if found["prior"] else "", ""]
        why = found["why"] + (f" The direct estimate is {found['direct']['method']}." if found["direct"] else "")
        rows.append(Origin(TITLES[name], *cells, WORDS[found["source"]].lower(), why))  # type: ignore[call-arg]
    return rows
