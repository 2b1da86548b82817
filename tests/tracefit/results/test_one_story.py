"""A run of `init`'s config tells one story, whichever command is asked."""

import json
import re

import numpy as np
import pytest
from harness import THIRD

import tracefit
from tracefit.pipeline.answers import counterfactual
from tracefit.pipeline.answers.table import QUANTITIES
from tracefit.results.posterior import Posterior


@pytest.mark.parametrize(("days", "scale"), [(7, {}), (21, {}), (21, {"contact_rate": 0.5}), (3, {"tracing_rate": 0})])
def test_a_forecasts_rows_add_up_from_the_summarys_undetected(steered, days, scale):
    bands = tracefit.forecast(steered, days, scale=scale).to_pandas().set_index(["quantity", "day"])
    means, now = bands["mean"], tracefit.summary(steered).derived["undetected"]
    assert np.allclose(means["undetected"], means["undetected", 0] + means["infections"] - means["detected"])
    assert np.allclose(means["detected"], means["spontaneous"] + means["traced"]) and bands.q05.min() >= 0
    assert all(bands[level]["undetected", 0] == now[level] for level in ("q05", "q50", "q95"))
    assert means["undetected", 0] == pytest.approx(now["mean"], rel=0.01)


def test_every_future_adds_up_and_the_reports_bands_pass_through_the_summarys_undetected(steered):
    posterior = Posterior(steered)
    end = posterior.window.days
    counts = posterior.working.forecaster(np.arange(end + 15)).paths({}).counts
    assert np.array_equal(counts["undetected"], counts["undetected"][:, :1] + counts["infections"] - counts["detected"])
    whole = posterior.answers("forecast")["whole"]
    now = whole["counts"]["undetected"]["q50"][whole["times"].index(end)]
    assert now == tracefit.summary(steered).derived["undetected"]["q50"] and counts["undetected"].min() >= 0


def test_the_report_has_the_forecasts_cases_and_no_others(steered, tmp_path):
    cases = tracefit.forecast(steered, 7).to_pandas().groupby("quantity").last().loc["detected"]
    page = tracefit.report(steered, tmp_path / "page.html").read_text("utf-8")
    assert f"Expect {cases.q05:.0f} to {cases.q95:.0f} more cases" in page
    assert not re.search("<th[^>]*>forecast", page)


def test_raw_leaves_out_the_adjustment_and_keeps_each_estimator(steered):
    basis, table, raw = tracefit.summary(steered).basis, tracefit.export(steered), tracefit.export(steered, raw=True)
    assert [basis[name] for name in ("infections_averted", "dispersion", "undetected")] == [
        *["observed"] * 2,
        "adjusted",
    ]
    assert [name for name in QUANTITIES if table[name].equals(raw[name]) == (basis[name] == "adjusted")] == []
    assert tracefit.Run(steered).to_arviz(raw=True).posterior.infections_averted.attrs["basis"] == "observed"


def test_the_priors_infections_averted_come_from_the_same_estimator(steered, monkeypatch):
    monkeypatch.setattr(counterfactual, "infections_averted", None)
    found = Posterior(steered).working.summary()["sources"]["infections_averted"]["prior"]
    other = json.loads((THIRD / "summary.json").read_text("utf-8"))["sources"]["infections_averted"]["prior"]
    assert found == tracefit.summary(steered).sources["infections_averted"]["prior"] != other and found["q50"] > 0


def test_the_summary_is_the_weighted_export_and_its_parts_agree(steered):
    found, table = tracefit.summary(steered), tracefit.export(steered)
    for name in QUANTITIES:
        mean, figures = table.weight @ table[name], found.derived[name]
        error = 4 * figures["sd"] / np.sqrt(found.ess)  # the summary has all the draws of which particles take some
        assert figures["mean"] == pytest.approx(mean, abs=error * (found.basis[name] == "observed") + 1e-9), name
    assert table.filter(like="undetected_").sum(axis=1).equals(table.undetected)
    assert not table.over[table.undetected_latent + table.undetected_infectious > 0].any()
    last = found.reproduction_over_time[-1]
    assert last.items() >= found.derived["reproduction_number"].items()
