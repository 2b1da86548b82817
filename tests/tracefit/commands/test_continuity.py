"""A stored run, under code that has changed since without a new version number."""

import json
from dataclasses import replace

import numpy as np
import pydantic
import pytest
import xarray as xr
from harness import FORMAT_1, FORMAT_3, TRUTH, copy_of, exported, files_of, write_outbreak

import tracefit
from tracefit.config import schema
from tracefit.pipeline.epidemic.problem import outbreak as problem
from tracefit.pipeline.epidemic.summaries import catalogue, whole_window
from tracefit.pipeline.sampler import proposal
from tracefit.pipeline.storage.journal import RunWriter
from tracefit.sim.simulator import Simulator

SMALL = {"abc.particles": 30, "abc.max_generations": 3}
MORE = {"abc.max_generations": 9, "abc.max_simulations": 10**5}


def lose_a_link(monkeypatch):
    """The counts of cases and of the undetected stay as they were."""
    simulate = Simulator.__call__

    def changed(*arguments, **keywords):
        epidemic = simulate(*arguments, **keywords)
        return epidemic._replace(network=replace(epidemic.network, links=epidemic.network.links[1:]))

    monkeypatch.setattr(Simulator, "__call__", changed)


def redefine_a_summary(monkeypatch):
    summarise = whole_window.summarise
    monkeypatch.setattr(whole_window, "summarise", lambda *given: np.append(np.float32(9), summarise(*given)[1:]))


def drop_a_summary(monkeypatch):
    names = catalogue.all_names
    monkeypatch.setattr(
        catalogue, "all_names", lambda *given: [name for name in names(*given) if name != "lesser_degree"]
    )


def rescale_phi(monkeypatch):
    distance = problem.growing_distance
    monkeypatch.setattr(problem, "growing_distance", lambda *given: (distance(*given)[0] + 0.1, []))


@pytest.mark.parametrize("format_1", [False, True])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lose_a_link, "its simulator"),
        (redefine_a_summary, "its summaries"),
        (drop_a_summary, "lacks the run's summaries lesser_degree"),
        (rescale_phi, "its distance"),
    ],
)
def test_resume_names_the_change_and_leaves_the_run_as_it_was(finished, tmp_path, monkeypatch, format_1, change, named):
    run = copy_of(FORMAT_1 if format_1 else finished, tmp_path)
    before = files_of(run)
    change(monkeypatch)
    with pytest.raises(tracefit.TracefitError, match=f"does not repeat this run: .*{named}") as refusal:
        tracefit.resume(run, overrides=MORE, client="never reached")
    assert files_of(run) == before and not hasattr(refusal.value, "__notes__")


@pytest.mark.parametrize("run", [FORMAT_1, FORMAT_3])
def test_answers_that_are_not_stored_blame_a_changed_simulator_and_not_the_model(run, monkeypatch):
    before = tracefit.summary(run)
    lose_a_link(monkeypatch)
    monkeypatch.setitem(tracefit.version.DIGESTS, "pipeline", "edited")
    found = tracefit.summary(run)
    assert found.parameters == before.parameters and not any("does not reproduce" in said for said in found.warnings)
    assert "its simulator" in found.warnings[-1]
    assert ("0.1.0" if run == FORMAT_1 else "(now edited)") in found.warnings[-1]
    with pytest.raises(tracefit.TracefitError, match="its simulator"):
        tracefit.forecast(run, 5)


def test_stored_answers_outlast_a_changed_simulator_which_only_a_new_forecast_blames(finished, monkeypatch):
    before = tracefit.summary(finished), exported(finished), tracefit.forecast(finished, 6).to_dict()
    lose_a_link(monkeypatch)
    assert (tracefit.summary(finished), exported(finished), tracefit.forecast(finished, 6).to_dict()) == before
    with pytest.raises(tracefit.TracefitError, match="its simulator"):
        tracefit.forecast(finished, 5)


def test_the_report_of_a_run_that_does_not_repeat_has_its_posterior_and_says_why(tmp_path, monkeypatch):
    lose_a_link(monkeypatch)
    page = tracefit.report(FORMAT_3, tmp_path / "page.html").read_text("utf-8")
    assert "its simulator gives other epidemics" in page and "come_forward" in page and "more detections" not in page


def test_a_run_keeps_its_summaries_when_more_are_added_and_all_are_reordered(outbreak, cluster, tmp_path, monkeypatch):
    today = [name for name, _ in catalogue.of_whole_window(catalogue.FitKind(), [], [])]
    earlier = [*today[:3], *np.random.default_rng(0).permutation(today[3:])[5:].tolist()]
    with monkeypatch.context() as patch:
        create = RunWriter.create
        patch.setattr(
            RunWriter, "create", lambda root, about, *rest: create(root, about | {"summaries": earlier}, *rest)
        )
        unbroken = tracefit.fit(outbreak, tmp_path / "unbroken", overrides=SMALL, scheduler=cluster.address)
        half = SMALL | {"abc.max_simulations": tracefit.status(unbroken).simulations - 20}
        run = tracefit.fit(outbreak, tmp_path / "run", overrides=half, scheduler=cluster.address)
    assert exported(
        tracefit.resume(run, overrides={"abc.max_simulations": 10**5}, scheduler=cluster.address)
    ) == exported(unbroken)
    last = xr.open_zarr(run.path, group="generations/003", consolidated=False)
    assert last.summary.values.tolist() == earlier
    assert last.summaries.sel(summary="links").equals(
        last.summaries.sel(summary="fifth5.links").assign_coords(summary="links")
    )


def test_an_open_generation_of_another_sampler_starts_again(cluster, tmp_path, monkeypatch, caplog):
    more = {"abc.max_generations": 3, "abc.max_simulations": 5000}
    monkeypatch.setattr(proposal, "SHRINKAGE", 0.9)
    run, closed = copy_of(FORMAT_1, tmp_path / "open"), copy_of(FORMAT_1, tmp_path / "closed")
    (closed / "open/003-62/seed/c/0").unlink()  # so that it has no open generation to carry on
    found, expected = (
        exported(tracefit.resume(one, overrides=more, scheduler=cluster.address)) for one in (run, closed)
    )
    assert found == expected and caplog.text.count("Generation 3 was begun by a sampler that differs") == 1


def test_a_new_config_key_with_a_default_is_no_change(outbreak, finished, tmp_path, monkeypatch):
    later = pydantic.create_model("Config", __base__=schema.Config, novelty=(int, 5))
    run = copy_of(finished, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "Config", later)
        with pytest.raises(tracefit.InputError, match="changed since it began: novelty"):
            tracefit.fit(outbreak, run, overrides={"novelty": 6}, resume_existing=True)
        assert exported(tracefit.fit(outbreak, run, resume_existing=True)) == exported(finished)
    assert json.loads((run / "zarr.json").read_text("utf-8"))["attributes"]["config"]["novelty"] == 5
    with pytest.raises(tracefit.InputError, match="cannot use a run of tracefit .* unknown key novelty"):
        tracefit.summary(run)


def test_changes_listed_in_another_order_keep_their_columns(cluster, tmp_path):
    prior = {"prior": "uniform", "low": 0.5, "high": 1.5}
    changes = {"a": {"on": "2020-03-10", "contact_factor": prior}, "b": {"on": "2020-03-20", "tracing_factor": prior}}
    config, model = write_outbreak(tmp_path), {"parameters": TRUTH, "abc.particles": 10, "abc.max_generations": 1}
    run = tracefit.fit(config, tmp_path / "run", overrides=model | {"changes": changes}, scheduler=cluster.address)
    before, swapped = exported(run), model | {"changes": dict(reversed(changes.items()))}
    assert exported(tracefit.fit(config, run, overrides=swapped, resume_existing=True)) == before
