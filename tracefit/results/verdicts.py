"""The summary's answers in plain words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tracefit.formatting import chance, day, figure, number, span
from tracefit.pipeline.answers.answer import ASSUMED, DATA, PARTLY, Answer
from tracefit.pipeline.answers.ending import chance_shown
from tracefit.pipeline.answers.reproduction import UNDECIDED
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import BY_RANK
from tracefit.pipeline.assumptions import Wording

WORDS = {DATA: "From the data", PARTLY: "Partly from the data", ASSUMED: "Assumed"}


class Verdict(NamedTuple):
    question: str
    answer: str
    grounds: str
    source: str = ""  # in words


def _verdict(answer: Answer, summary: Summary) -> Verdict:
    """What is only assumed is no finding, so it gives no figure."""
    word, grounds = answer.in_words(summary)
    found = summary.sources.get(answer.name, {"source": ""})
    if found["source"] == ASSUMED and word not in UNDECIDED:
        return Verdict(
            answer.question, "The data cannot tell", f"{found['why']} Any figure would be the priors'.".strip()
        )
    return Verdict(answer.question, word, grounds, WORDS.get(found["source"], ""))


def _reach(summary: Summary) -> Verdict:
    question, found = "How well does tracing work?", summary.parameters
    forward, backward = found["tracing_reach"], found["backward_reach"]
    if forward["q95"] - forward["q05"] > Wording.unlearned_reach:
        return Verdict(question, "The data cannot tell", "A column that says which cases were traced would help.")
    grounds = (
        f"That share of a case's infectees is listed ({span(forward, '{:.0%}')}). Its infector is listed in "
        f"{figure(backward, '{:.0%}')} of cases."
    )
    source = ASSUMED if summary.basis["tracing_reach"] == "fixed" else DATA
    return Verdict(question, f"It reaches {forward['q50']:.0%}", grounds, WORDS[source])


def _fatality(found: Mapping[str, Any]) -> Verdict:
    cases, infections = found["case_fatality"], found["infection_fatality"]
    grounds = (
        f"So far {found['deaths']:,} of {found['cases']:,} cases have died. Allowing for those still ill, "
        f"{span(cases, '{:.1%}')} will. Of all infections, {figure(infections, '{:.1%}')} will die."
    )
    return Verdict("How many die?", f"{cases['q50']:.1%} of cases", grounds, WORDS[PARTLY])


def verdicts(summary: Summary) -> dict[str, Verdict]:
    """By key, for each answer whose quantities the summary has, and for those that are read off its other fields."""
    found = {one.key: _verdict(one, summary) for one in BY_RANK if one.quantities.keys() <= summary.derived.keys()}
    if {"tracing_reach", "backward_reach"} <= summary.parameters.keys():
        found["reach"] = _reach(summary)
    return found | ({"fatality": _fatality(summary.fatality)} if summary.fatality else {})


def about_the_undetected(summary: Summary) -> str:
    """What stands beside that answer: the simple estimate, any survey, and what would narrow it."""
    said = []
    if simple := summary.simple_undetected:
        said.append(f"The simple estimate of the undetected is {figure(simple)}, {simple['method']}.")
    if survey := summary.survey:
        tests = f"{survey['positive']:,} of {survey['tested']:,}"
        said.append(f"In the survey {tests} tests were positive, and the fit would give {figure(survey)}.")
    return " ".join([*said, summary.would_narrow or ""]).strip()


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
    for answer in (answer for answer in BY_RANK if answer.name in summary.sources):
        name, found = answer.name, summary.sources[answer.name]
        cells = [cell(summary.derived[name]), cell(found["prior"]), cell(found["direct"])]
        if name == "over":
            guarded = chance_shown(summary.derived[name]["mean"], summary.over_given_last_case)
            cells = [chance(guarded), chance(found["prior"]["mean"]) if found["prior"] else "", ""]
        why = found["why"] + (f" The direct estimate is {found['direct']['method']}." if found["direct"] else "")
        rows.append(Origin(answer.title, *cells, WORDS[found["source"]].lower(), why))  # type: ignore[call-arg]
    return rows


class Listing(NamedTuple):
    """A table in words, for the terminal and the report alike."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str


#: The indicators' headings and forms. Only the latest weeks are shown.
INDICATORS = {
    "cases": ("cases", "{:,}"),
    "share_listed": ("already listed", "{:.0%}"),
    "contacts_per_case": ("contacts per case", "{:,.1f}"),
    "cases_with_no_contacts": ("with none", "{:,}"),
    "days_to_listing": ("days to listing", "{:g}"),
    "days_to_isolation": ("days to isolation", "{:g}"),
}
WEEKS_SHOWN = 12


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
        shown = {key: one for key, one in INDICATORS.items() if any(week[key] is not None for week in weeks)}
        rows = [
            [
                day(week["to"]),
                *("" if week[key] is None else form.format(week[key]) for key, (_, form) in shown.items()),
            ]
            for week in weeks
        ]
        note = (
            "For the cases reported in each week. Days are medians: from a case's report to its contacts' listing, and "
            "from onset to isolation. The latest cases' contacts are not all listed yet."
        )
        found.append(Listing("Tracing, week by week", ["week to", *(one[0] for one in shown.values())], rows, note))
    return found
