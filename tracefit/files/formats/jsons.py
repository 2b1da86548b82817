"""JSON: a graph of nodes and edges, as HIV-TRACE, networkx, D3 and Cytoscape write one; or else lists of records."""

import json
import re
from collections.abc import Iterator
from typing import Any

from tracefit.config import limits
from tracefit.config.text import decode
from tracefit.errors import InputError

from ..cells import id_of
from .sheets import Sheet, Source, too_many_rows

NODES, EDGES = ("nodes", "vertices"), ("edges", "links")
ENDS = (("source", "target"), ("from", "to"))
DEEPEST = 3
Record = dict[str, Any]


def _column(cells: Any) -> list[Any] | None:
    """HIV-TRACE's compact form gives each distinct value once, and a code for each row."""
    if isinstance(cells, dict) and cells.keys() == {"keys", "values"}:
        keys = cells["keys"]
        return [keys[str(code)] if isinstance(keys, dict) else keys[code] for code in cells["values"]]
    return cells if isinstance(cells, list) else None


def _leaves(record: Record, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and _column(value) is None and len(path) < DEEPEST:
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _records(table: Any) -> list[Record] | None:
    """From rows or from columns. A nested field goes by its own name, unless another has that too."""
    if isinstance(table, dict):
        columns = {path: cells for path, value in _leaves(table) if (cells := _column(value)) is not None}
        if len(columns) < 2 or len({len(cells) for cells in columns.values()}) > 1:
            return None
        rows = [dict(zip(columns, cells)) for cells in zip(*columns.values())]
        table = [{path[-1]: cell for path, cell in row.items()} for row in rows]
    if not isinstance(table, list) or not all(isinstance(row, dict) for row in table):
        return None
    rows = [dict(_leaves(row)) for row in table]
    names: dict[tuple[str, ...], str] = {}
    for path in sorted(dict.fromkeys(path for row in rows for path in row), key=len):
        names[path] = ".".join(path) if path[-1] in names.values() else path[-1]
    return [{names[path]: cell for path, cell in row.items()} for row in rows]


def _sheet(name: str, records: list[Record], limit: int, title: str | None = None) -> Sheet:
    if len(records) > limit:
        raise too_many_rows(name, limit)
    keys = list(dict.fromkeys(key for record in records for key in record))

    def rows() -> Iterator[list[Any]]:
        yield keys
        yield from (list(map(record.get, keys)) for record in records)

    return Sheet(name, rows, title=title)


def _ends(name: str, nodes: list[Record], edges: list[Record], by_place: bool) -> list[list[Any]]:
    """Each edge's two ids. Whole numbers are places in the list of nodes, unless they are the nodes' ids."""
    keys = next((pair for pair in ENDS if all(end in edge for edge in edges for end in pair)), None)
    if keys is None:
        raise InputError(f"{name}: its edges need a 'source' and a 'target', or a 'from' and a 'to'.")
    ends, ids = [[id_of(str(edge[end])) for end in keys] for edge in edges], {id_of(str(node["id"])) for node in nodes}
    flat = {end for pair in ends for end in pair}
    are_places = all(end.isdecimal() and int(end) < len(nodes) for end in flat)
    if are_places and (by_place or not ids.issuperset(flat)):
        return [[nodes[int(end)]["id"] for end in pair] for pair in ends]
    return ends


def _graph(name: str, holder: Record) -> Source | None:
    found = [next((key for key in holder if key.lower() in names), None) for names in (NODES, EDGES)]
    nodes, edges = (None if key is None else _records(holder[key]) for key in found)
    if not nodes or edges is None:
        return None
    nodes = [{"id": node.get("name", place)} | node for place, node in enumerate(nodes)]
    rows = [["source", "target"], *_ends(name, nodes, edges, by_place=found == ["Nodes", "Edges"])]
    directed = all(one.get("directed", True) for one in (holder, *edges))
    return Source(
        [_sheet(f"{name} (nodes)", nodes, limits.CASES)], Sheet(f"{name} (edges)", lambda: rows, directed=directed)
    )


def _holders(value: Any, depth: int = 0) -> Iterator[Record]:
    if isinstance(value, dict) and depth <= DEEPEST:
        yield value
        for inner in value.values():
            yield from _holders(inner, depth + 1)


def read(name: str, content: bytes, limit: int) -> Source:
    if len(content) > limits.JSON_BYTES:
        raise InputError(f"{name} is past the limit of {limits.JSON_BYTES // 10**6} MB for JSON. Save it as CSV.")
    whole = json.loads(re.sub(r"(?m)^\s*(?:```|//).*$", "", decode(content, name, None).text))  # fences and comments
    if graph := next(filter(None, (_graph(name, holder) for holder in _holders(whole))), None):
        return graph
    sheets = [
        _sheet(f"{name}, list {key!r}", records, limit, key)
        for holder in _holders(whole)
        for key, value in holder.items()
        if isinstance(value, list) and (records := _records(value))
    ]
    if sheets or (records := _records(whole)):
        return Source(sheets or [_sheet(name, records or [], limit)])
    raise InputError(f"{name} is JSON with neither nodes and edges nor a list of records. Save the cases as CSV.")
