import shutil

import pandas as pd
import pytest
from harness import TRUTH, command, exported, files_of

import tracefit

TOMORROW = {"window.end": "2020-03-31"}


def test_tomorrows_fit_takes_a_third_and_survives_a_pause_and_damage(outbreak, finished, cluster, tmp_path):
    old, before = shutil.copytree(finished, tmp_path / "old"), files_of(finished)
    words = ["fit", outbreak, "--from", old, "--scheduler", cluster.address, "--set=window.end=2020-03-31"]
    assert command(*words, "--out", tmp_path / "new").returncode == 0 and files_of(old) == before
    assert tracefit.status(tmp_path / "new").simulations <= tracefit.status(old).simulations / 3

    assert "Paused" in command(*words, "--out", tmp_path / "paused", "--set=abc.max_time=1e-9").stderr
    shutil.rmtree(old)
    shutil.rmtree(tmp_path / "paused/start/position")
    assert command(*words, "--out", tmp_path / "paused", "--resume-existing").returncode == 0
    assert exported(tmp_path / "paused") == exported(tmp_path / "new")
    assert not tracefit.status(tmp_path / "paused").damaged

    again = tracefit.fit(
        outbreak, tmp_path / "again", from_run=tmp_path / "new", overrides=TOMORROW, scheduler=cluster.address
    )
    assert tracefit.status(again).simulations == tracefit.status(tmp_path / "new").simulations


def test_other_parameters_get_the_whole_budget_and_a_forgotten_window_is_named(
    outbreak, finished, cluster, tmp_path, caplog
):
    caplog.set_level("INFO", "tracefit")
    cases = pd.read_csv(outbreak.parent / "cases.csv")
    cases.loc[len(cases), ["id", "detected"]] = 9999, "2020-04-20"
    changed = {"parameters.keep_partner": {"prior": "uniform", "low": 0, "high": 1}, "abc.max_generations": 2}
    changed["parameters.contact_rate"] = {"prior": "uniform", "low": 0.1, "high": 2}
    run = tracefit.fit(
        outbreak, tmp_path / "run", cases=cases, from_run=finished, overrides=changed, scheduler=cluster.address
    )
    assert "whole budget" in caplog.text and "--set window.end=2020-04-20" in caplog.text
    assert tracefit.status(run).generations == 2 and run.to_pandas().keep_partner.std() > 0.1
    assert any("later case" in warning for warning in tracefit.summary(run).warnings)
    assert "new cases has a link" not in caplog.text


def test_new_cases_beside_yesterdays_links_are_doubted(outbreak, finished, cluster, tmp_path, caplog):
    new = pd.DataFrame({"id": range(9000, 9030), "detected": "2020-04-20"})
    cases = pd.concat([pd.read_csv(outbreak.parent / "cases.csv"), new])
    options = {"from_run": finished, "overrides": {"abc.max_time": 1e-9}, "scheduler": cluster.address}
    tracefit.fit(outbreak, tmp_path / "run", cases=cases, **options)
    assert "None of the 30 new cases has a link" in caplog.text


def test_a_start_that_cannot_serve_is_refused_and_leaves_nothing(outbreak, tiny, tmp_path):
    other = {"parameters": TRUTH | {"keep_partner": {"prior": "uniform", "low": 0, "high": 1}}}
    for old, out, overrides, why in (
        (tmp_path / "none", tmp_path / "run", {}, "no run at"),
        (tiny, tmp_path / "run", {"abc.method": "paper"}, "multivariate"),
        (tiny, tmp_path / "run", other, "none of this config's parameters"),
        (tiny, tiny / "run", {}, "inside"),
    ):
        with pytest.raises(tracefit.InputError, match=why):
            tracefit.fit(outbreak, out, from_run=old, overrides=overrides)
        assert not out.exists()
