import os

import pandas as pd
import pytest

import tracefit
from tracefit.files.output import write_csv


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (tracefit.export, "a.csv"),
        (tracefit.export, "a.nc"),
        (tracefit.report, "a.html"),
        (lambda run, out: tracefit.forecast(run, 3, out=out), "a.csv"),
    ],
)
def test_a_result_replaces_an_earlier_one_but_no_other_file(tiny, tmp_path, monkeypatch, write, name):
    monkeypatch.setattr("tracefit.page.gallery.Gallery._fetch", lambda *order: {"svg": b""})  # it is tested elsewhere
    out = tmp_path / name
    write(tiny, out)
    os.utime(out, (0, 0))
    write(tiny, out)
    assert out.stat().st_mtime > 0
    out.write_text("id,detected,weight\n")
    with pytest.raises(tracefit.InputError, match="already exists"):
        write(tiny, out)
    assert out.read_text("utf-8") == "id,detected,weight\n"


def test_spreadsheets_get_text_as_text(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1", "b"], "n": [-1, 2]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text("utf-8") == "'=a,n\n'=1+1,-1\nb,2\n"
