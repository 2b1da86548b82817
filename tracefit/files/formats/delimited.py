"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from tracefit.config.text import decode
from tracefit.errors import InputError

from .sheets import Sheet, Source

SEPARATORS = ",;\t|"


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")


def _rows(name: str, content: bytes, separator: str) -> Iterator[list[str]]:
    """A quote that is never closed would swallow the rows after it, so the text ends with a marker row."""
    reader = csv.reader(chain(_lines(content), ["\x03\n"]), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith("\x03\n"):
                raise InputError(f'{name}, row {number}: a quote (") is opened and never closed.')
            if row != ["\x03"] and not (row and row[0].startswith("```")):
                yield row
    except csv.Error as error:
        raise InputError(f'{name}, row {number + 1}: {error}. Is a quote (") left open?') from None


def _longer_than(content: bytes, separator: str, count: int) -> bool:
    if max(content.count(b"\n"), content.count(b"\r")) < count:
        return False
    filled = filter(any, csv.reader(_lines(content), delimiter=separator, skipinitialspace=True))
    try:
        return next(islice(filled, count, None), None) is not None
    except csv.Error:
        return False  # reading the rows names it


def read(name: str, content: bytes, encoding: str | None) -> Source:
    if len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]", content[:2000])) > 5 + len(content[:2000]) // 50:
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff")) or encoding  # such bytes are letters in UTF-16
        if not is_wide and content[:2000].count(0) < len(content[:2000]) // 3:
            raise InputError(f"{name} is not text, nor a kind of file that tracefit knows. Save it as CSV.")
    text, guessed = decode(content, name, encoding)
    text = text.replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
    content = text.encode(errors="replace")
    return Source(
        [
            Sheet(name, partial(_rows, name, content, mark), partial(_longer_than, content, mark), mark, guessed)
            for mark in (declared[1] if declared else SEPARATORS)
        ]
    )
