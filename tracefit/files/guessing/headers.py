"""The row that heads each of a file's tables, below any captions."""

from collections.abc import Sequence
from itertools import islice

from tracefit.errors import InputError

from ..cells import key_of, text_of
from ..formats.sheets import Sheet
from ..tables import HEADER_WITHIN, Header, best_headers
from .columns import is_date
from .names import header_fitness

#: So many dates, one under the other, are data.
RUN = 3


def _first_run(dates: list[set[int]]) -> tuple[int, int] | None:
    """Its first row and its column. `dates` has each row's columns with a date. Failing a run, rows may lie between."""
    for first in range(len(dates) - RUN + 1):
        if shared := set.intersection(*dates[first : first + RUN]):
            return first, min(shared)
    starts = ((first, column) for first, columns in enumerate(dates) for column in sorted(columns))
    return next((one for one in starts if sum(one[1] in later for later in dates[one[0] :][: 5 * RUN]) >= RUN), None)


def _above_the_dates(by_names: Header) -> Header:
    """The row of words over the first run of dates, if `by_names` is a caption or a row of data."""
    try:
        rows = list(islice(by_names.sheet.rows(), HEADER_WITHIN))
    except InputError:
        return by_names
    texts = [list(map(text_of, row[:200])) for row in rows]
    dates = [{at for at, cell in enumerate(row) if cell[:1].isalnum() and is_date(cell)} for row in texts]
    if (start := _first_run(dates)) is None:
        return by_names
    (first, column), own = start, by_names.row - 1
    above = [at for at in range(first) if any(texts[at][column : column + 1]) and not dates[at]]
    if not above or sum(map(bool, texts[above[-1]])) < 2:
        return by_names
    nearest, names = above[-1], by_names.names
    spans = all(at < len(names) and names[at] for at, cell in enumerate(texts[nearest]) if cell)
    is_caption = own < nearest and (
        not spans
        or any(name.endswith((":", "：")) for name in names)
        or (
            header_fitness(by_names.keys) < 1000
            and all(not any(map(str.isdigit, cell[-1:])) for cell in texts[nearest])
        )
    )
    if is_caption or own >= first:
        return Header(
            by_names.sheet, nearest + 1, ["" if cell is None else str(cell).strip() for cell in rows[nearest]]
        )
    return by_names


def headers_of(sheets: Sequence[Sheet], given: Sequence[str]) -> list[Header]:
    """One for each of a file's tables that is not empty. `given` are names that the user knows to be there."""
    wanted, found, refusals = set(map(key_of, given)), [], []
    for title in dict.fromkeys(sheet.title for sheet in sheets):
        ways = [sheet for sheet in sheets if sheet.title == title]
        try:
            header = best_headers(ways, lambda keys: 10**6 * len(wanted.intersection(keys)) + header_fitness(keys))[0]
            found.append(header if wanted.intersection(header.keys) else _above_the_dates(header))
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    return found
