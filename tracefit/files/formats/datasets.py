"""Files that hold one typed table or graph: Stata, SPSS, Parquet and GraphML."""

import io
import warnings

from tracefit.config import limits

from .sheets import Source, frame_sheet, graph_source, too_large_unpacked, too_many_rows


def _labelled(reader: str, name: str, content: bytes, limit: int) -> Source:
    """Codes are read as their labels, and the codes declared missing as blanks."""
    import pyreadstat

    read = getattr(pyreadstat, reader)
    _, about = read(io.BytesIO(content), metadataonly=True)
    rows = about.number_rows or 0  # some programs do not record it
    if rows > limit:
        raise too_many_rows(name, limit)
    if rows * about.number_columns > limits.FILE_BYTES // 8:
        raise too_large_unpacked(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about repeated labels
        frame, _ = read(io.BytesIO(content), apply_value_formats=True, formats_as_category=False, row_limit=limit + 1)
    return Source([frame_sheet(name, frame)])


def stata(name: str, content: bytes, limit: int) -> Source:
    return _labelled("read_dta", name, content, limit)


def spss(name: str, content: bytes, limit: int) -> Source:
    return _labelled("read_sav", name, content, limit)


def parquet(name: str, content: bytes, limit: int) -> Source:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows > limit:
        raise too_many_rows(name, limit)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    if sum(group.total_byte_size for group in groups) > limits.FILE_BYTES:
        raise too_large_unpacked(name)
    return Source([frame_sheet(name, file.read().to_pandas(integer_object_nulls=True, date_as_object=True))])


def graphml(name: str, content: bytes, limit: int) -> Source:
    import networkx as nx

    if content.count(b"<node ") > limits.CASES:
        raise too_many_rows(name, limits.CASES)
    graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    for _, cells in graph.nodes(data=True):
        cells.update(graph.graph.get("node_default", {}) | cells)
    return graph_source(name, graph)
