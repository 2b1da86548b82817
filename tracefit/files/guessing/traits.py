"""The columns of words: labels, flags, and those that mark rows as not cases."""

import re
from collections.abc import Sequence

from tracefit.sim.columns import COLUMNS, FLAGS, LABELS

from ..cells import UNKNOWN_LABELS, is_yes, key_of
from ..records import NOT_CASES
from .answers import Answers
from .columns import Column
from .names import worth


def _by_name(columns: Sequence[Column], role: str) -> list[Column]:
    return sorted((c for c in columns if c.counts and worth(c.name, role)), key=lambda c: -worth(c.name, role))


def _label(columns: Sequence[Column], role: str, answers: Answers) -> None:
    known = set(" ".join(COLUMNS[role].spellings).split()) | UNKNOWN_LABELS
    named = _by_name(columns, role)
    telling = [
        c for c in columns if len(c.counts) < 20 and set(COLUMNS[role].telling.split()) & set(map(key_of, c.counts))
    ]
    for column in named + telling:
        if column.share(lambda cell: key_of(cell) in known) >= (0.5 if column in named else 0.8):
            answers.settle(role, column.name, f"it has {', '.join(map(repr, list(column.counts)[:3]))}")
            return
    if named and role in LABELS and worth(named[0].name, role) > 1.8:
        answers.settle(role, named[0].name)  # data.female and data.male may explain its words
    elif any(column.words == role for column in named):  # a fit would read it by that name
        answers.settle(role, "", f"the column of that name has {next(iter(named[0].counts))!r}, not yes or no")


def _mode(columns: Sequence[Column], answers: Answers) -> None:
    if named := _by_name(columns, "mode"):
        answers.settle("mode", named[0].name)
    column = next((column for column in columns if key_of(column.name) == key_of(answers.data.get("mode", ""))), None)
    if "mode" not in answers.data:
        answers.remarks.append("no column seems to say who was found by tracing; if one does, name it as data.mode")
    if column is None or "traced" in answers.given:
        return
    words = [word for word in column.counts if key_of(word) not in UNKNOWN_LABELS]
    if all(key_of(word) in " ".join(COLUMNS["mode"].spellings).split() for word in words):
        return
    likely = [
        word for word in words if re.search(r"\btrac|^contact", word.lower()) and not re.match("no", word.lower())
    ]
    if not likely and (answer := answers.ask(f"Which value of {column.name!r} means found by tracing?", words)):
        likely = [answer]
    if likely:
        answers.settle("traced", likely, "every other value counts as spontaneous")
    else:
        answers.remarks.append(f"{column.name!r} is not used: list the values that mean traced as data.traced")
        answers.data["mode"] = ""


def _classes(columns: Sequence[Column], answers: Answers) -> None:
    """A negative result or a contact may well be a case, so in a column that is not named a class they do not count."""

    def others(column: Column) -> list[str]:
        return [word for word in column.counts if NOT_CASES.search(key_of(word))] if len(column.counts) < 20 else []

    def is_sure(column: Column) -> bool:
        has_cases = any(re.search("confirm|probable|suspect|case$", key_of(word)) for word in column.counts)
        discards = any(re.search("case|discard|descart", key_of(word)) for word in others(column))
        return (
            discards
            or (worth(column.name, "classification") > 0 and has_cases)
            or worth(column.name, "classification") > 1
        )

    found = [c for c in columns if 0 < len(others(c)) < len(c.counts) and is_sure(c)]
    if "classes" in answers.given:
        found = _by_name(columns, "classification") or found
    if found:
        column = max(found, key=lambda column: worth(column.name, "classification"))
        answers.settle(
            "classification", column.name, f"it has {', '.join(map(repr, others(column) or list(column.counts)[:3]))}"
        )
    for column in _by_name(columns, "deleted")[:1]:
        if 0 < column.share(is_yes) * column.filled < 1:
            answers.settle("deleted", column.name, "rows where it is true are left out")


def guess_traits(columns: Sequence[Column], answers: Answers) -> None:
    for role in (*LABELS, *FLAGS):
        # The words of a mode or a group are the user's own, and `tracing` guesses those that are read on request.
        if role not in ("mode", "group") and not COLUMNS[role].on_request:
            _label(columns, role, answers)
    _mode(columns, answers)
    _classes(columns, answers)
