"""Every kind of source as rows of cells, before anything is known of its header."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tracefit.config import limits
from tracefit.config.text import decode, read_bytes
from tracefit.errors import InputError
from tracefit.sim.network import Network

SEPARATORS = ",;\t|"
Rows = Iterable[Sequence[Any]]


class Sheet(NamedTuple):
    """One way to read a source: a workbook has one for each sheet, and text one for each separator."""

    name: str
    rows: Callable[[], Rows]
    separator: str | None = None
    guessed_encoding: bool = False
    title: str | None = None


class Source(NamedTuple):
    sheets: list[Sheet]
    edges: Sheet | None = None  # a graph brings its own contacts


def _frame(name: str, frame: pd.DataFrame) -> Sheet:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()

    def rows() -> Iterator[Sequence[Any]]:
        yield list(frame.columns)
        yield from frame.itertuples(index=False, name=None)

    return Sheet(name, rows)


def _graph(name: str, graph: Any) -> Source:
    keys = list(dict.fromkeys(key for _, cells in graph.nodes(data=True) for key in cells if key != "id"))
    nodes = [["id", *keys], *([node, *map(cells.get, keys)] for node, cells in graph.nodes(data=True))]
    edges = [["source", "target"], *graph.edges()]
    return Source([Sheet(f"{name} (nodes)", lambda: nodes)], Sheet(f"{name} (edges)", lambda: edges))


def _text_rows(name: str, text: str, separator: str) -> Iterator[list[str]]:
    """A quote that is never closed would swallow the rows after it, so the text ends with a marker row."""
    reader = csv.reader(io.StringIO(text + "\n\x03\n", newline=""), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith("\n\x03\n"):
                raise InputError(f'{name}, row {number}: a quote (") is opened and never closed.')
            if row != ["\x03"] and not (row and row[0].startswith("```")):
                yield row
    except csv.Error as error:
        raise InputError(f'{name}, row {number + 1}: {error}. Is a quote (") left open?') from None


def _text(name: str, content: bytes, encoding: str | None) -> Source:
    text, guessed = decode(content, name, encoding)
    text = text.replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
    separators = declared[1] if declared else SEPARATORS
    return Source([Sheet(name, partial(_text_rows, name, text, mark), mark, guessed) for mark in separators])


def _workbook(name: str, content: bytes, chosen: str | int | None) -> Source:
    import openpyxl

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.FILE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {limits.FILE_BYTES // 10**6} MB. Save it as CSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    if chosen is not None:
        named = [sheet for sheet in sheets if sheet.title.strip().casefold() == str(chosen).strip().casefold()]
        found = named or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(chosen)]
        if not found:
            raise InputError(f"{name} has no sheet {chosen!r}. It has: {', '.join(s.title for s in sheets)}.")
        sheets = found

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some programs record the wrong size
        try:
            yield from sheet.iter_rows(values_only=True)
        except Exception as error:
            raise InputError(f"{name}, sheet {sheet.title!r} cannot be read ({error}). Save it again.") from None

    return Source(
        [Sheet(f"{name}, sheet {sheet.title!r}", partial(rows, sheet), title=sheet.title) for sheet in sheets]
    )


def _parquet(name: str, content: bytes) -> Source:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows > limits.LINKS:
        raise InputError(f"{name} has more than the limit of {limits.LINKS:,} rows.")
    return Source([_frame(name, file.read().to_pandas(integer_object_nulls=True, date_as_object=True))])


def _graphml(name: str, content: bytes) -> Source:
    import networkx as nx

    graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    for _, cells in graph.nodes(data=True):
        cells.update(graph.graph.get("node_default", {}) | cells)
    return _graph(name, graph)


def _file(path: Path, sheet: str | int | None, encoding: str | None) -> Source:
    name, content = str(path), read_bytes(path, limits.FILE_BYTES)
    if not content.strip():
        raise InputError(f"{name} is empty.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old-style or password-protected workbook. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        kind, read = "an xlsx workbook", partial(_workbook, name, content, sheet)
    elif content.startswith(b"PAR1"):
        kind, read = "Parquet", partial(_parquet, name, content)
    elif path.suffix.lower() == ".graphml" or b"<graphml" in content[:2000]:
        kind, read = "GraphML", partial(_graphml, name, content)
    else:
        return _text(name, content, encoding)
    try:
        return read()
    except InputError:
        raise
    except Exception as error:  # each library has its own kinds
        raise InputError(f"{name} cannot be read as {kind}: {error}.") from None


def open_source(given: Any, role: str, sheet: str | int | None = None, encoding: str | None = None) -> Source:
    """`given` is a path, a DataFrame, a networkx graph or a `Network`; `role` names it if it has no name."""
    if isinstance(given, str | os.PathLike):
        return _file(Path(given), sheet, encoding)
    if isinstance(given, pd.DataFrame):
        return Source([_frame(f"the {role} DataFrame", given)])
    if isinstance(given, Network):
        cases, contacts = given.to_pandas()
        return Source([_frame("the network's cases", cases)], _frame("the network's links", contacts))
    if hasattr(given, "nodes") and hasattr(given, "edges"):
        return _graph(f"the {role} graph", given)
    raise InputError(f"data.{role} should be a file's name, a DataFrame or a networkx graph, not {given!r:.60}.")
