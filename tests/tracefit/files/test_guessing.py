"""`init` finds columns by what they hold, and asks for the rest all at once."""

import os
import shlex
import subprocess

import numpy as np
import pandas as pd
import pytest
from harness import OUTSIDE, TRACEFIT, command, needs_outside_data, needs_posix
from linelists import HOLD_SEVERAL, facts, save, started

from tracefit import InputError

CASES = "id,detected\nA1,2021-03-02\nA2,2021-03-15\nA3,2021-03-19\nA4,2021-03-24\n"
CONTACTS = "source,target\nA1,A2\nA1,A3\nA3,A4\n"


def chain(**columns):
    """Forty numbered cases, a day apart."""
    dates = pd.date_range("2021-03-01", periods=40).strftime("%Y-%m-%d")
    return pd.DataFrame({"id": range(1, 41), "detected": dates, **columns}).to_csv(index=False)


@pytest.mark.parametrize(
    "contacts",
    [
        "source,target,infector,infectee\nfuneral,3,A1,A2\nhome,1,A1,A3\nhome,0,A3,A4",
        "id,when,quien,a quien\n1,2021-03-01,A1,A2\n2,2021-03-02,A1,A3\n3,2021-03-09,A3,A4",
        'from,to\nA1,"A2, A3"\nwife of A3,A4',
        "caseID,contactID\nA1,A2\nA1,A3\nA3,A4\n" + "".join(f"A1,K{at}\n" for at in range(50)),
    ],
)
def test_the_ends_are_the_columns_whose_cells_are_ids(tmp_path, contacts):
    _, said, found = started(tmp_path, CASES, contacts)
    assert facts(found) == facts(started(tmp_path, CASES, CONTACTS)[2]) and "of its cells name a case" in said


def test_the_id_is_the_unique_column_that_the_links_use(tmp_path):
    cases = "case_id,key,date\nX,k-1,2021-03-02\nY,k-2,2021-03-15\nY,k-3,2021-03-19"
    config, _, found = started(tmp_path, cases, "from_case,to_case,from_key,to_key\nX,Y,k-1,k-2\nY,Y,k-2,k-3")
    assert (config["data"]["id"], len(found.network), len(found.network.links)) == ("key", 3, 2)


def test_a_row_number_does_not_hide_a_duplicate_id(tmp_path):
    with pytest.raises(InputError, match="duplicate id '2'"):
        started(tmp_path, "no,id,date\n1,1,2021-03-02\n2,2,2021-03-15\n3,2,2021-03-19", "from,to\n1,2")


@pytest.mark.parametrize("name", ["contacts", "n_contacts", "age", "source_ward", "links"])
def test_counts_are_not_links(tmp_path, name):
    assert "links" not in started(tmp_path, chain(**{name: np.random.default_rng(1).poisson(4, 40)}))[0]["data"]


def test_infectors_are_found_by_their_timing_under_any_name(tmp_path):
    config, _, found = started(tmp_path, chain(score=range(40, 0, -1), IFTO=[0, 0, *range(1, 39)]))
    assert config["data"]["links"] == "IFTO" and len(found.network.links) == 38


def test_links_may_have_a_letter_before_each_id(tmp_path):
    assert (
        len(started(tmp_path, chain(contracted_from=["", *(f"P{at}" for at in range(1, 40))]))[2].network.links) == 39
    )


def test_the_day_of_the_month_is_not_a_day_number(tmp_path):
    with pytest.raises(InputError, match="'month' has only a part"):
        started(tmp_path, "id,year,month,day\n1,2021,3,30\n2,2021,4,2")


def test_dates_onsets_and_imports_are_told_from_flags_and_places(tmp_path):
    dates = pd.date_range("2021-02-27", periods=40)
    columns = {"confirmed": 1, "symptoms": "cough", "dob": dates - pd.Timedelta("9000D"), "Début": dates}
    cases = chain(**columns, imported="Wuhan", origin=["Abroad", "Local"] * 20).replace("detected", "Meldedatum")
    config, _, found = started(tmp_path, cases)
    assert config["data"].items() >= {"detected": "Meldedatum", "onset": "Début", "imported": "origin"}.items()
    assert found.network.imported.sum() == 20


def test_a_list_without_ids_is_read_but_daily_counts_are_not(tmp_path):
    assert len(started(tmp_path, "date,sex\n2021-03-02,m\n2021-03-02,m\n2021-03-09,m")[2].network) == 3
    with pytest.raises(InputError, match="counts"):
        started(tmp_path, "date,new_cases\n2021-03-02,4\n2021-03-03,7")


@pytest.mark.parametrize("kind", HOLD_SEVERAL)
def test_one_file_with_both_tables(tmp_path, kind):
    expected = facts(started(tmp_path, CASES, CONTACTS)[2])
    tables = {"key": pd.DataFrame({"column": ["id"], "meaning": ["the case"]})}
    tables |= {"b": pd.read_csv(tmp_path / "contacts.csv"), "a": pd.read_csv(tmp_path / "cases.csv")}
    both = save(tmp_path / "both", kind, **tables)
    assert facts(started(tmp_path, both)[2]) == facts(started(tmp_path, both, both)[2]) == expected


@pytest.mark.parametrize(
    "header",
    ["infector_id,infector_date,infectee_id,infectee_date", "from,from onset,to,to onset", "id1,date1,id2,date2"],
)
def test_a_file_of_pairs(tmp_path, header):
    rows = "\nA1,2021-03-02,A2,2021-03-15\nA1,,A3,2021-03-19\nA3,2021-03-19,A4,2021-03-24"
    assert facts(started(tmp_path, header + rows)[2]) == facts(started(tmp_path, CASES, CONTACTS)[2])
    with pytest.raises(InputError, match="row 5.*'A3'.*row 3"):
        started(tmp_path, header + rows + "\nA3,2021-03-20,A5,2021-03-25")


def test_links_that_mostly_match_no_case_stop_it(tmp_path):
    with pytest.raises(InputError, match="5 of 8 links match no case.*data.source=source"):
        started(tmp_path, CASES, CONTACTS + "A8,A9\n" * 5)
    assert "5 of 8 links" in started(tmp_path, CASES, CONTACTS + "A8,A9\n" * 5, source="source")[1]
    with pytest.raises(InputError, match="5 of 8 links match no case"):
        started(tmp_path, CASES, CONTACTS + "X-8,X-9\n" * 5, source="source")
    with pytest.raises(InputError, match="no cell of 'source'.*'funeral'"):
        started(tmp_path, CASES, "source,target\nfuneral,A1", source="source")


UNCLEAR = "id,uno,dos\nA1,01/03/2021,02/03/2021\nA2,04/03/2021,05/03/2021"


def test_all_that_is_missing_is_asked_at_once_with_a_command_that_works(tmp_path):
    (tmp_path / "my cases.csv").write_text(UNCLEAR)
    refused = command("init", "my cases.csv", "--disease", "mers", "--set", "abc.particles=50", cwd=tmp_path, input="")
    assert refused.returncode == 2 and refused.stderr.startswith("Error") and "> " not in refused.stderr
    assert "data.detected:" in refused.stderr and "data.date_format:" in refused.stderr
    assert command(*shlex.split(refused.stderr.splitlines()[-1])[1:], cwd=tmp_path).returncode == 0
    assert "particles = 50" in (tmp_path / "fit.toml").read_text("utf-8")


@needs_posix
def test_a_terminal_gets_a_menu(tmp_path):
    (tmp_path / "a.csv").write_text(UNCLEAR)
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"dos\n1\n")
    done = subprocess.run([*TRACEFIT, "init", "a.csv"], cwd=tmp_path, stdin=terminal, capture_output=True, text=True)
    os.close(keyboard), os.close(terminal)
    assert "2. dos" in done.stderr and 'detected = "dos"' in (tmp_path / "fit.toml").read_text("utf-8")


@needs_outside_data
def test_the_real_outbreaks_need_no_help_and_raise_no_doubt(tmp_path):
    for cases in sorted((OUTSIDE / "outbreaks").glob("*/cases.csv")):
        found = started(tmp_path, cases, cases.with_name("contacts.csv"))[2]
        rows = [len(pd.read_csv(path)) for path in (cases, cases.with_name("contacts.csv"))]
        assert [len(found.network), len(found.network.links)] == rows and not found.notes, cases
