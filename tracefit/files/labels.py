"""Labels and flags, from words to codes."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from tracefit.config import schema
from tracefit.errors import InputError
from tracefit.sim.columns import COLUMNS, FLAGS, LABELS, UNKNOWN, YES_AND_NO

from .cells import UNKNOWN_LABELS, key_of
from .problems import Fate, Problems
from .tables import Table


def _codes(words: Iterable[Iterable[str]]) -> dict[str, int]:
    return {key_of(word): code for code, some in enumerate(words) for word in some}


def _vocabulary(label: str, data: schema.DataTable, groups: Mapping[str, schema.GroupTable]) -> dict[str, int]:
    if label == "group":
        return _codes(group.values or [name] for name, group in groups.items())
    if label == "mode" and data.traced is not None:
        return _codes([[], data.traced])
    usual = _codes(words.split() for words in COLUMNS[label].spellings)
    return usual | _codes([data.male or [], data.female or []]) if label == "sex" else usual


def is_a_date(cell: str) -> bool:
    """Loosely: enough to tell a date from a word or a code."""
    return len(re.findall(r"\d", cell)) >= 4


def _as_marks(label: str, name: str, codes: dict[str, int | None]) -> dict[str, int | None]:
    """For a flag that a file may only mark. A date is a mark, and if no cell says no, then a blank does."""
    column = COLUMNS[label]
    codes = {word: 1 if code is None and is_a_date(word) else code for word, code in codes.items()}
    if 0 not in codes.values() and "" in codes:
        codes[""] = 0
    if column.opposite and re.search(column.opposite, name.lower()):
        plain = {word for word in codes if key_of(word) in YES_AND_NO or not word}
        codes |= {word: 1 - code for word in plain if (code := codes[word]) in (0, 1) and code is not None}
    return codes


def read_labels(
    table: Table, data: schema.DataTable, groups: Mapping[str, schema.GroupTable], problems: Problems
) -> dict[str, np.ndarray]:
    """The fields of a `Network` that hold codes, with an entry for each record. A flag that no case has is left out."""
    found = {name: COLUMNS[name].blanks(len(table.rows)) for name in (*LABELS, *FLAGS)}
    for label in found:
        cells = table.columns.get(label)
        if cells is None:
            continue
        vocabulary, words = _vocabulary(label, data, groups), dict.fromkeys(cells)
        otherwise = 0 if label == "mode" and data.traced is not None else None
        codes = {
            word: vocabulary.get(key_of(word), UNKNOWN if key_of(word) in UNKNOWN_LABELS or not word else otherwise)
            for word in words
        }
        codes = _as_marks(label, table.names[label], codes) if COLUMNS[label].marks else codes
        if strange := [word for word, code in codes.items() if code is None]:
            first = table.where(cells.index(strange[0]))
            shown = ", ".join(repr(word[:30]) for word in strange[:6])
            remedy = f" {COLUMNS[label].remedy} can say what they mean." if COLUMNS[label].remedy else ""
            if label == "group" and not any(code not in (None, UNKNOWN) for code in codes.values()):
                raise InputError(f"{first}: no group is named {shown}.{remedy}")
            records = table.having(label, set(strange).__contains__)
            advice = f"It is taken as unknown for: {shown}.{remedy}"
            problems.add(Fate.DOUBTED, table, label, records, f"{{}} is not a known word for {label}", advice)
        if otherwise == 0 and data.traced and 1 not in codes.values():
            problems.remark(f"No case's mode is in data.traced = {data.traced}, so none counts as traced.")
        found[label][:] = [UNKNOWN if (code := codes[cell]) is None else code for cell in cells]
    flags = {name: found[name] for name in FLAGS if (found[name] != UNKNOWN).any()}
    return {"labels": np.column_stack([found[name] for name in LABELS]), **flags}
