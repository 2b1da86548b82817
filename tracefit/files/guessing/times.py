"""The columns of detections and onsets, and how their dates are written."""

import datetime
import re
import statistics
from collections.abc import Sequence

from tracefit.config import schema
from tracefit.errors import InputError

from ..date_cells import EXCEL_EPOCH, DateCell, is_serial
from ..dates import Ambiguous, Writing, read_times
from .answers import Answers, rather_than
from .columns import Column
from .names import OTHER_DATES, worth


def _readable(column: Column, role: str) -> float:
    """Plain numbers are days only if the name says so, and `confirmed` or `symptoms` may be a flag."""
    is_flag = column.counts.keys() <= {"0", "1", "0.0", "1.0"}
    says_days = re.search(r"^(detected|onset|t)$|\b(day|date|dt|time)\b", column.words)
    may_be_days = says_days or (worth(column.name, role) > 1.8 and not is_flag)
    return column.written_dates + column.numbers if may_be_days and not column.is_amount else column.dates


def ranked(columns: Sequence[Column], role: str) -> list[Column]:
    """The columns that could have the role, the likeliest first. One with many blanks would lose their cases."""

    def fits(column: Column) -> bool:
        if role == "detected" and worth(column.name, "onset") and worth(column.name, role) < 1.8:
            return False
        return worth(column.name, role) > 0 and not OTHER_DATES.search(column.words) and _readable(column, role) >= 0.5

    return sorted(filter(fits, columns), key=lambda column: -worth(column.name, role) - 3 * min(column.filled, 0.9))


def _evidence(column: Column, others: Sequence[Column]) -> str:
    kind = "dates" if column.dates >= 0.5 else "day numbers"
    rivals = rather_than([other.name for other in others])
    return f"{kind}, filled in {column.counts.total():,} of {len(column.cells):,} rows{rivals}"


def _refuse_split_dates(columns: Sequence[Column], dates: Sequence[Column], sheet: str) -> None:
    """The day of the month would pass for a day number."""
    parts = [c.name for c in columns if c.numbers > 0.5 and re.search(r"(week|month)$", c.words)]
    if parts and not dates and not any(c.written_dates or c.words in ("detected", "onset") for c in columns):
        raise InputError(
            f"{sheet} has no column of dates, and {parts[0]!r} has only a part of one. Join the parts in one column, "
            "as 2021-03-02 or 2021-W09. If a column has day numbers, name it with --set data.detected=NAME."
        )


def guess_columns(columns: Sequence[Column], sheet: str, answers: Answers) -> None:
    detections, onsets = ranked(columns, "detected"), ranked(columns, "onset")
    onsets = [column for column in onsets if not detections or (column.dates >= 0.5) == (detections[0].dates >= 0.5)]
    if onsets:
        answers.settle("onset", onsets[0].name, _evidence(onsets[0], onsets[1:]))
    for column in columns:
        if column.words == "onset" and not onsets:  # a fit would read it by that name
            answers.settle("onset", "", f"{column.name!r} does not hold dates like the detections")
    if "detected" in answers.given:
        return
    _refuse_split_dates(columns, [c for c in detections + onsets if c.dates >= 0.5], sheet)
    unreadable = [c for c in columns if c.counts and worth(c.name, "detected") > 1.8 and c not in detections]
    unnamed = [c for c in columns if c.written_dates >= 0.5 and c not in onsets and not OTHER_DATES.search(c.words)]
    if detections and not (onsets and detections[0].filled < onsets[0].filled / 2):
        answers.settle("detected", detections[0].name, _evidence(detections[0], detections[1:]))
    elif onsets:
        passed = [column.name for column in detections + unreadable or unnamed]
        answers.settle("detected", onsets[0].name, "no other column surely dates most detections" + rather_than(passed))
    elif len(unnamed) == 1:
        answers.settle("detected", unnamed[0].name, "the only column of dates")
    elif unreadable and not unnamed:
        answers.settle("detected", unreadable[0].name)  # reading it will say what is wrong
    else:
        likeliest = sorted(columns, key=lambda c: (c not in unnamed, -worth(c.name, "detected"), worth(c.name, "id")))
        question = f"Which column of {sheet} holds the date on which each case was detected?"
        answers.require("detected", question, [column.name for column in likeliest])


def _guess_origin(column: Column, answers: Answers) -> None:
    """Excel's numbers for dates since 1970 are above any that R or Stata has reached."""
    if "date_origin" in answers.given or column.dates < 0.8 or column.share(is_serial) < 0.8:
        return
    middle = statistics.median(
        day for cell in column.counts if is_serial(cell) and (day := DateCell.of(cell).ordinal())
    )
    for name in ("r", "stata"):
        if middle - EXCEL_EPOCH <= min((datetime.date.today() - schema.DATE_ORIGINS[name]).days, 25_568):
            year = datetime.date.fromordinal(int(middle)).year
            answers.settle("date_origin", name, f"as Excel's numbers they would be in {year}")
            return


def guess_writing(detected: Column, onset: Column | None, sheet: str, answers: Answers) -> None:
    if "date_format" in answers.given or not detected.counts:
        return
    _guess_origin(detected, answers)
    try:
        read_times(detected.cells + (onset.cells if onset else []), lambda record: sheet, Writing())
    except Ambiguous as error:
        example = next(iter(detected.counts))
        question = f"In {sheet}, day and month cannot be told apart. How are dates such as {example} written?"
        answers.require("date_format", question, error.formats)
    except InputError:
        pass  # reading the line list will say so, with the row
