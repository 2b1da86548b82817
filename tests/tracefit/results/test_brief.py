from dataclasses import replace

import numpy as np
import pytest
from branching import network_of, outbreak

import tracefit
from tracefit.pipeline.answers import headline
from tracefit.pipeline.answers.answer import Fitted
from tracefit.pipeline.curve.fitting import fit_curve
from tracefit.pipeline.curve.settings import CurveSettings, Period
from tracefit.results.brief import brief, stored_brief
from tracefit.results.posterior import Posterior

COVID = CurveSettings(Period(4.7, 2.9), Period(5.6, 2.8), Period(3.0, 2.0))
CURVE = {
    "shown_until": "2021-03-01",
    "partly_shown_until": "2021-03-08",
    "know_more_by": "2021-03-25",
    "imports_a_day": 0,
}


def shown(truth, end, seeds):
    curve = fit_curve(network_of(outbreak(0, truth, seeds=seeds), end), end, COVID, 0)
    return headline.shown_reproduction(curve, np.arange(1.0, end + 1), float)


@pytest.mark.parametrize(("then", "seeds", "call"), [(1.6, 10, "growing"), (0.6, 60, "shrinking")])
def test_the_headline_is_of_a_day_that_the_data_show_whatever_came_after_it(then, seeds, call):
    found = shown([1.6] * 20 + [then] * 24 + [2.2 - then] * 6, 50, seeds)
    assert (found["call"], found["evidence"]) == (call, "shown") and 33 < found["when"] < 44
    assert found["q05"] < then < found["q95"]


def test_spread_that_ended_long_ago_is_no_headline():
    assert shown([1.8] * 20 + [0.0] * 100, 120, 20) is None


def test_a_fall_that_a_backlog_would_explain_is_no_trend(finished):
    study = Posterior(finished).study
    people = outbreak(0, [1.0] * 60, seeds=150)
    cases = network_of(people[people.detected <= 56], 60)
    curve = fit_curve(cases, 60, COVID, 0)
    study = study._replace(window=replace(study.window, days=60))
    plain, allowed = (
        headline.trend(Fitted(one, cases, None), 7)
        for one in (study, study._replace(curve=curve, curve_settings=COVID))
    )
    assert (plain["trend"], allowed["trend"], allowed["incomplete"]) == ("falling", "no clear change", True)


@pytest.mark.parametrize(
    ("recent", "trend", "call", "happened", "growing"),
    [
        ([37, 32, 129], "rising", "growing", "Rising: 129 cases in 7 days", "Growing: R was 1.20 on 2021-03-01"),
        ([37, 32, 129], "rising", "shrinking", "Rising: 129", "R was 1.20 on 2021-03-01, but the counts are rising"),
        ([90, 60, 20], "falling", "growing", "Falling: 20", "R was 1.20 on 2021-03-01, but the counts are falling"),
        ([9, 10, 12], "no clear change", None, "12 cases in 7 days", "Unclear: R was 1.20"),
        ([9, 3, 0], "no clear change", None, "No case for 8 days", "Unclear"),
    ],
)
def test_the_brief_sets_r_beside_the_counts_that_came_after_it(finished, recent, trend, call, happened, growing):
    counts = {"cases": 300, "recent": recent, "trend": trend, "days_since_last_case": 8, "incomplete": False}
    r = {"when": "2021-03-01", "q05": 0.9, "q50": 1.2, "q95": 1.5, "under_1": 0.1, "evidence": "shown", "call": call}
    summary = replace(tracefit.summary(finished), curve=CURVE, trend=counts, shown_reproduction=r, period_days=7.0)
    found = brief(summary, None, None)
    assert found["happened"].answer.startswith(happened) and found["growing"].answer.startswith(growing)
    assert "2021-03-25" in found["growing"].grounds and "control" not in found


def test_the_brief_has_the_stored_forecast_and_the_best_change(finished):
    found = stored_brief(tracefit.summary(finished), finished)
    cases = tracefit.forecast(finished).to_pandas().groupby("quantity").last().loc["detected"]
    assert f"Expect {cases.q05:,.0f} to {cases.q95:,.0f} more" in found["next"].grounds
    changes = Posterior(finished).answers("what_ifs")["changes"]
    least = min(one["against_now"]["infections"]["q50"] for one in changes)
    assert f"gives {1 - least:.0%} fewer infections" in found["change"].grounds


def test_no_change_is_urged_on_an_outbreak_that_has_gone_silent(finished):
    summary = tracefit.summary(finished)
    silent = replace(summary, trend=summary.trend | {"recent": [9, 1, 0], "days_since_last_case": 300})
    bands = {"times": [0, 7], "counts": {"detected": {"q05": [0, 0], "q50": [0, 0], "q95": [0, 4]}}}
    found = brief(silent, {"later": bands}, Posterior(finished).answers("what_ifs"))
    assert found["change"].answer == "Little is left to prevent" and "Is it over?" in found["next"].grounds
