"""The summary's answers in plain words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tracefit.formatting import chance, figure, number, span
from tracefit.pipeline.answers.answer import ASSUMED, DATA, PARTLY, Answer
from tracefit.pipeline.answers.ending import chance_shown
from tracefit.pipeline.answers.reproduction import UNDECIDED
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import BY_RANK
from tracefit.pipeline.assumptions import Wording

from . import places

WORDS = {DATA: "From the data", PARTLY: "Partly from the data", ASSUMED: "Assumed"}
CANNOT_TELL = "The data cannot tell"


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
        return Verdict(answer.question, CANNOT_TELL, f"{found['why']} Any figure would be the priors'.".strip())
    return Verdict(answer.question, word, grounds, WORDS.get(found["source"], ""))


def _reach(summary: Summary) -> Verdict:
    question, found = "How well does tracing work?", summary.parameters
    forward, backward = found["tracing_reach"], found["backward_reach"]
    width = forward["q95"] - forward["q05"]
    if width > Wording.unlearned_reach:
        needs = "That takes some tens of cases, with a column that says which were traced, or a list of contacts."
        return Verdict(question, CANNOT_TELL, needs)
    grounds = f"Tracing lists {span(forward, '{:.0%}')} of the people whom a case infects."
    if backward["q95"] - backward["q05"] <= Wording.unlearned_reach:
        grounds += f" It lists the infector of {figure(backward, '{:.0%}')} of cases."
    source = ASSUMED if summary.basis["tracing_reach"] == "fixed" else DATA if width < Wording.learned_reach else PARTLY
    return Verdict(question, f"It reaches {forward['q50']:.0%}", grounds, WORDS[source])


def _fatality(found: Mapping[str, Any]) -> Verdict:
    cases, infections = found["case_fatality"], found["infection_fatality"]
    grounds = (
        f"So far {found['deaths']:,} of {found['cases']:,} cases have died. Allowing for those still ill, "
        f"{span(cases, '{:.1%}')} will. Of all infections, {figure(infections, '{:.1%}')} will die."
    )
    return Verdict("How many die?", f"{cases['q50']:.1%} of cases", grounds, WORDS[PARTLY])


def _imports(found: Mapping[str, Any], days: str, ahead: str) -> Verdict:
    local, imported = found["local"], found["imported"]
    grounds = (
        f"The last {days} days had {local['recent'][-1]:,} local and {imported['recent'][-1]:,} imported, after "
        f"{local['recent'][-2]:,} and {imported['recent'][-2]:,}."
    )
    if local["next_cases"]:
        grounds += (
            f" Expect {figure(local['next_cases'])} and {figure(imported['next_cases'])} in the next {ahead} days."
        )
    grounds += f" The {local['unmarked']:,} not marked either way count as local." * bool(local["unmarked"])
    answer = f"{imported['cases']:,} of {imported['cases'] + local['cases']:,} cases"
    return Verdict("How many are imported?", answer, grounds, WORDS[DATA])


def verdicts(summary: Summary) -> dict[str, Verdict]:
    """By key, for each answer whose quantities the summary has, and for those that are read off its other fields."""
    found = {one.key: _verdict(one, summary) for one in BY_RANK if one.quantities.keys() <= summary.derived.keys()}
    if "control" in found and summary.curve:
        found["control"] = found["control"]._replace(source="An extrapolation")
    if {"tracing_reach", "backward_reach"} <= summary.parameters.keys():
        found["reach"] = _reach(summary)
    if len(summary.places) > 1:
        found["where"] = Verdict("Where is it spreading?", *places.where(summary), WORDS[DATA])
        if (rising := places.rising(summary)) and (whole := found.get("control")):
            found["control"] = whole._replace(
                grounds=f"{whole.grounds} That is the whole: cases are rising in {places.named(rising)}."
            )
    if summary.imports:
        found["imports"] = _imports(summary.imports, number(summary.period_days), number(summary.forecast_days))
    return found | ({"fatality": _fatality(summary.fatality)} if summary.fatality else {})


def about_the_undetected(summary: Summary) -> str:
    """What stands beside that answer: the simple estimate, any survey, and what would narrow it."""
    said = []
    if simple := summary.simple_undetected:
        said.append(f"The simple estimate of the undetected is {figure(simple)}, {simple['method']}.")
        said.append("It is only a check, and is mostly too low.")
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
