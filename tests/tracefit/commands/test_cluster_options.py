"""Asking for Slurm, and waiting for workers. deploy/test_slurm.py has the real Slurm."""

import subprocess

import pytest
from harness import Cluster, command, copy_of, needs_posix

import tracefit
from tracefit.commands.cluster_options import with_slurm_flags
from tracefit.config import loading
from tracefit.pipeline.cluster import job_scripts, supply


def table_of(flag):
    return loading.load({}, with_slurm_flags(None, {"slurm": flag})).slurm


@pytest.mark.parametrize(
    ("given", "minutes"),
    [("4h", 240), ("90", 90), ("10:30", 11), ("04:00:00", 240), ("2-0", 2880), ("1-02:03", 1563), ("30s", 1)],
)
def test_walltime_means_what_it_does_to_slurm(given, minutes):
    table = table_of(f"walltime={given}")
    assert table.walltime == f"{minutes}m" and table_of(table.model_dump()) == table


def test_the_flag_takes_lists_and_slurms_units():
    table = table_of("jobs=8,partition=short,long,memory=16G")
    assert (table.jobs, table.partition, table.memory) == (8, "short,long", "16GiB")


@pytest.mark.parametrize(
    ("flag", "named"),
    [
        ("8", "KEY=VALUE"),
        ("job=8", "Did you mean 'jobs'"),
        ("memory=16", "with its unit"),
        ("walltime=soon", "such as"),
        ({"account": "a\nreboot"}, "should be a name"),
    ],
)
def test_a_bad_request_is_named(flag, named):
    with pytest.raises(tracefit.InputError, match=named):
        table_of(flag)


@needs_posix
def test_a_job_has_a_process_a_core_tls_and_no_dashboard(tmp_path):
    request = job_scripts.Request(**table_of("cores=16,walltime=4h,qos=long").model_dump())
    script = job_scripts.job_script(request, "tls://127.0.0.1:1", tmp_path / "my keys", "job0")
    for part in ("--cpus-per-task=16", "--mem=16G", "-t 240", "--qos=long", "--nworkers 16", "--no-dashboard"):
        assert part in script
    words = subprocess.run(["bash", "-c", f"printf '%s\\n' {script.splitlines()[-1]}"], capture_output=True, text=True)
    assert f"--tls-key={tmp_path}/my keys/keys/worker.key" in words.stdout.splitlines()
    assert "--host=127.0.0.1" in words.stdout.splitlines()


def test_a_run_remembers_slurm_and_other_flags_set_it_aside(finished, cluster, tmp_path, monkeypatch):
    run, more = copy_of(finished, tmp_path), {"abc.max_generations": 5}
    tracefit.resume(run, overrides=more | {"slurm.jobs": 2}, scheduler=cluster.address)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(tracefit.InputError, match="no sbatch.*--workers"):
        tracefit.resume(run, overrides={"abc.max_generations": 6})


def test_a_fit_with_no_worker_says_why_and_does_not_pass_for_a_pause(outbreak, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(supply, "EXPLAIN_SECONDS", 0.5)
    with Cluster(tmp_path) as idle:
        with pytest.raises(tracefit.TracefitError, match="no worker for"):
            tracefit.fit(outbreak, tmp_path / "run.zarr", scheduler=idle.address, overrides={"abc.max_time": 3})
        done = command("resume", tmp_path / "run.zarr", "--scheduler", idle.address)
    assert "can reach the scheduler" in caplog.text
    assert done.returncode == 1 and "To carry on" in done.stderr and "Paused" not in done.stderr
