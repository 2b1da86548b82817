"""What a finished run is turned into."""

import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import toys
import xarray as xr
from distributed import Client
from harness import TRUTH, command, exported, json_of, write_outbreak
from scipy import stats

import tracefit
from tracefit.files.output import write_csv
from tracefit.results import Results

QUICK = {"abc.particles": 60, "abc.max_generations": 4}


def test_summary_is_the_weighted_export(finished):
    found, table = json_of("summary", finished), tracefit.export(finished)
    assert list(table) == [*TRUTH, "weight", "phi", "phi_1", "phi_2", "phi_3"]
    assert np.allclose(table.phi, table[["phi_1", "phi_2", "phi_3"]] @ [1 / 7, 2 / 7, 4 / 7])
    assert found["ess"] == pytest.approx(1 / (table.weight**2).sum())
    for name, figures in found["parameters"].items():
        assert figures["mean"] == pytest.approx(table.weight @ table[name])
        assert (
            table.weight[table[name] < figures["q95"]].sum() < 0.95 <= table.weight[table[name] <= figures["q95"]].sum()
        )
    assert found["parameters"]["keep_partner"] == {"mean": 0.5, "sd": 0, "q05": 0.5, "q50": 0.5, "q95": 0.5}
    assert not tracefit.export(finished, raw=True).contact_rate.equals(table.contact_rate)


def test_arviz_gets_resampled_draws(finished, tmp_path):
    table = tracefit.export(finished, tmp_path / "draws.nc")
    posterior = xr.open_datatree(tmp_path / "draws.nc")["posterior"]
    draws = posterior.contact_rate
    assert draws.dims == posterior.undetected.dims == ("chain", "draw")
    counts = (draws.values[0] == table.contact_rate.to_numpy()[:, None]).sum(axis=1)
    assert np.all(np.abs(counts - 80 * table.weight) < 1)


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


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (tracefit.export, "a.csv"),
        (tracefit.export, "a.nc"),
        (tracefit.report, "a.html"),
        (lambda run, out: tracefit.forecast(run, 3, out=out), "a.csv"),
    ],
)
def test_a_result_replaces_an_earlier_one_but_no_other_file(finished, tmp_path, write, name):
    out = tmp_path / name
    write(finished, out)
    os.utime(out, (0, 0))
    write(finished, out)
    assert out.stat().st_mtime > 0
    out.write_text("id,detected,weight\n")
    with pytest.raises(tracefit.InputError, match="already exists"):
        write(finished, out)
    assert out.read_text() == "id,detected,weight\n"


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


def test_warnings_name_a_small_sample_an_edge_and_a_vague_parameter(outbreak, cluster, tmp_path):
    narrow = {
        "parameters": TRUTH | {"transmission": 0.02, "initial_infected": {"prior": "uniform", "low": 1, "high": 20}},
        "parameters.keep_partner": {"prior": "uniform", "low": 0.49, "high": 0.51},
        "abc.particles": 45,
    }
    run = tracefit.fit(outbreak, tmp_path / "run", overrides=narrow, scheduler=cluster.address)
    said = "\n".join(tracefit.summary(run).warnings)
    for words in ("sample is small", "initial_infected presses on the upper edge", "say little about keep_partner"):
        assert words in said


def test_a_misfit_is_named_and_a_good_fit_is_not(outbreak, finished, cluster, tmp_path):
    star = pd.DataFrame({"source": 0, "target": pd.read_csv(outbreak.parent / "cases.csv").id[1:]})
    run = tracefit.fit(outbreak, tmp_path / "run", contacts=star, overrides=QUICK, scheduler=cluster.address)
    assert any("best-linked case" in warning for warning in tracefit.summary(run).warnings)
    assert not any("does not reproduce" in warning for warning in tracefit.summary(finished).warnings)


def test_the_report_is_self_contained_and_keeps_text_as_text(finished, tmp_path):
    run = shutil.copytree(finished, tmp_path / "<script>.zarr")
    page = tracefit.report(run, tmp_path / "report.html", figures=tmp_path / "figures").read_text()
    assert (
        "<script>" not in page
        and "&lt;script&gt;" in page
        and not re.search(r"\bnan\b|None", re.sub('src=".*?"', "", page))
    )
    assert [source[:10] for source in re.findall(r'(?:src|href)="(.*?)"', page)] == ["data:image"] * 6
    assert sorted(path.suffix for path in (tmp_path / "figures").iterdir()) == [".png"] * 6 + [".svg"] * 6


def test_spreadsheets_get_text_as_text(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1", "b"], "n": [-1, 2]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "'=a,n\n'=1+1,-1\nb,2\n"


def test_ids_unused_columns_and_row_order_never_reach_a_run(outbreak, finished, cluster, tmp_path):
    cases, contacts = (pd.read_csv(outbreak.parent / name) for name in ("cases.csv", "contacts.csv"))
    cases = cases.assign(id="secret" + (999 - cases.id).astype(str), secret_note="secret").sample(
        frac=1, random_state=0
    )
    with Client(cluster.address, set_as_default=False) as client:
        run = tracefit.fit(
            outbreak, tmp_path / "run", cases=cases, contacts="secret" + (999 - contacts).astype(str), client=client
        )
        assert client.status == "running"
    assert exported(run) == exported(finished)
    ours, plain = (
        {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()}
        for root in (run.path, finished)
    )
    assert not any(b"secret" in content for content in ours.values())
    clocked = {"open/zarr.json": b""}  # an empty group, made only if a generation lasts long enough to be committed
    assert ours | clocked == plain | clocked


def test_earlier_cases_count_in_the_population_and_are_not_matched(outbreak, cluster, tmp_path):
    late = QUICK | {"window.start": "2020-03-12", "abc.max_generations": 1}
    results = Results(tracefit.fit(outbreak, tmp_path / "run", overrides=late, scheduler=cluster.address).path)
    dates = pd.read_csv(outbreak.parent / "cases.csv").detected
    assert results.study.model.undetected_at_start == 600 - (dates < "2020-03-12").sum() < 600
    assert len(results.matched) == dates.between("2020-03-12", "2020-03-30").sum()


def test_groups_and_changes_from_config_to_posterior(cluster, tmp_path):
    model = {
        "model.population": 3000,
        "parameters": TRUTH | {"initial_infected": 60},
        "groups": {"young": {"share": 1, "mixing": {"young": 3}}, "old": {"share": 1, "detection_factor": 4}},
        "changes.lockdown": {"on": "2020-03-12", "contact_factor": 0.3},
    }
    config = write_outbreak(tmp_path, **model)
    truths = {"groups.old.detection_factor": 4, "changes.lockdown.contact_factor": 0.3}
    priors = {name: {"prior": "loguniform", "low": 0.05, "high": 20} for name in truths}
    run = tracefit.fit(config, tmp_path / "run", overrides=model | priors | QUICK, scheduler=cluster.address)
    table = run.to_pandas()
    for name, truth in truths.items():
        logs = np.log(table[name])
        sd = np.sqrt(np.cov(logs, aweights=table.weight))
        assert abs(table.weight @ logs - np.log(truth)) < 4 * sd and sd < 0.5 * np.log(400) / np.sqrt(12)


def test_an_own_simulator_and_distance_run_on_the_cluster_and_resume(outbreak, cluster, tmp_path, caplog):
    own = {"simulator": toys.poisson_cases, "distance": toys.count_distance, "scheduler": cluster.address}
    cases = pd.DataFrame({"id": range(10), "detected": "2020-03-05"})
    config = {
        "window": {"start": "2020-03-01", "end": "2020-03-30"},
        "model": {"population": 100},
        "parameters": {"mean": {"prior": "gamma", "mean": 8, "sd": 4}},
        "abc": {"particles": 200, "summaries": False},
    }
    run = tracefit.fit(config, tmp_path / "run", cases=cases, overrides={"abc.max_simulations": 900}, **own)
    with pytest.raises(tracefit.InputError, match="simulator=poisson_cases"):
        tracefit.resume(run)
    tracefit.resume(run, overrides={"abc.max_simulations": 10**6}, **own)
    assert exported(run) == exported(tracefit.fit(config, tmp_path / "calm", cases=cases, **own))
    found, exact = tracefit.summary(run), stats.gamma(4 + 10, scale=1 / 1.5)
    assert abs(found.parameters["mean"]["mean"] - exact.mean()) < 4 * exact.std() / np.sqrt(found.ess)
    assert "undefined distance" in caplog.text
    assert "poisson_cases" in tracefit.report(run, tmp_path / "report.html").read_text()


def test_calibration_covers_and_beats_the_prior(outbreak, cluster, tmp_path):
    small = {"abc.particles": 50, "abc.max_generations": 3, "window.epochs": 1}
    found = tracefit.calibrate(outbreak, truths=30, out=tmp_path, overrides=small, scheduler=cluster.address)
    by_truth = found.rows.dropna(subset="error").groupby("replicate").covered.mean()
    assert abs(by_truth.mean() - 0.9) < 4 * by_truth.sem() and found.to_dict()["error_ratio"] < 1
    assert {path.name for path in tmp_path.iterdir()} == {"calibration.csv", "ranks.png", "ranks.svg"}
