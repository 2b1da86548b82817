"""Spreadsheets: xlsx through openpyxl, which streams it; OpenDocument, xls and xlsb through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

from tracefit.errors import InputError

from .sheets import Sheet, Source, too_many_rows

#: The end of a row that has a value. Rows that only have a style often run to the foot of the sheet.
FILLED_ROW = re.compile(rb"</(?:v|is)></c>(?:<c [^>]*/>)*</row>")


def _part_longer_than(archive: zipfile.ZipFile, part: str, count: int) -> bool:
    return archive.getinfo(part).file_size > 10 * count and len(FILLED_ROW.findall(archive.read(part))) > count


def xlsx(name: str, content: bytes, limit: int) -> Source:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [part for part in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part)]
    if len(parts) == 1 and _part_longer_than(archive, parts[0], limit + 1):
        raise too_many_rows(name, limit)  # before the slow parse of its shared strings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some programs record the wrong size
        try:
            yield from sheet.iter_rows(values_only=True)
        except Exception as error:
            raise InputError(f"{name}, sheet {sheet.title!r} cannot be read ({error}). Save it again.") from None

    def described(sheet: Any) -> Sheet:
        longer_than = partial(_part_longer_than, archive, sheet._worksheet_path)
        return Sheet(f"{name}, sheet {sheet.title!r}", partial(rows, sheet), longer_than, title=sheet.title)

    return Source(list(map(described, sheets)))


def _whole(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell


def other(name: str, content: bytes, limit: int) -> Source:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def described(title: str) -> Sheet:
        cells = cache(partial(book.get_sheet_by_name(title).to_python, skip_empty_area=False))
        return Sheet(
            f"{name}, sheet {title!r}",
            lambda: (list(map(_whole, row)) for row in cells()),
            lambda count: sum(map(any, cells())) > count,
            title=title,
        )

    return Source(list(map(described, book.sheet_names)))
