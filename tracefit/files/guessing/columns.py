"""What each column of a table holds."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

from tracefit.errors import InputError

from ..cells import key_of
from ..date_cells import DateCell, is_number
from ..dates import ORDERS
from ..formats.sheets import Sheet
from ..tables import Header, best_headers, read_columns
from .names import AMOUNTS, header_fitness, words_of

#: Slow tests are made on this many of a column's distinct cells.
SAMPLE = 500


def _is_date(text: str) -> bool:
    cell = DateCell.of(text)
    return not is_number(text) and (cell.is_month or any(cell.ordinal(order) for order in ORDERS.values()))


class Column:
    def __init__(self, name: str, cells: list[str]) -> None:
        self.name, self.cells, self.words = name, cells, words_of(name)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @property
    def filled(self) -> float:
        return self.counts.total() / max(len(self.cells), 1)

    def share(self, test: Callable[[str], object]) -> float:
        """Of the filled cells."""
        sample = list(self.counts.items())[:: len(self.counts) // SAMPLE + 1]
        return sum(count for cell, count in sample if test(cell)) / max(sum(count for _, count in sample), 1)

    @cached_property
    def numbers(self) -> float:
        return self.share(is_number)

    @cached_property
    def written_dates(self) -> float:
        return self.share(_is_date)

    @cached_property
    def dates(self) -> float:
        """With numbers that a program would write for dates."""
        return self.written_dates + self.share(lambda cell: is_number(cell) and DateCell(cell, [], None).ordinal())

    @property
    def is_amount(self) -> bool:
        return self.numbers > 0.5 and bool(AMOUNTS.search(self.words) or self.share(_is_fraction) > 0.5)


def _is_fraction(cell: str) -> bool:
    return cell.rstrip("0").partition(".")[2].isdigit()


class Profile:
    """A table's named columns. Identical rows are there once."""

    def __init__(self, header: Header, limit: int) -> None:
        positions = {name: at for at, name in reversed(list(enumerate(header.names))) if name}
        table = read_columns(header, dict(reversed(positions.items())), limit)
        self.sheet, rows = header.sheet, dict.fromkeys(zip(*table.columns.values()))
        cells = map(list, zip(*rows)) if rows else ([] for _ in positions)
        self.columns, self.rows = [Column(*pair) for pair in zip(table.columns, cells)], len(rows)

    def named(self, name: str | None) -> Column | None:
        alike = [column for column in self.columns if name and key_of(column.name) == key_of(name)]
        return next((column for column in alike if column.name == name), alike[0] if alike else None)


def headers_of(sheets: Sequence[Sheet], given: Sequence[str]) -> list[Header]:
    """One for each of a file's tables that is not empty. `given` are names that the user knows to be there."""
    wanted, found, refusals = set(map(key_of, given)), [], []
    for title in dict.fromkeys(sheet.title for sheet in sheets):
        ways = [sheet for sheet in sheets if sheet.title == title]
        try:
            found.append(
                best_headers(ways, lambda keys: 10**6 * len(wanted.intersection(keys)) + header_fitness(keys))[0]
            )
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    return found
