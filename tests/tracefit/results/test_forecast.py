import re

import numpy as np
import pandas as pd
import pytest
from harness import command, json_of

import tracefit


def test_the_forecast_carries_on_the_accepted_epidemics(finished, tmp_path):
    found = json_of("forecast", finished, "--days", 12, "--out", tmp_path / "bands.csv")
    bands = pd.read_csv(tmp_path / "bands.csv").set_index(["quantity", "day"])
    assert bands.q50["undetected", 0] == tracefit.summary(finished).derived["undetected"]["q50"]
    means = bands["mean"]
    assert np.allclose(means["detected"], means["spontaneous"] + means["traced"])
    assert np.allclose(means["undetected"], means["undetected", 0] + means["infections"] - means["detected"])
    days = (pd.to_datetime(pd.read_csv(finished.parent / "cases.csv").detected) - pd.Timestamp("2020-03-30")).dt.days
    assert (found["score"]["day"], found["score"]["observed"]) == (days.max(), (days > 0).sum())
    assert bands.date["detected", 1] == "2020-03-31"


def test_a_what_if_is_shown_beside_no_change(finished):
    usual = command("forecast", finished, "--days", 5).stdout
    done = command("forecast", finished, "--days", 5, "--scale", "tracing_rate=5", "--scale", "import_rate=2")
    assert re.search("with no change(.*)", done.stdout)[1].split() == re.search("2020-04-04(.*)", usual)[1].split()
    assert "import_rate is 0" in done.stderr and "tracing_rate" not in done.stderr


def test_a_what_if_changes_only_the_future(finished):
    def means(**scale):
        return tracefit.forecast(finished, 10, scale=scale).to_xarray()["mean"]

    usual, stopped, faster = means(), means(transmission=0, tracing_rate=0), means(tracing_rate=5)
    assert stopped.sel(day=0).equals(usual.sel(day=0))
    assert stopped.sel(quantity=["infections", "traced"]).max() == 0
    assert faster.sel(quantity="undetected", day=10) < usual.sel(quantity="undetected", day=10)
    with pytest.raises(tracefit.InputError, match="Did you mean 'tracing_rate'"):
        means(tracing=2)
    with pytest.raises(tracefit.InputError, match="should be a number"):
        means(tracing_rate="2")
