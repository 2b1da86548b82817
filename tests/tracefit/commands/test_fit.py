"""From a config and its data to a stored run."""

import numpy as np
import pandas as pd
import pytest
import toys
from distributed import Client
from harness import QUICK, TRUTH, exported, files_of, write_outbreak
from scipy import stats

import tracefit
from tracefit.results.posterior import Posterior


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
    ours, plain = files_of(run.path), files_of(finished)
    assert not any(b"secret" in content for content in ours.values())
    clocked = {"open/zarr.json": b""}  # an empty group, made only if a generation lasts long enough to be committed
    assert ours | clocked == plain | clocked


def test_earlier_cases_count_in_the_population_and_are_not_matched(outbreak, cluster, tmp_path):
    late = QUICK | {"window.start": "2020-03-12", "model.warm_up": 4, "abc.max_generations": 1}
    posterior = Posterior(tracefit.fit(outbreak, tmp_path / "run", overrides=late, scheduler=cluster.address).path)
    dates = pd.read_csv(outbreak.parent / "cases.csv").detected
    assert (
        posterior.study.model.undetected_at_start == 600 - (dates < "2020-03-08").sum() < 600
    )  # the rest are simulated
    assert len(posterior.matched) == dates.between("2020-03-12", "2020-03-30").sum()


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
    assert "poisson_cases" in tracefit.report(run, tmp_path / "report.html").read_text("utf-8")
