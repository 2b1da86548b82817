"""The summary's answers in plain words, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tracefit.formatting import chance, number
from tracefit.pipeline.answers.answer import ASSUMED, DATA, PARTLY, Answer
from tracefit.pipeline.answers.ending import chance_shown
from tracefit.pipeline.answers.reproduction import UNDECIDED
from tracefit.pipeline.answers.summary import Summary
from tracefit.pipeline.answers.table import BY_RANK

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


def verdicts(summary: Summary) -> dict[str, Verdict]:
    """By key, for each answer whose quantities the summary has."""
    return {one.key: _verdict(one, summary) for one in BY_RANK if one.quantities.keys() <= summary.derived.keys()}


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
