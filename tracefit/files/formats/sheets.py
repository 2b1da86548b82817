"""What every format is read into, and the sources that are already in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from tracefit.config import limits
from tracefit.errors import InputError

Rows = Iterable[Sequence[Any]]


class Span(NamedTuple):
    """A cell that is merged with those below it. Rows count from 1, and columns from 0."""

    first: int
    last: int
    column: int


class Sheet(NamedTuple):
    """One way to read a source: a workbook has one for each sheet, and text one for each separator."""

    name: str
    rows: Callable[[], Rows]
    #: True only if more rows than this are filled, the header's too. It is quick, so it may miss some.
    longer_than: Callable[[int], bool] = lambda count: False
    separator: str | None = None
    guessed_encoding: bool = False
    title: str | None = None  # tells it from the file's other tables
    hidden: bool = False
    since_1904: bool = False  # its numbers count days from 1904, as on old Macs
    merged: Callable[[], Sequence[Span]] = tuple
    unsaved: Callable[[], Sequence[tuple[int, int]]] = tuple  # the row and column of each formula with no saved value
    directed: bool = True  # False for a graph's edges, if it says that they have no direction


class Source(NamedTuple):
    sheets: list[Sheet]
    edges: Sheet | None = None  # a graph brings its own contacts


def too_many_rows(name: str, limit: int) -> InputError:
    return InputError(f"{name} has more than the limit of {limit:,} rows.")


def too_large_unpacked(name: str) -> InputError:
    return InputError(f"{name} unpacks to more than the limit of {limits.FILE_BYTES // 10**6:,} MB.")


def too_many_cells(name: str) -> InputError:
    return InputError(f"{name} spans more than the limit of {limits.CELLS:,} cells. Save it as CSV or xlsx.")


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()

    def rows() -> Iterator[Sequence[Any]]:
        yield list(frame.columns)
        yield from frame.itertuples(index=False, name=None)

    return Sheet(name, rows, lambda count: len(frame) >= count and frame.notna().any(axis=1).sum() >= count)


def graph_source(name: str, graph: Any) -> Source:
    keys = list(dict.fromkeys(key for _, cells in graph.nodes(data=True) for key in cells if key != "id"))
    nodes = [["id", *keys], *([node, *map(cells.get, keys)] for node, cells in graph.nodes(data=True))]
    edges = [["source", "target"], *graph.edges()]
    return Source(
        [Sheet(f"{name} (nodes)", lambda: nodes)], Sheet(f"{name} (edges)", lambda: edges, directed=graph.is_directed())
    )
