"""What is wrong with rows. It is gathered while the files are read, so that it can all be told at once."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from tracefit.errors import InputError
from tracefit.sim import columns

from .tables import Table

COLUMNS = ["file", "row", "column", "cell", "outcome", "reason"]
ROWS_NAMED = 10
SUBJECTS = {"detected": "date of detection"} | dict.fromkeys(("links", "source", "target"), "link")
SUBJECTS |= {"listed": "date of listing", "exposed": "date of exposure", "status": "status of follow-up"}
SUBJECTS |= {name: column.subject for name, column in columns.COLUMNS.items() if column.subject}


class Fate(StrEnum):
    ERROR = "error"
    LEFT_OUT = "left out"
    DOUBTED = "doubted"
    CORRECTED = "corrected"


class Finding(NamedTuple):
    """One kind of fault, in one column."""

    outcome: Fate
    table: Table
    role: str
    records: list[int]
    reason: Callable[[int], str]  # of a record
    advice: str | None  # None if it is so usual that a count is enough

    def in_words(self) -> str:
        first, *others = sorted({self.table.rows[record]: record for record in self.records[::-1]}.items())
        text = f"{self.table.where(first[1])}, column {self.table.names.get(self.role)!r}: {self.reason(first[1])}."
        if others:
            named = ", ".join(str(row) for row, _ in others[:ROWS_NAMED]) + " and more" * (len(others) > ROWS_NAMED)
            text += f" Likewise row{'s' * (len(others) > 1)} {named}: {len(others) + 1:,} rows in all."
        return f"{text} {self.advice}".strip()


class FaultyRows(InputError):
    """Rows that cannot be read. `table` lists them, along with those left out or doubted."""

    table: pd.DataFrame


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


class Problems:
    def __init__(self) -> None:
        self._findings: list[Finding] = []
        self._remarks: list[str] = []
        self._gists: list[str] = []

    def add(
        self,
        outcome: Fate,
        table: Table,
        role: str,
        records: Iterable[int],
        reason: str | Callable[[int], str],
        advice: str | None = None,
    ) -> int:
        """Returns the number of records. In `reason`, {} stands for the cell."""

        def worded(record: int) -> str:
            return reason(record) if callable(reason) else reason.replace("{}", quoted(table.columns[role][record]))

        if listed := list(map(int, records)):
            self._findings.append(Finding(outcome, table, role, listed, worded, advice))
        return len(listed)

    def remark(self, *notes: str, gist: str = "") -> None:
        """About a whole column or file. With a `gist`, it also stands in the report."""
        self._remarks += notes
        self._gists += [gist] * bool(gist)

    @property
    def gists(self) -> list[str]:
        """What was doubted or corrected, with no cell, id or column's name, so that a run can keep it."""
        rows: dict[tuple[str, Fate], set[int]] = {}
        for one in self._findings:
            if one.outcome in (Fate.DOUBTED, Fate.CORRECTED):
                rows.setdefault((SUBJECTS.get(one.role, one.role), one.outcome), set()).update(one.records)
        told = [
            f"The {what} was {fate} in {len(some):,} row{'s' * (len(some) > 1)}." for (what, fate), some in rows.items()
        ]
        return told + self._gists

    @property
    def notes(self) -> list[str]:
        told = [one for one in self._findings if one.advice is not None and one.outcome is not Fate.ERROR]
        return [one.in_words() for one in told] + self._remarks

    def to_pandas(self) -> pd.DataFrame:
        rows = [
            (table.header.sheet.name, table.rows[r], table.names[role], table.columns[role][r], str(outcome), why(r))
            for outcome, table, role, records, why, _ in self._findings
            for r in records
        ]
        return pd.DataFrame(rows, columns=COLUMNS).drop_duplicates().sort_values(COLUMNS[:2], ignore_index=True)

    def raise_errors(self, *also: str) -> None:
        """`also` are errors about a whole column or file."""
        errors = [one.in_words() for one in self._findings if one.outcome is Fate.ERROR]
        if errors or also:
            error = FaultyRows("\n".join([*errors, *also]))
            error.table = self.to_pandas()
            for note in self.notes:
                error.add_note(f"Warning: {note}")
            if len(error.table) > ROWS_NAMED:
                error.add_note("Add --problems FILE.csv to `init` or `check` for a list of every row.")
            raise error
