"""A column of detection times as numbers: day numbers as they stand, or calendar dates as ordinals.

A column is read as a whole. One date such as 23/1/20 settles the order of day and month for all, and if none
does, nothing is guessed.
"""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tracefit.errors import InputError

EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
EXCEL_RANGE = (10_000, 80_000)  # 1927 to 2119

#: How each month's name begins in English, French, German, Spanish, Portuguese, Italian and Dutch.
MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|maa|mrt|mrz", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip
NUMBER = re.compile(r"[+-]?(\d{1,3}([,. ']\d{3})+|\d*)([.,]\d+)?([eE][+-]?\d+)?")
CLOCK = re.compile(r"(?:(?<=\d)t|,? +(?:at )?)\d{1,2}:\d\d.*|(?<=\d)t\d{6}.*")
FILLER = re.compile(r"\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|of|de)\b|(?<=\d)(?:st|nd|rd|th|er)\b")
ORDERS = {"%d/%m/%Y": (2, 1, 0), "%m/%d/%Y": (2, 0, 1), "%y/%m/%d": (0, 1, 2)}  # places of year, month, day


class Times(NamedTuple):
    values: np.ndarray  # NaN for a blank
    dated: bool


class Unreadable(InputError):
    """The column does not hold dates or day numbers."""


class Ambiguous(InputError):
    """`data.date_format` is needed; `formats` are the candidates."""

    formats: tuple[str, ...] = ()


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text)) and bool(re.match(r"[+-]?[.,]?\d", text))


def _fields(text: str) -> tuple[list[str], int | None]:
    """A date's numbers, and its month if that is named."""
    text = "".join(c for c in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(c))
    text = FILLER.sub(" ", CLOCK.sub("", text))
    words, numbers = re.findall("[a-z]+", text), re.findall("[0-9]+", text)
    months = [month for month, start in enumerate(MONTHS, 1) for word in words if re.match(start, word)]
    return (numbers, months[0] if months else None) if len(words) == len(months) <= 1 else ([], None)


def _ordinal(text: str, fields: tuple[list[str], int | None], order: tuple[int, ...], near: int) -> int | None:
    """`order` applies only where the text leaves it open. A short year is taken in the century nearest `near`."""
    numbers, named = fields
    if re.fullmatch(r"\d{8}(\.0+)?", text):
        numbers = [text[:4], text[4:6], text[6:8]]
    elif _is_number(text):
        serial = float(re.sub("[,.].*", "", text).replace(" ", "").replace("'", "") or 0)
        return EXCEL_EPOCH + int(serial) if EXCEL_RANGE[0] <= serial < EXCEL_RANGE[1] else None
    if named and len(numbers) == 2:
        numbers, order = [numbers[0], str(named), numbers[1]], (2, 1, 0)
    elif named or len(numbers) != 3:
        return None
    year, month, day = (numbers[place] for place in ((0, 1, 2) if len(numbers[0]) == 4 else order))
    with suppress(ValueError, OverflowError):
        if len(year) in (2, 4):
            full = int(year) if len(year) == 4 else near - 50 + (int(year) - near + 50) % 100
            return datetime.date(full, int(month), int(day)).toordinal()
    return None


def _span(reading: dict[str, int]) -> int:
    return max(reading.values()) - min(reading.values())


def _dates(texts: list[str], near: int, where: Callable[[str], str]) -> dict[str, int]:
    fields = {text: _fields(text) for text in texts}
    readings: dict[str, dict[str, int]] = {}
    failures = {}
    for name, order in ORDERS.items():
        tried = {text: _ordinal(text, fields[text], order, near) for text in texts}
        failures[name] = [text for text, value in tried.items() if value is None]
        if not failures[name]:
            readings[name] = {text: value or 0 for text, value in tried.items()}
    year_first = readings.pop("%y/%m/%d", None)  # rare, so it is a rival only if it fits far better
    if year_first and all(_span(other) > 366 + 3 * _span(year_first) for other in readings.values()):
        readings["%y/%m/%d"] = year_first
    if not readings:
        hopeless = [text for text in failures["%d/%m/%Y"] if text in failures["%m/%d/%Y"]]
        text = (hopeless or min(failures.values(), key=len))[0]
        cause = "is not a date" if hopeless else "puts day and month in another order than other rows do"
        raise Unreadable(f"{where(text)}: {text!r} {cause}. Correct or empty the cell, or set data.date_format.")
    first, *others = readings.values()
    doubtful = [text for text in texts if any(other[text] != first[text] for other in others)]
    if doubtful or list(readings) == ["%y/%m/%d"]:
        text = (doubtful or texts)[0]
        mark, year = (re.findall(r"\d(\D)", text) or "/")[0], "%Y" if re.search(r"\d{4}", text) else "%y"
        formats = tuple(name.replace("/", mark).replace("%Y", year) for name in readings)
        choice = " or ".join(f'"{name}"' for name in formats)
        error = Ambiguous(
            f"{where(text)}: day and month cannot be told apart in {text!r}. Set data.date_format = {choice}."
        )
        error.formats = formats
        raise error
    return first


def _formatted(texts: Iterable[str], pattern: str, near: int, where: Callable[[str], str]) -> dict[str, int]:
    """With a format, separators and the year's length may vary, and unmistakable dates are taken as they are."""
    places = re.findall("%([ymd])", pattern.lower().split(" %h")[0])
    order = tuple(map(places.index, "ymd")) if sorted(places) == ["d", "m", "y"] else None
    found = {}
    for text in texts:
        value = _ordinal(text, _fields(text), order, near) if order and not text.isdigit() else None
        with suppress(ValueError, re.error):
            value = value or datetime.datetime.strptime(text, pattern).toordinal()
        value = value or (_ordinal(text, _fields(text), order, near) if order else None)
        if value is None:
            raise InputError(f"{where(text)}: {text!r} does not fit data.date_format = {pattern!r}.")
        found[text] = value
    return found


def _numbers(texts: list[str], separator: str | None, where: Callable[[str], str]) -> dict[str, float]:
    """The decimal mark is the one in any number that leaves no doubt."""
    doubtful = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
    marks = set()
    for text in texts:
        used = re.findall("[.,]", text)
        if used and not doubtful.fullmatch(text):
            marks.add(used[-1] if used.count(used[-1]) == 1 else ".,"[used[-1] == "."])
    unclear = [text for text in texts if doubtful.fullmatch(text)]
    if not marks and any(("," in text) != (separator == ";") for text in unclear):
        raise InputError(
            f"{where(unclear[0])}: {unclear[0]!r} could have a decimal mark or a thousands separator. "
            "Write numbers without thousands separators, and with a decimal point."
        )
    found = {}
    for text in texts:
        plain = re.sub("[ ']", "", text)
        if len(marks) == 1:
            plain = plain.replace("," if "." in marks else ".", "")
        try:
            found[text] = float(plain.replace(",", "."))
        except ValueError:
            found[text] = np.nan
        if not abs(found[text]) < 1e9:
            raise Unreadable(f"{where(text)}: {text!r} is not a day number. Correct or empty the cell.")
    return found


def read_times(
    cells: list[str],
    where: Callable[[int], str],
    pattern: str | None = None,
    start: datetime.date | float | None = None,
    separator: str | None = None,
) -> Times:
    """`start` is the window's, if there is one: it says whether numbers are days or Excel's dates."""
    texts = [text for text in dict.fromkeys(cells) if text]
    near = start.year if isinstance(start, datetime.date) else 2019

    def place(text: str) -> str:
        return where(cells.index(text))

    words = [text for text in texts if not _is_number(text)]
    dated = bool(pattern) or isinstance(start, datetime.date) or 2 * len(words) > len(texts)
    if start is None and not dated:
        dated = all(_ordinal(text, _fields(text), (2, 1, 0), near) for text in texts)
    if dated and isinstance(start, float):
        raise InputError(f"{place(texts[0])}: the cases have dates, such as {texts[0]!r}, so [window] needs dates too.")
    if not dated and words:
        raise Unreadable(f"{place(words[0])}: {words[0]!r} is not a day number. Correct or empty the cell.")
    if dated and not pattern and not words and not any(_ordinal(t, _fields(t), (2, 1, 0), near) for t in texts):
        raise InputError(
            f"{place(texts[0])}: the cases have day numbers, such as {texts[0]!r}, so [window] needs them too."
        )
    values: dict[str, int] | dict[str, float]
    if dated:
        values = _formatted(texts, pattern, near, place) if pattern else _dates(texts, near, place)
    else:
        values = _numbers(texts, separator, place)
    return Times(np.array([values.get(cell, np.nan) for cell in cells], float), dated)
