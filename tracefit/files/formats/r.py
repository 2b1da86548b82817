"""R's .rds and .RData: every data frame in them, also within lists such as an epicontacts object.

rdata parses the file into a tree. Only data frames are taken from it, so functions and models beside them do no harm.
"""

import datetime
import struct
import warnings
import zoneinfo
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data
from rdata.parser._parser import CharFlags, parse_r_object_info
from rdata.parser._xdr import ParserXDR

from tracefit.config import limits
from tracefit.config.schema import DATE_ORIGINS
from tracefit.config.text import decode
from tracefit.errors import InputError
from tracefit.system.clock import moment_at

from .sheets import Sheet, Source, too_many_rows

LATIN_1 = int(CharFlags.LATIN1)
TWO_INTEGERS = struct.Struct(">ii")


class _Parser(ParserXDR):
    """Keeps strings as bytes, which is far faster than an object for each, and steps over raw vectors."""

    def parse_R_object(self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None) -> Any:
        start = self.file.tell()
        info = parse_r_object_info(self.parse_int()) if info_int is None else None
        if info is None or info.type not in (RObjectType.STR, RObjectType.RAW):
            self.file.seek(start)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        count, read = self.parse_int(), self.file.read
        strings: list[bytes | None] = []
        if info.type is RObjectType.RAW:
            read(max(count, 0))
        for _ in range(count if info.type is RObjectType.STR else 0):
            flags, length = TWO_INTEGERS.unpack(read(8))
            string = read(length) if length >= 0 else None
            strings.append(string.decode("latin-1").encode() if string and flags >> 12 & LATIN_1 else string)
        attributes = self.parse_R_object(reference_list, bytecode_rep_list) if info.attributes else None
        return RObject(info, strings, attributes)


def _tree(name: str, content: bytes) -> RObject:
    def bounded(expand: Callable[[RObject], Any], state: RObject) -> Any:
        """A sequence such as 1:1e10 is stored as its length."""
        if state.value[0] > limits.LINKS:
            raise too_many_rows(name, limits.LINKS)
        return expand(state)

    expanders: Any = {
        kind: partial(bounded, expand) if kind.startswith(b"compact") else expand
        for kind, expand in DEFAULT_ALTREP_MAP.items()
    }
    body = content[5:] if content.startswith(b"RDX") else content
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not body.startswith(b"X\n"):
            return parse_data(content, altrep_constructor_dict=expanders).object
        return _Parser(memoryview(body)[2:], expand_altrep=True, altrep_constructor_dict=expanders).parse_all().object


def _text(string: Any) -> str | None:
    string = string.value if isinstance(string, RObject) else string
    if string is None or string.isascii():
        return None if string is None else string.decode()
    return decode(string, "a string", "utf-8").text


def _tagged(pairs: RObject | None) -> Iterator[tuple[str, RObject]]:
    while pairs is not None and pairs.info.type is RObjectType.LIST and pairs.tag is not None:
        yield _text((pairs.tag.referenced_object or pairs.tag).value) or "", pairs.value[0]
        pairs = pairs.value[1]


def _attribute(node: RObject, key: str) -> list[Any]:
    return next((_cells(value) for tag, value in _tagged(node.attributes) if tag == key), [])


def _zone(node: RObject) -> datetime.tzinfo | None:
    """None is the local zone, in which R shows times that name none."""
    with suppress(IndexError, ValueError, zoneinfo.ZoneInfoNotFoundError, OSError):
        return zoneinfo.ZoneInfo(_attribute(node, "tzone")[0])
    return None


def _date(days: float) -> Any:
    return DATE_ORIGINS["r"] + datetime.timedelta(days // 1) if abs(days) < 700_000 else str(days)


def _cells(node: RObject) -> list[Any]:
    """A vector as Python's values, with None for NA."""
    if node.info.type is RObjectType.STR:
        return list(map(_text, node.value))
    if node.info.type is RObjectType.VEC and "POSIXlt" in _attribute(node, "class"):
        parts = dict(zip(_attribute(node, "names"), map(_cells, node.value)))
        days = zip(parts["year"], parts["mon"], parts["mday"])
        return [None if None in day else f"{1900 + day[0]:04.0f}-{day[1] + 1:02.0f}-{day[2]:02.0f}" for day in days]
    if node.info.type is RObjectType.VEC:
        return list(map(_cells, node.value))
    if not isinstance(node.value, np.ndarray):
        return []
    classes = _attribute(node, "class")
    if "integer64" in classes:
        return [None if value == -(2**63) else value for value in node.value.view(np.int64).tolist()]
    values = [None if value != value else value for value in node.value.tolist()]
    meaning: Callable[[Any], Any]
    if "factor" in classes:
        meaning = dict(enumerate(_attribute(node, "levels"), 1)).get
    elif "Date" in classes:
        meaning = _date
    elif "POSIXct" in classes:
        meaning = partial(moment_at, zone=_zone(node))
    else:
        labels = dict(_tagged(node.attributes)).get("labels")  # of a column that haven has imported
        named = dict(zip(_cells(labels), _attribute(labels, "names"))) if labels else {}
        return [named.get(value, value) for value in values] if named else values
    return [None if value is None else meaning(value) for value in values]


def _frames(node: RObject, path: str) -> Iterator[tuple[str, RObject]]:
    if node.info.type is RObjectType.VEC and "data.frame" in _attribute(node, "class"):
        yield path, node
        return
    members = list(_tagged(node))
    if node.info.type is RObjectType.VEC:
        names = _attribute(node, "names") or [""] * len(node.value)
        members = [(key or str(at), member) for at, (key, member) in enumerate(zip(names, node.value), 1)]
    for key, member in members:
        yield from _frames(member, f"{path}${key}" if path else key)


def _sheet(name: str, title: str, frame: RObject) -> Sheet:
    name = f"{name}, table {title!r}" if title else name
    plain = [column for column in frame.value if column.info.type is not RObjectType.VEC and column.value is not None]
    length = min((len(column.value) for column in plain), default=0)
    columns: dict[str, list[Any]] = {}

    def rows() -> Iterator[Sequence[Any]]:
        if not columns:
            try:
                found = zip(_attribute(frame, "names"), map(_cells, frame.value))
                columns.update((key, cells) for key, cells in found if len(cells) == length)  # matrices are longer
            except (ValueError, OverflowError, OSError, TypeError) as error:
                raise InputError(f"{name} has a column that cannot be read ({error}).") from None
        yield list(columns)
        yield from zip(*columns.values())

    return Sheet(name, rows, lambda count: length >= count, title=title or None)


def read(name: str, content: bytes, limit: int) -> Source:
    sheets = [_sheet(name, title, frame) for title, frame in _frames(_tree(name, content), "")]
    if not sheets:
        raise InputError(f"{name} is an R file with no data frame in it. Save the line list with saveRDS().")
    if all(sheet.longer_than(limit + 1) for sheet in sheets):
        raise too_many_rows(name, limit)
    return Source(sheets)
