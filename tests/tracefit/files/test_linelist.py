"""A file as people save it gives the same network as a clean one."""

import datetime
import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from harness import OUTSIDE, needs_outside_data
from hypothesis import given
from hypothesis import strategies as st
from linelists import facts

import tracefit
from tracefit import InputError
from tracefit.config import limits

CASES = """\
id,detected,sex,mode,note
7,2020-01-03,female,spontaneous,Zoë
12,2020-01-23,male,traced,
13,2020-01-23,male,traced,
20,2020-01-23,,spontaneous,
1234567890,2020-02-01,female,,
"""
CONTACTS = "source,target\n7,12\n13,20\n12,1234567890\n"
DATE = r"(\d{4})-(\d\d)-(\d\d)"


def read(folder, cases=CASES, contacts=CONTACTS, window=None, **data):
    for name, content in (("cases.csv", cases), ("contacts.csv", contacts)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    data = {"cases": folder / "cases.csv", "contacts": folder / "contacts.csv"} | data
    return tracefit.check({"data": data} | ({"window": window} if window else {}))


@pytest.fixture
def clean(tmp_path):
    return facts(read(tmp_path))


def test_the_clean_file_is_read_rightly(tmp_path):
    found = read(tmp_path)
    cases, _ = found.to_pandas()
    assert cases.detected.tolist() == ["2020-01-03", *["2020-01-23"] * 3, "2020-02-01"]
    assert cases.iloc[0].tolist()[2:] == ["female", "spontaneous"]
    assert found.to_dict().items() >= {"links": 3, "components": 2, "largest_component": 3, "traced": 2}.items()


def dates_as(pattern):
    def written(found):
        day = datetime.date(*map(int, found.groups()))
        return day.strftime(pattern.replace("%-d", str(day.day)).replace("%-m", str(day.month)))

    return lambda text: re.sub(DATE, written, text)


def rows_reversed(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 unmarked, tabs": lambda t: t.replace(",", "\t").encode("utf-16-le"),
    "code page": lambda t: t.encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "semicolons": lambda t: t.replace(",", ";"),
    "sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "title": lambda t: "Line list, exported; week 5\n\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n  \n\n"),
    "spaces": lambda t: t.replace(",", " ,\xa0").replace("\n", " \n"),
    "capitals": str.upper,
    "quoted": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "rows reversed": rows_reversed,
    "joined files": lambda t: t + t.splitlines()[0],
    "excel dates": lambda t: (
        t.replace("2020-01-03", "43833").replace("2020-01-23", "43853.6").replace("2020-02-01", "43862")
    ),
    "day first": dates_as("%-d/%-m/%y"),
    "month first": dates_as("%m/%d/%Y"),
    "dots": dates_as("%d.%m.%Y"),
    "month names": dates_as('"%A, %B %-d, %Y"'),
    "short month names": dates_as("%d-%b-%y"),
    "french months": lambda t: dates_as("%-d %b %Y")(t).replace("Jan", "janvier").replace("Feb", "févr."),
    "compact dates": dates_as("%Y%m%d"),
    "time stamps": dates_as("%Y-%m-%dT23:59:59.000+08:00"),
    "clock times": dates_as("%d/%m/%Y 1:05 PM"),
    "words": lambda t: t.replace("female", "Woman", 1).replace("female", "F").replace("male", "m"),
    "blanks": lambda t: t.replace(",,", ",N/A,"),
    "float ids": lambda t: re.sub(r"(?m)(^|,)(\d+)(?=,|$)", r"\1\2.0", t),
    "padded ids": lambda t: re.sub(r"(?m)^7,", "007,", t),
    "scientific ids": lambda t: t.replace("1234567890", "1.234567890E+09"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_untidy_form_of_either_file(tmp_path, clean, form):
    assert facts(read(tmp_path, cases=FORMS[form](CASES))) == clean
    assert facts(read(tmp_path, contacts=FORMS[form](CONTACTS))) == clean


@pytest.mark.parametrize("form", ["byte-order mark", "utf-16", "code page", "crlf", "cr"])
def test_an_untidy_config(tmp_path, clean, form):
    content = FORMS[form]('# Zoë\n[data]\ncases\xa0= "cases.csv"\ncontacts = "contacts.csv"\nid = " ID "\n')
    (tmp_path / "fit.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert facts(tracefit.check(tmp_path / "fit.toml")) == clean


def frames():
    return pd.read_csv(io.StringIO(CASES), parse_dates=["detected"]), pd.read_csv(io.StringIO(CONTACTS), dtype=float)


def test_workbooks_parquet_graphml_frames_and_graphs(tmp_path, clean):
    cases, contacts = frames()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        cases.to_excel(book, sheet_name="Cases", startrow=2, index=False)
        cases.head(2).to_excel(book, sheet_name="Old", index=False)
        contacts.to_excel(book, sheet_name="Contacts", index=False)
    cases.to_parquet(tmp_path / "cases.parquet")
    found = read(tmp_path)
    found.to_graphml(tmp_path / "network.graphml")
    for data in (
        {"cases": tmp_path / "book.xlsx", "sheet": "cases", "contacts": tmp_path / "book.xlsx"},
        {"cases": tmp_path / "cases.parquet", "contacts": contacts},
        {"cases": cases.set_index("id"), "contacts": nx.from_pandas_edgelist(contacts)},
        {"cases": tmp_path / "network.graphml"},
        {"cases": found.to_networkx()},
    ):
        assert facts(tracefit.check({"data": data})) == clean
    with pytest.raises(InputError, match="'Cases'.*'Old'.*data.sheet"):
        tracefit.check({"data": {"cases": tmp_path / "book.xlsx"}})


def test_links_listed_in_a_column(tmp_path, clean):
    cases = frames()[0].assign(related=["12", "[7; 1234567890]", "20 and 13", "\n", "NA"])
    found = tracefit.check({"data": {"links": "Related"}}, cases=cases)
    assert facts(found) == clean and found.left_out["self_links"] == found.left_out["repeated_links"] == 1


@pytest.mark.parametrize(
    ("cases", "data", "days"),
    [
        ("id;detected\n7;1,5\n12;1.204,25", {}, [1.5, 1204.25]),
        ("id;detected\n7;1,125\n12;2", {}, [1.125, 2]),
        ("id,detected\n7,1861-10-30\n12,2 Nov 1861", {}, [679654, 679657]),
        ("id,detected\n7,01/02/2020\n12,3/2/20", {"date_format": "%d/%m/%Y"}, [737456, 737458]),
    ],
)
def test_decimal_commas_old_years_and_formats(tmp_path, cases, data, days):
    assert read(tmp_path, cases, **data).network.detected.tolist() == days


def test_a_row_of_totals_is_not_a_case(tmp_path):
    found = read(tmp_path, "id,detected\n7,1\n12,2\nTotal,3")
    assert len(found.network) == 2 and "row 4" in found.notes[0]


def test_ids_that_differ_only_in_zeros_stay_apart(tmp_path):
    found = read(tmp_path, "id,detected\n7,1\n007,2\n8,3", "source,target\n007,8")
    assert found.network.links.tolist() == [[1, 2]]


def test_everything_left_out_is_counted(tmp_path):
    contacts = CONTACTS + "12,7\n7,12\n7,7\n7,99\n13,\n30,7\n"
    found = read(tmp_path, CASES + "30,,male,traced,\n", contacts, {"start": "2020-01-10", "end": "2020-01-31"})
    assert found.left_out == {
        "cases_without_date": 1,
        "links_to_undated": 1,
        "links_to_non_cases": 2,
        "self_links": 1,
        "repeated_links": 2,
        "cases_before_window": 1,
        "links_to_earlier": 1,
        "cases_after_window": 1,
    }


def test_strange_words_are_unknown_and_named(tmp_path, clean):
    coded = CASES.replace("female", "2").replace("male", "1")
    assert "'2', '1'" in read(tmp_path, coded).notes[0]
    assert facts(read(tmp_path, coded, female=[2], male=[1])) == clean


@pytest.mark.parametrize(
    ("cases", "contacts", "message"),
    [
        (CASES + "12.0,2020-01-05\n", CONTACTS, "row 7.*duplicate id '12'.*row 3"),
        (CASES, "source,target\nP7,P12\nP1,P2", "row 2 to 3: no id matches a case"),
        ("id,detected\n7,01/02/2020\n12,03/02/2020", CONTACTS, "row 2: day and month.*date_format"),
        ("id,detected\n7,20-01-03\n12,20-01-23", CONTACTS, "day and month.*%y-%m-%d"),
        ("id,detected\n7,23/01/2020\n12,01/24/2020", CONTACTS, "another order"),
        (CASES.replace("02-01", "02-30"), CONTACTS, "row 6, column 'detected': '2020-02-30' is not a date"),
        ('id,detected\n7,"1,250"\n12,3', CONTACTS, "thousands separator"),
        ("id,detected\n7,1,5\n12,3", CONTACTS, "row 2: 3 cells"),
        (CASES.replace("Zoë", '"Zoë'), CONTACTS, "row 2: a quote"),
        (CASES.replace("1234567890", "1.23457E+09"), CONTACTS, "rounded the id"),
        (CASES.replace("detected", "detectd"), CONTACTS, "no column 'detected'.*'detectd'"),
        (CASES.replace("note", "sex"), CONTACTS, "two columns"),
        ("", CONTACTS, "is empty"),
        (b"PK\x03\x04broken", CONTACTS, "cannot be read as an xlsx"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(tmp_path, cases, contacts, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, cases, contacts)


@pytest.mark.parametrize(("limit", "value"), [("FILE_BYTES", 50), ("CASES", 4), ("LINKS", 2)])
def test_size_limits(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path)


@given(st.lists(st.text('0123456789-/.,;:" \neE+JanT', max_size=12), min_size=1, max_size=4))
def test_any_cells_give_finite_times_or_a_clear_error(cells):
    try:
        found = tracefit.check({}, cases=pd.DataFrame({"id": range(len(cells)), "detected": cells}))
    except InputError as error:
        assert "DataFrame" in str(error)
    else:
        assert np.isfinite(found.network.detected).all()
        assert len(found.network) + found.left_out["cases_without_date"] == len(cells)


REAL = {
    "mers": (["linelist.csv", "contacts.csv"], [162, 98, 67, 94, 0]),
    "singapore": (["cases.csv"], [93, 65, 45, 15, 0]),
    "taiwan": (["individual_data.csv", "edge_list.csv"], [578, 1031, 372, 36, 100]),
}


@needs_outside_data
@pytest.mark.parametrize("name", REAL)
def test_real_outbreaks_by_their_own_config_and_by_init(name, tmp_path):
    folder, (files, counts) = OUTSIDE / "data" / name, REAL[name]
    for config in (folder / "fit.toml", tracefit.init(*(folder / f for f in files), out=tmp_path / "fit.toml").path):
        found = tracefit.check(config).to_dict()
        assert [found[key] for key in ("cases", "links", "components", "largest_component", "traced")] == counts
