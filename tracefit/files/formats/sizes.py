"""Measures a stream without holding it, so that a file past the limits is refused before it fills the memory."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO

from .kinds import kind_of
from .sheets import too_large_unpacked, too_many_rows

CHUNK = 1 << 22
#: Rows above a header that do not count against the limit.
SPARE_ROWS = 100
Opening = Callable[[], IO[bytes]]


def chunks(opening: Opening) -> Iterator[bytes]:
    with opening() as stream:
        yield from iter(partial(stream.read, CHUNK), b"")


def _has_more_rows(opening: Opening, count: int) -> bool:
    """It must with any separator, so lines of nothing but separators do not count."""
    with opening() as stream:
        rows = csv.reader(io.TextIOWrapper(stream, "latin-1", newline=""), skipinitialspace=True)
        try:
            return next(islice((row for row in rows if "".join(row).strip(";\t| \0")), count, None), None) is not None
        except csv.Error:
            return False  # reading the rows names it


def measured(name: str, opening: Opening, room: int, limit: int) -> int:
    """Its bytes. It is refused if there is no `room` for them, or if it is text with far more rows than `limit`."""
    size, lines, is_text = 0, 0, False
    for chunk in chunks(opening):
        is_text = is_text if size else kind_of(name, chunk) == "text"
        size += len(chunk)
        if size > room:
            raise too_large_unpacked(name)
        if is_text and lines <= limit + SPARE_ROWS:
            lines += chunk.count(b"\n") or chunk.count(b"\r")
            if lines > limit + SPARE_ROWS and _has_more_rows(opening, limit + SPARE_ROWS):
                raise too_many_rows(name, limit)
    return size
