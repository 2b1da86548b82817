"""A run with a curve, from `init` on a synthetic outbreak that has grown steadily for seven weeks."""

import shutil
from dataclasses import replace

import branching
import numpy as np
import pandas as pd
import pytest
from harness import exported

import tracefit
from tracefit.pipeline.answers.answer import Fitted
from tracefit.pipeline.answers.correction import reported
from tracefit.pipeline.answers.quantities import columns_of
from tracefit.pipeline.sampler.generation import Outcome
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.results.posterior import Posterior
from tracefit.results.verdicts import verdicts
from tracefit.sim.network import MODE

SMALL = {"abc.particles": 30, "abc.max_simulations": 400, "abc.futures": 3, "window.end": "2024-02-18"}


@pytest.fixture(scope="module")
def config(shared):
    def write(folder):
        folder.mkdir()
        files = branching.files_of(branching.outbreak(0, [1.4] * 49, seeds=6), 49, folder)
        tracefit.init(*files, out=folder / "fit.toml", disease="covid-19", overrides=SMALL)

    return shared("growing", write) / "fit.toml"


@pytest.fixture(scope="module")
def run(shared, config, cluster):
    return shared("growing.zarr", lambda path: tracefit.fit(config, path, scheduler=cluster.address))


def last_of(forecast):
    return forecast.to_pandas().groupby("quantity").last()


def test_the_summary_has_r_for_every_day_and_says_how_far_the_data_show_it(run):
    found, posterior = tracefit.summary(run), Posterior(run)
    days = found.reproduction_over_time
    assert len(days) == posterior.window.days and days[-1]["q50"] == found.derived["reproduction_number"]["q50"] > 1
    shown = [day["when"] for day in days if day["evidence"] == "shown"]
    assert shown[-1] == found.curve["shown_until"] < found.curve["partly_shown_until"] < days[-1]["when"]
    assert verdicts(found)["control"].answer in ("No", "Probably not") and "contact_rate" not in found.parameters
    unsure = replace(found, derived=found.derived | {"reproduction_under_1": {"mean": 0.5}})
    assert found.trend["trend"] == "rising" and verdicts(unsure)["control"].answer == "No sign yet"
    _, answer, grounds, _ = verdicts(replace(unsure, trend=None))["control"]
    assert answer == "Too soon to tell" and found.curve["know_more_by"] in grounds
    sizes = np.array([len(one.network.between(0, np.inf)) for one in posterior.working.replayed]) / len(
        posterior.matched
    )
    assert np.abs(sizes - 1).max() < 0.2


def test_what_ifs_vary_the_forecast_and_modes_add_up(run):
    usual = last_of(tracefit.forecast(run, 21))
    same, fewer = (last_of(tracefit.forecast(run, 21, scale={"contact_rate": by})) for by in (1, 0.3))
    assert same.drop(columns="observed").equals(usual.drop(columns="observed"))
    assert fewer.q50["detected"] < 0.8 * usual.q50["detected"]
    assert usual["mean"]["traced"] + usual["mean"]["spontaneous"] == pytest.approx(usual["mean"]["detected"])


def test_a_later_dated_change_moves_the_forecast(config, run, cluster, tmp_path):
    lockdown = {"changes.lockdown": {"on": "2024-02-19", "contact_factor": 0.1}}
    changed = tracefit.fit(config, tmp_path / "run", overrides=lockdown, scheduler=cluster.address)
    usual, fewer = (last_of(tracefit.forecast(one, 28)).q50["detected"] for one in (run, changed))
    assert fewer < 0.6 * usual and "Is it under" in tracefit.report(changed, tmp_path / "page.html").read_text("utf-8")


def test_a_deleted_curve_is_restored_and_an_update_gets_its_own(config, run, cluster, tmp_path):
    copy = shutil.copytree(run, tmp_path / "copy")
    shutil.rmtree(copy / "curve/curve_reproduction")
    assert tracefit.resume(copy).to_pandas().equals(tracefit.export(run))
    later = {"overrides": {"window.end": "2024-02-19"}, "scheduler": cluster.address}
    assert Posterior(tracefit.fit(config, tmp_path / "later", from_run=run, **later).path).curve.edges[-1] == (
        Posterior(run).curve.edges[-1] + 1
    )


def test_the_papers_method_has_no_curve_and_resumes_from_the_same_config(config, cluster, tmp_path):
    paper = {"abc.method": "paper", "abc.particles": 4, "abc.max_generations": 1, "abc.first_threshold": 10}
    paper |= {"model.population": 2000}
    for _ in range(2):
        run = tracefit.fit(config, tmp_path / "run", overrides=paper, resume_existing=True, scheduler=cluster.address)
    assert Posterior(run.path).curve is None and "contact_rate" in tracefit.export(run)


def test_a_stored_run_still_allows_for_onsets_that_are_not_in_yet(config, cluster, tmp_path):
    cases, medians = pd.read_csv(config.with_name("cases.csv")), []
    for name, table in (
        ("alone", cases[["id", "onset"]]),
        ("twice", cases[["id", "onset"]].assign(detected=cases.onset)),
    ):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        one = tracefit.init(
            tmp_path / f"{name}.csv", out=tmp_path / f"{name}.toml", disease="covid-19", overrides=SMALL
        )
        run = tracefit.fit(one.path, tmp_path / name, scheduler=cluster.address)
        medians.append(last_of(tracefit.forecast(run, 7)).q50["detected"])
    assert medians[0] > 1.2 * medians[1]


def test_each_answer_says_where_it_comes_from(run, tmp_path):
    found, table = tracefit.summary(run), tracefit.export(run)
    for name, truth in (("dispersion", 1.0), ("serial_interval", 4.7)):
        fit, source = found.derived[name], found.sources[name]
        assert source["source"] == "data" and found.basis[name] == "observed"
        assert source["prior"]["q05"] < fit["q05"] < fit["q95"] < source["prior"]["q95"]
        assert abs(fit["q50"] - truth) < 3.5 * fit["sd"] and fit["q05"] < table.weight @ table[name] < fit["q95"]
        assert source["direct"]["q05"] < fit["q95"] and fit["q05"] < source["direct"]["q95"]
    _, answer, grounds, _ = verdicts(found)["tracing"]
    assert answer == "The data cannot tell" and "'mode'" in grounds and not any(map(str.isdigit, grounds))
    page = tracefit.report(run, tmp_path / "page.html", figures=tmp_path).read_text("utf-8")
    assert "under the priors" in page and (tmp_path / "distributions.png").exists()


def test_corrected_counts_are_whole_and_add_up(config, cluster, tmp_path, monkeypatch):
    """These data lie at the edge of so small a fit's simulations, where chance would decide whether it corrects."""
    monkeypatch.setattr("tracefit.pipeline.sampler.adjustment.FARTHEST", np.inf)
    chosen = {"abc.particles": 120, "abc.max_simulations": 1500, "data.direction": "none"}
    run = tracefit.fit(config, tmp_path / "run", overrides=chosen, scheduler=cluster.address)
    shutil.rmtree(run.path / "answers")  # so that they are worked out here, and not by workers that lack the patch
    found, table, raw = tracefit.summary(run), tracefit.export(run), tracefit.export(run, raw=True)
    counts = table.filter(regex="undetected|averted")
    assert {found.basis[name] for name in (*counts, "dispersion", "serial_interval")} == {"adjusted"}
    assert (counts >= 0).all(axis=None) and not (counts % 1).any(axis=None)
    assert table.filter(like="undetected_").sum(axis=1).equals(table.undetected) and table.over.equals(raw.over)
    assert not table.dispersion.equals(raw.dispersion) and found.sources["dispersion"]["direct"] is None


def test_with_no_links_and_five_silent_months_it_is_over_and_the_rest_is_assumed(config, cluster, tmp_path):
    chosen = SMALL | {"window.end": "2024-08-15", "abc.particles": 100}
    alone = tracefit.init(
        config.with_name("cases.csv"), out=tmp_path / "fit.toml", disease="covid-19", overrides=chosen
    )
    found = tracefit.summary(tracefit.fit(alone.path, tmp_path / "run", scheduler=cluster.address))
    assert found.derived["over"]["mean"] > 0.99 and found.over_given_last_case > 0.99
    assert {verdicts(found)[key].answer for key in ("spread", "interval", "undetected")} == {"The data cannot tell"}


def test_infections_averted_follow_the_traced_cases(run):
    posterior = Posterior(run)
    data, medians = posterior.observed, []
    named = (data.infector >= 0) & (data.detected[data.infector] < data.detected)
    for share in (0.0, 0.2, 1.0):
        labels = data.labels.copy()
        labels[:, MODE] = named & (np.random.default_rng(0).random(len(data)) < share)
        own = columns_of([one.own for one in posterior.working.replayed])
        found = reported(Fitted(posterior.study, replace(data, labels=labels), None), posterior.last, own)
        medians.append(np.median(found.columns["infections_averted"]))
    assert 0 == medians[0] < medians[1] < medians[2] / 3


def test_a_screened_fit_that_is_resumed_equals_one_that_is_not(config, cluster, tmp_path):
    screened, on = {"abc.screen": True, "abc.max_simulations": 1500, "abc.min_gain": 0}, {"scheduler": cluster.address}
    screened |= {"abc.futures": 1, "window.ahead": 2}  # for cheap answers
    whole = tracefit.fit(config, tmp_path / "whole", overrides=screened, **on)
    part = tracefit.fit(config, tmp_path / "part", overrides=screened | {"abc.max_simulations": 1100}, **on)
    assert exported(tracefit.resume(part, overrides={"abc.max_simulations": 1500}, **on)) == exported(whole)
    assert Snapshot(whole.path).outcomes()[Outcome.NOT_SIMULATED] > 100
