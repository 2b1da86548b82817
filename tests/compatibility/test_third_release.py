"""A stored run of 0.3.0, beside what that release said of it."""

import json
import shutil

import pandas as pd
import pytest
from harness import FORMAT_3, THIRD, assert_holds, files_of, json_of

import tracefit


def assert_same_table(table, name):
    pinned = pd.read_csv(THIRD / name, dtype={"id": str})
    pd.testing.assert_frame_equal(table[pinned.columns], pinned, check_dtype=False, rtol=1e-6)


def test_its_whole_summary_is_as_it_was():
    assert_holds(json.loads((THIRD / "summary.json").read_text("utf-8")), json_of("summary", FORMAT_3))


@pytest.mark.parametrize(("name", "raw"), [("export.csv", False), ("raw.csv", True)])
def test_its_export_is_as_it_was(name, raw):
    assert_same_table(tracefit.export(FORMAT_3, raw=raw), name)


@pytest.mark.parametrize(("name", "scale"), [("forecast.csv", {}), ("what-if.csv", {"contact_rate": 0.7})])
def test_its_forecasts_are_as_they_were(name, scale):
    assert_same_table(tracefit.forecast(FORMAT_3, 7, scale=scale).to_pandas(), name)


def test_its_priorities_are_as_they_were():
    assert_same_table(tracefit.priorities(FORMAT_3, THIRD / "fit.toml").to_pandas(), "priorities.csv")


def test_reading_leaves_it_alone_and_it_carries_on(tmp_path, cluster):
    run = shutil.copytree(FORMAT_3, tmp_path / "run")
    assert "tracefit 0.3.0" in tracefit.report(run, tmp_path / "page.html").read_text("utf-8")
    assert files_of(run) == files_of(FORMAT_3)
    more = {"overrides": {"abc.max_simulations": 10**4, "abc.max_generations": 4}, "scheduler": cluster.address}
    assert tracefit.status(tracefit.fit(THIRD / "fit.toml", run, resume_existing=True, **more)).generations == 4
