"""Rows that are not cases, and faults: all told at once, and listed for cleaning."""

import pandas as pd
import pytest
from harness import command
from linelists import started

import tracefit
from tracefit import InputError

GO_DATA = "LNG_REFERENCE_DATA_CATEGORY_CASE_CLASSIFICATION_"
CLASSED = f"""\
id,date,classification,deleted,infector
A1,2021-03-02,{GO_DATA}CONFIRMED,false,
A2,not a date,{GO_DATA}NOT_A_CASE_DISCARDED,false,A1
A3,2021-03-19,{GO_DATA}SUSPECT,false,A1
A4,2021-03-20,{GO_DATA}CONFIRMED,false,A2
A4,2021-03-21,{GO_DATA}CONFIRMED,true,A1
"""


def test_rows_that_are_not_cases_are_left_out_and_counted(tmp_path):
    found = started(tmp_path, CLASSED)[2]
    assert (len(found.network), len(found.network.links), found.left_out["rows_not_cases"]) == (3, 1, 2)
    assert len(started(tmp_path, CLASSED.replace("false,A2", "false,A1"), classes="confirmed")[2].network) == 2
    with pytest.raises(InputError, match="data.classes from.*CONFIRMED"):
        started(tmp_path, CLASSED, classes=["sure"])


def test_a_negative_test_or_having_been_a_contact_does_not_unmake_a_case(tmp_path):
    assert len(started(tmp_path, "id,date,pcr,type\n1,3,negative,contact\n2,4,positive,imported")[2].network) == 2


def test_identical_rows_count_once_and_rows_that_differ_only_in_their_link_merge(tmp_path):
    found = started(tmp_path, ",id,date,infector\n1,A,1,\n2,B,2,\n3,B,2,\n4,C,3,A\n5,C,3,B")[2]
    assert (len(found.network), len(found.network.links), found.left_out["repeated_rows"]) == (3, 2, 1)
    with pytest.raises(InputError, match="duplicate id 'B'"):
        started(tmp_path, "id,date,age\nA,1,30\nB,2,40\nB,2,7")


FAULTY = "id,detected\nA1,2021-03-02\nA1,2021-03-03\n,2021-03-04\nA3,=soon()\nA4,\nA5,2021-03-09\nA6,2021-03-10\n"


def test_every_fault_is_in_one_message_and_the_list_is_written_all_the_same(tmp_path):
    (tmp_path / "cases.csv").write_text(FAULTY + "".join(f",2021-03-{day}\n" for day in range(11, 31)))
    (tmp_path / "fit.toml").write_text('[data]\ncases = "cases.csv"')
    done = command("check", "fit.toml", "--problems", "rows.csv", cwd=tmp_path)
    assert done.returncode == 2 and all(
        part in done.stderr for part in ("21 rows in all", "duplicate id", "not a date")
    )
    rows = pd.read_csv(tmp_path / "rows.csv").set_index("row")
    assert rows.outcome.to_dict() == dict.fromkeys([3, 4, 5, *range(9, 29)], "error") | {6: "left out"}
    assert rows.cell[5] == "'=soon()"


def test_the_list_has_each_link_that_is_left_out_and_replaces_only_its_own_kind(tmp_path):
    started(tmp_path, "id,detected\nA,1\nB,2\nC,", "source,target\nA,B\nB,A\nA,A\nA,Z\nA,C")
    for _ in range(2):
        tracefit.check(tmp_path / "fit.toml", problems=tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert rows.row.tolist() == [4, 3, 4, 5, 6] and rows.reason.nunique() == 5
    with pytest.raises(InputError, match="already exists"):
        tracefit.check(tmp_path / "fit.toml", problems=tmp_path / "cases.csv")


def test_every_missing_column_is_named():
    with pytest.raises(InputError, match="(?s)data.id.*data.detected"):
        tracefit.check({}, cases=pd.DataFrame({"a": [1], "b": [2]}))
