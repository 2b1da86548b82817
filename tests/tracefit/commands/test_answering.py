"""The answers, as the last stage of a fit."""

import os
import shutil
import signal
import subprocess
import sys

import pytest
import xarray as xr
from harness import FORMAT_3, THIRD, Cluster, command, copy_of, exported, files_of, fork, needs_posix, run_command

import tracefit
from tracefit.pipeline.cluster.sharing import SharedWorkers
from tracefit.pipeline.storage import store
from tracefit.pipeline.storage.snapshot import Snapshot
from tracefit.results.posterior import Posterior
from tracefit.results.working import PARTS
from tracefit.sim.simulator import Simulator

CONFIG = THIRD / "fit.toml"


def data_of(run):
    """Without an empty group that is made only if a generation lasts long enough to be committed."""
    return files_of(run) | {"open/zarr.json": b""}


def test_the_stored_answers_are_those_that_one_process_works_out(steered, finished):
    for run in (steered, finished):
        stored, here = Posterior(run), Posterior(run)
        here.snapshot.answers = lambda part: None
        for part in PARTS:
            assert repr(sorted(listed(stored.answers(part)))) == repr(sorted(listed(here.answers(part)))), part


def listed(part):
    return [(name, value.tolist() if hasattr(value, "tolist") else value) for name, value in part.items()]


def test_the_commands_only_read(steered, tmp_path):
    script = (
        "import sys, tracefit; run, page = sys.argv[1:]; tracefit.summary(run), tracefit.export(run, raw=True);"
        "tracefit.forecast(run, 7), tracefit.report(run, page); assert not {'numba', 'dask'} & sys.modules.keys()"
    )
    before = files_of(steered)
    subprocess.run([sys.executable, "-c", script, steered, tmp_path / "page.html"], check=True)
    assert files_of(steered) == before and tracefit.status(steered).answered


def test_xarray_reads_the_quantities(steered):
    found = xr.open_datatree(steered, engine="zarr", consolidated=False)["answers/quantities"]
    assert found.reported.sel(quantity="undetected").values.tolist() == tracefit.export(steered).undetected.tolist()


def test_the_coordinator_simulates_none_of_them(steered, cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Simulator, "run", None)
    run = tracefit.fit(CONFIG, tmp_path / "run", scheduler=cluster.address)
    assert data_of(run.path) == data_of(steered) and "answers: stored 7/7 parts" in capsys.readouterr().err
    elsewhere = tracefit.forecast(run, 10, scale={"tracing_rate": 2}, scheduler=cluster.address).to_dict()
    monkeypatch.undo()
    assert elsewhere == tracefit.forecast(run, 10, scale={"tracing_rate": 2}).to_dict()


def test_a_forecast_takes_the_cluster_flags(steered):
    words = "forecast", steered, "--days=9", "--scale=contact_rate=0.7"
    assert command(*words, "--workers=1").stdout == command(*words).stdout != ""
    assert (
        "only one of" in command("forecast", steered, "--days=7", "--workers=1", "--scheduler=tcp://127.0.0.1:1").stderr
    )


def killed_at(part, *arguments):
    """The kill comes once that part is in place, and before the manifest names it."""
    place = store.Writer._place

    def placing(self, name, files):
        place(self, name, files)
        if name == f"answers/{part}":
            os.kill(os.getpid(), signal.SIGKILL)

    store.Writer._place = placing
    run_command(*arguments)


@needs_posix
def test_kills_within_the_stage_resume_to_the_same_bytes(steered, cluster, tmp_path):
    run, said = tmp_path / "run", tmp_path / "said"
    words = ["fit", CONFIG, "--out", run, "--resume-existing", "--scheduler", cluster.address]
    for part, stored in (("quantities", 0), ("priorities", 2), ("what_ifs", 6)):
        process = fork(killed_at, part, words, tmp_path, [os.devnull, os.devnull, said])
        process.join()
        assert process.exitcode == -signal.SIGKILL and len(Snapshot(run).answer_parts) == stored
        assert tracefit.status(run).state == "interrupted" and tracefit.summary(run) == tracefit.summary(steered)
    assert data_of(tracefit.resume(run, scheduler=cluster.address).path) == data_of(steered)


def interrupted_at_first_job(*arguments):
    serve = SharedWorkers.serve
    SharedWorkers.serve = lambda self: (signal.raise_signal(signal.SIGINT), serve(self))
    run_command(*arguments)


def test_an_earlier_releases_run_gets_stored_answers_from_resume_even_after_ctrl_c(cluster, tmp_path):
    run = copy_of(FORMAT_3, tmp_path)
    words = ["resume", run, "--scheduler", cluster.address]
    process = fork(interrupted_at_first_job, words, tmp_path, [os.devnull, os.devnull, tmp_path / "said"])
    process.join()
    said = (tmp_path / "said").read_text("utf-8")
    assert process.exitcode == 130 and "tracefit resume" in said and "Traceback" not in said
    assert tracefit.status(run).state == "interrupted" and not tracefit.status(FORMAT_3).answered
    assert command(*words).returncode == 0 and tracefit.status(run).answered and exported(run) == exported(FORMAT_3)


def test_a_time_limit_pauses_between_parts_and_each_resume_gains(steered, cluster, tmp_path):
    run = copy_of(steered, tmp_path)
    for part in ("priorities", "what_ifs"):
        shutil.rmtree(run / "answers" / part)
    assert tracefit.status(run).damaged == ["answers/priorities", "answers/what_ifs"]
    assert tracefit.priorities(run, CONFIG).to_dict() == tracefit.priorities(steered, CONFIG).to_dict()
    for state in ("interrupted", "finished"):
        done = command("resume", run, "--scheduler", cluster.address, "--set=abc.max_time=0.001")
        assert done.returncode == 0 and tracefit.status(run).state == state
    assert files_of(run / "answers") == files_of(steered / "answers")


def test_a_larger_budget_replaces_the_answers_and_the_same_one_changes_nothing(steered, cluster, tmp_path):
    run = copy_of(steered, tmp_path)
    assert "answers:" not in command("resume", run).stderr and data_of(run) == data_of(steered)
    more = {"overrides": {"abc.max_simulations": 2000}, "scheduler": cluster.address}
    afresh = tracefit.fit(CONFIG, tmp_path / "afresh", **more).path
    assert files_of(tracefit.resume(run, **more).path / "answers") == files_of(afresh / "answers")
    assert tracefit.summary(run) != tracefit.summary(steered)


@pytest.mark.parametrize("harm", ["SIGKILL", pytest.param("SIGSTOP", marks=needs_posix)])
def test_a_worker_that_dies_or_freezes_in_the_stage_changes_nothing(steered, tmp_path, monkeypatch, harm):
    run, serve, harmed = copy_of(steered, tmp_path), SharedWorkers.serve, []
    shutil.rmtree(run / "answers")

    def serving(self):
        serve(self)
        if self.done >= 3 and not harmed:
            harmed.append(own.workers[0].kill() if harm == "SIGKILL" else os.kill(own.workers[0].pid, signal.SIGSTOP))

    monkeypatch.setattr(SharedWorkers, "serve", serving)
    with Cluster(tmp_path, workers=2) as own:
        tracefit.resume(run, scheduler=own.address)
    assert harmed and data_of(run) == data_of(steered)
