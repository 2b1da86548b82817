"""Which cells of a file are the table, and files that claim a size that they do not have."""

import gzip
import json
import re
import tracemalloc
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from disguises import facts, links_of, outbreak, truth
from linelists import save, started
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import tracefit
from tracefit import InputError
from tracefit.config import limits

CASES = outbreak()
TRUTH = truth(CASES)


def edited(folder, change, **tables):
    book = openpyxl.load_workbook(path := save(folder / "a", "xlsx", **(tables or {"cases": CASES})))
    change(book)
    book.save(path)
    return path


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert member in members
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, change(content.decode()) if name == member else content)
    return path


@pytest.mark.parametrize("kind", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize(
    "caption", [["Office", "Form", "Case", "Date", "x", "y"], ["Lieu :", "Nord", "Version", "finale"]]
)
def test_captions_above_the_header(tmp_path, kind, caption):
    rows = [[None, "Line list"], [], ["tunnus", "alku", "ilmoitettu pvm", "source case"], *CASES.to_numpy().tolist()]
    caption = [f"{cell}:" for cell in caption] if len(caption) > 4 else caption
    table = pd.DataFrame([row + [None] * (len(caption) - len(row)) for row in rows], columns=caption)
    assert facts(started(tmp_path, save(tmp_path / "a", kind, cases=table))[2]) == TRUTH


BY_INFECTOR = CASES.sort_values("infector", ignore_index=True)
SPANS = [(rows[0] + 2, rows[-1] + 2) for rows in BY_INFECTOR.groupby("infector").indices.values() if len(rows) > 1]


@pytest.mark.corrected
def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    def merge(book):
        for first, last in SPANS:
            book.active.merge_cells(f"D{first}:D{last}")

    assert facts(started(tmp_path, edited(tmp_path, merge, cases=BY_INFECTOR))[2]) == TRUTH
    table, book = BY_INFECTOR.astype({"detected": str})[["id", "detected", "infector"]], xlwt.Workbook()
    sheet = book.add_sheet("cases", cell_overwrite_ok=True)
    for row, cells in enumerate([list(table), *table.fillna("").to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    for first, last in SPANS:
        sheet.write_merge(first - 1, last - 1, 2, 2, table.infector[first - 2])
    book.save(tmp_path / "a.xls")
    with pd.ExcelWriter(tmp_path / "a.ods", engine="odf") as writer:
        table.dropna().set_index(["infector", "id"]).to_excel(writer)
    assert facts(started(tmp_path, tmp_path / "a.xls")[2]) == TRUTH
    linked = table.dropna()
    assert len(started(tmp_path, tmp_path / "a.ods")[2].network.links) == linked.infector.isin(linked.id).sum()


@pytest.mark.corrected
def test_formulas_with_no_saved_value(tmp_path):
    def formulas(rows):
        return edited(tmp_path, lambda book: [book.active.cell(row, 4, "=A2") for row in rows])

    with pytest.raises(InputError, match="row 30: 5 cells of 'infector' are formulas"):
        started(tmp_path, formulas(range(30, 35)))
    assert "40 cells of 'infector' are formulas" in started(tmp_path, formulas(range(2, 42)))[1]


def test_a_hidden_sheet_is_passed_over_unless_it_is_named(tmp_path):
    def hide(book):
        book["old"].sheet_state, book.active = "hidden", 1

    path = edited(tmp_path, hide, old=outbreak(1, 60), new=CASES)
    assert facts(started(tmp_path, path)[2]) == TRUTH and len(tracefit.check({}, cases=path).network) == 40
    assert len(started(tmp_path, path, sheet="old")[2].network) == 60


@pytest.mark.corrected
def test_numbers_in_a_workbook_that_counts_from_1904(tmp_path):
    cases = CASES.drop(columns="onset").assign(detected=(CASES.detected - pd.Timestamp("1904-01-01")).dt.days)
    path = edited(tmp_path, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), cases=cases)
    assert facts(started(tmp_path, path)[2]) == TRUTH


def test_a_posixlt_column():
    found = tracefit.check({}, cases=Path(__file__).parent / "r/posixlt.rds")
    assert (
        found.to_pandas()[0].detected.tolist() == ["2021-03-02", "2021-12-31"]
        and found.left_out["cases_without_date"] == 1
    )


def _graphs():
    dates, place = CASES.detected.astype(str).tolist(), {one: at for at, one in enumerate(CASES.id)}
    pairs = links_of(CASES).to_numpy().tolist()
    graph = nx.DiGraph(pairs)
    graph.add_nodes_from((one, {"detected": day}) for one, day in zip(CASES.id, dates))
    by_place = [{"source": str(place[a]), "target": float(place[b]), "directed": False} for a, b in pairs]
    nodes = [{"id": 40 - at, "patient_attributes": {"diagnosis_date": day}} for at, day in enumerate(dates)]
    keys = dict(enumerate(dict.fromkeys(dates)))
    coded = {"keys": keys, "values": [list(keys.values()).index(day) for day in dates]}
    compact = {"Nodes": {"id": list(place), "patient_attributes": {"date": coded}}}
    return {
        "networkx": nx.node_link_data(graph, edges="links"),
        "Cytoscape": nx.cytoscape_data(graph),
        "HIV-TRACE": {"trace_results": {"Nodes": nodes, "Edges": by_place}},
        "compact": compact | {"Edges": pd.DataFrame(by_place).to_dict("list")},
        "records": json.loads(CASES.to_json(orient="records", date_format="iso")),
    }


@pytest.mark.parametrize("kind", _graphs())
def test_json(tmp_path, kind):
    (tmp_path / "a.json").write_text(f"```json\n// an export\n{json.dumps(_graphs()[kind])}\n```")
    config, _, found = started(tmp_path, tmp_path / "a.json")
    assert facts(found) == TRUTH and (config["data"]["direction"] == "none") == (kind in ("HIV-TRACE", "compact"))


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.corrected
def test_an_opendocuments_runs_are_not_spelt_out(tmp_path):
    def ending_with(rows):
        path = save(tmp_path / "a", "ods", cases=CASES)
        return rewritten(path, "content.xml", lambda text: text.replace("</table:table>", rows + "</table:table>"))

    cell = '<table:table-cell table:number-columns-repeated="{}"><text:p>{}</text:p></table:table-cell>'.format
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'.format
    stray = ending_with(row(100_000, cell(16_000, "")) + row(1, cell(16_000, "") + cell(1, "end")))
    assert facts(started(tmp_path, stray)[2]) == TRUTH
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        started(tmp_path, ending_with(row(10**9, cell(10**9, "x"))))


@pytest.mark.corrected
def test_a_packed_file_is_refused_without_being_held(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10**8)

    def refused(name, why):
        with pytest.raises(InputError, match=why):
            tracefit.check({}, cases=tmp_path / name)

    (tmp_path / "wide.gz").write_bytes(gzip.compress(b"x" * 10**6) * 101)
    assert peak_of(lambda: refused("wide.gz", "unpacks to more")) < 10**8 / 4
    monkeypatch.setattr(limits, "CASES", 1000)
    (tmp_path / "long.gz").write_bytes(gzip.compress(b"1,2021-03-02\n" * 10**5) * 70)
    assert peak_of(lambda: refused("long.gz", "limit of 1,000 rows")) < 10**8 / 4


@pytest.mark.corrected
def test_what_a_file_says_of_its_own_size_is_not_believed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CASES", 1000)
    pq.write_table(pa.table({"detected": [1] * 4000}), path := tmp_path / "a.parquet", row_group_size=800)
    said, content = b"\x16\xc0\x3e", path.read_bytes()  # the footer's 4,000 rows, as Thrift writes them
    path.write_bytes(content.replace(said, b"\x16\x80\x00"))
    assert pq.ParquetFile(path).metadata.num_rows == 0
    far = rewritten(
        save(tmp_path / "a", "xlsx", cases=CASES),
        "xl/worksheets/sheet1.xml",
        lambda text: re.sub(r'(r="[A-D]?)41"', r'\g<1>2000000000"', text),
    )
    for one in (path, far):
        with pytest.raises(InputError, match="limit of 1,000 rows"):
            tracefit.check({"data": {"id": ""}}, cases=one)


@pytest.mark.corrected
def test_an_xlsb_with_a_far_cell_is_refused(tmp_path):
    def record(kind, number):
        return bytes([kind, 16]) + number.to_bytes(4, "little") + bytes(12)

    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
        archive.writestr("xl/worksheets/sheet1.bin", record(0, 1_000_000) + record(5, 16_000))
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        tracefit.check({}, cases=tmp_path / "a.xlsb")
