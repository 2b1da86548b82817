"""What single cells mean: blanks, names, ids and the words for labels."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "–", "—", ".", "?"}
BLANKS |= {"unknown", "unk", "missing", "not known", "not available"}
#: These also say that a label is not known.
UNKNOWN_LABELS = {"x", "u", "unspecified", "notstated", "notreported", "undetermined", "prefernottosay"}


def text_of(cell: Any) -> str:
    """Any cell as trimmed text, which is empty if the cell is blank."""
    if not isinstance(cell, str):
        if isinstance(cell, list | tuple | set | np.ndarray):
            return ";".join(map(text_of, cell))
        if cell is None or cell is pd.NaT:
            return ""
        cell = cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u202a-\u202e\ufeff]", "", unicodedata.normalize("NFKC", cell))
    cell = cell.strip()
    return "" if cell.lower() in BLANKS else cell


def key_of(name: str) -> str:
    """A column's name or a label's word, without regard to case, spaces or punctuation."""
    name = re.sub(r"^(-?\d+)\.0+$", r"\1", unicodedata.normalize("NFKC", name).strip().casefold())
    return re.sub(r"[^\w<>+]|_", "", name) or name


def is_yes(cell: str) -> bool:
    return key_of(cell) in ("true", "yes", "y", "t", "1")


def id_of(text: str) -> str:
    """An id without what spreadsheets add to one: `12.0`, `'007`, `="007"`, `1.234567891E+9`."""
    if text.isdigit() or text[:1].isalpha():
        return text
    text = re.sub(r"""^(?:'(\d+)|="(.*)")$""", r"\1\2", text)
    if found := re.fullmatch(r"(\d+)[.,]0{1,2}|(\d+)\.0{4,}", text):
        return found[1] or found[2]
    if (found := re.fullmatch(r"(\d)[.,](\d+)[eE]\+?(\d+)", text)) and len(found[2]) == int(found[3]):
        return found[1] + found[2]
    return text


def lost_digits(identifier: str) -> bool:
    return not identifier.isdigit() and bool(re.fullmatch(r"\d(?:[.,]\d+[eE]\+?|[eE]\+)\d+", identifier))


def _loose(identifier: str) -> str:
    if not identifier.isalnum() and re.fullmatch(r"\d{1,3}([,. ']\d{3})+", identifier):
        identifier = re.sub(r"\D", "", identifier)
    return identifier.lstrip("0") if identifier.isdigit() else identifier.casefold()


class Ids:
    """Finds cases by id: exactly, or else apart from case and leading zeros, if that leaves no doubt."""

    NOT_A_CASE, AMBIGUOUS = -1, -2

    def __init__(self, ids: Sequence[str], prefix: str = "") -> None:
        self._prefix = prefix.casefold()
        self._exact = {identifier: case for case, identifier in enumerate(ids)}
        self._loose: dict[str, int] = {}
        for case, identifier in enumerate(map(_loose, ids)):
            self._loose[identifier] = self.AMBIGUOUS if identifier in self._loose else case

    def find(self, text: str) -> int:
        if not text or text[: len(self._prefix)].casefold() != self._prefix:
            return self.NOT_A_CASE
        identifier = id_of(text[len(self._prefix) :].strip())
        exact = self._exact.get(identifier)
        return exact if exact is not None else self._loose.get(_loose(identifier), self.NOT_A_CASE)

    def has(self, text: str) -> bool:
        return self.find(text) != self.NOT_A_CASE
