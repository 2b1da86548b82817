"""Each format gives the network that CSV does, and what is not read is named."""

import gzip
import io
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from linelists import HOLD_SEVERAL, WRITERS, facts, save

import tracefit
from tracefit import InputError
from tracefit.config import limits

CASES = pd.DataFrame(
    {
        "id": [7, 12, 13, 20, 1234567890],
        "detected": pd.to_datetime(["2020-01-03", *["2020-01-23"] * 3, "2020-02-01"]),
        "sex": ["female", "male", "male", None, "female"],
        "mode": ["spontaneous", "traced", "traced", "spontaneous", None],
    }
)
CONTACTS = pd.DataFrame({"source": [7, 13, 12], "target": [12, 20, 1234567890]})
SAVED_BY_R = Path(__file__).parent / "r"


def read(cases, contacts=CONTACTS, **data):
    return facts(tracefit.check({"data": data}, cases=cases, contacts=contacts))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_whatever_the_files_name(tmp_path, kind):
    cases, contacts = save(tmp_path / "a", kind, cases=CASES), save(tmp_path / "b", kind, contacts=CONTACTS)
    assert read(cases, contacts.rename(tmp_path / "download")) == read(CASES)


@pytest.mark.parametrize("kind", HOLD_SEVERAL)
def test_both_tables_in_one_file(tmp_path, kind):
    both = save(tmp_path / "both", kind, contacts=CONTACTS, cases=CASES)
    assert read(both, both) == read(both, both, sheet=2) == read(CASES)
    with pytest.raises(InputError, match="Both.*old.*data.sheet"):
        read(save(tmp_path / "twice", kind, cases=CASES, old=CASES))


@pytest.mark.parametrize("name", ["epicontacts.rds", "ascii.rds", "tibble.rds", "workspace.RData"])
def test_files_that_r_saved(name):
    assert read(SAVED_BY_R / name) == read(CASES)
    if name in ("epicontacts.rds", "workspace.RData"):
        assert read(SAVED_BY_R / name, SAVED_BY_R / name, source="from", target="to") == read(CASES)


def test_codes_are_read_as_their_labels(tmp_path):
    coded, labels = CASES.assign(sex=[2, 1, 1, 9, 2], mode=CASES["mode"].fillna("")), {"sex": {1: "male", 2: "female"}}
    pyreadstat.write_sav(coded, tmp_path / "a.sav", variable_value_labels=labels, missing_ranges={"sex": [9]})
    coded.assign(sex=[2, 1, 1, None, 2]).to_stata(
        tmp_path / "a.dta", value_labels=labels, convert_dates={"detected": "td"}
    )
    assert read(tmp_path / "a.sav") == read(tmp_path / "a.dta") == read(CASES)


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (zipped(**{"word/document.xml": "", "[Content_Types].xml": ""}), "a Word document"),
        (pickle.dumps(CASES), "pickle"),
        (gzip.compress(b'{"id": 1}'), "is JSON with neither"),
        (b"<!DOCTYPE html><p>Sign in", "a web page"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password-protected"),
        (bytes(range(1, 256)) * 9, "is not text"),
        (zipped(), "empty archive"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"id")))), "packed more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_anything_else_is_named(tmp_path, content, message):
    (tmp_path / "cases.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "cases.csv")


def test_an_r_file_without_a_table(tmp_path):
    rdata.write_rds(tmp_path / "a.rds", {"answer": 42})
    with pytest.raises(InputError, match="no data frame"):
        read(tmp_path / "a.rds")


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limit_on_rows_is_exact(tmp_path, monkeypatch, kind):
    path, whole = save(tmp_path / "a", kind, cases=CASES), read(CASES)
    monkeypatch.setattr(limits, "CASES", 5)
    assert read(path) == whole
    monkeypatch.setattr(limits, "CASES", 4)
    with pytest.raises(InputError, match="limit of 4 rows"):
        read(path)


@pytest.mark.parametrize("kind", ["csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx", "ods", "rds", "zsav"])
def test_the_limit_on_bytes_holds_after_unpacking(tmp_path, monkeypatch, kind):
    path = save(tmp_path / "a", kind, cases=CASES.iloc[[0] * 1000])
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size + 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(path)


@given(st.sampled_from(sorted(WRITERS)), st.floats(0.05, 0.95))
def test_a_download_cut_short_is_refused(tmp_path_factory, kind, share):
    path = save(tmp_path_factory.mktemp("cut") / "a", "csv.gz" if kind == "csv" else kind, cases=CASES)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        assert read(path) == read(CASES)  # only padding was lost
    except InputError as error:
        assert path.name in str(error)
