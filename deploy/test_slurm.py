"""The manual's Slurm commands, on a real Slurm: `make test-slurm`."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import urllib.error
import urllib.request

import psutil
import pytest
from harness import ROOT, exported, wait_for
from one_node_slurm import ask, one_node_slurm

import tracefit
from tracefit.pipeline.epidemic.compiling import compile_kernels

MANUAL = (ROOT / "docs/clusters.md").read_text().split("## Slurm")[1]
TABLE = re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1]
FIT, RESUME = (shlex.split(line, comments=True)[1:] for line in re.findall(r"(?m)^tracefit .*", MANUAL)[:2])
#: The manual's jobs, cut down to this node.
SMALL = "--slurm=jobs=3,cores=2,memory=2G,interface=lo"
ENDLESS = [f"--set=abc.{key}" for key in ("max_simulations=1000000000", "min_gain=0", "min_acceptance=0")]
QUICK = {"abc.particles": 40, "abc.max_simulations": 600}

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module", autouse=True)
def slurm():
    compile_kernels()
    with one_node_slurm():
        yield


@pytest.fixture
def folder(tmp_path):
    found = shutil.copytree(ROOT / "examples/toy", tmp_path / "my outbreak")
    (found / "fit.toml").write_text(f"{(found / 'fit.toml').read_text()}\n{TABLE}")
    yield found
    wait_for(lambda: not jobs("pending,running,completing"), 30)


def jobs(states):
    return set(ask("squeue", "-h", "-o%i", f"--states={states}").split())


class Command(subprocess.Popen):
    def __init__(self, folder, *words):
        self.log = folder / "log"
        with open(self.log, "w") as log:
            super().__init__([sys.executable, "-m", "tracefit", *words], cwd=folder, stdout=log, stderr=log)

    def said(self):
        assert "Traceback" not in (text := self.log.read_text()), text
        return text

    def until(self, condition, seconds=180):
        def holds():
            assert self.poll() is None, self.said()
            return condition()

        return wait_for(holds, seconds)

    def ends_with(self, status):
        assert self.wait(300) == status, self.said()
        return self.said()

    def __exit__(self, *error):
        self.terminate()
        self.wait()


def quick():
    return [f"--set={key}={value}" for key, value in QUICK.items()]


def workers_of(folder, job):
    return sum(log.read_text().count("Registered to") for log in folder.glob(f"tracefit-slurm-*/{job}.log"))


def test_a_fit_grows_survives_scancel_and_the_time_limit_and_equals_a_local_one(folder):
    run = folder / "run.zarr"

    def working():
        found = {job for job in jobs("running") if workers_of(folder, job) == 2}
        return len(found) == 3 and found

    def progresses():
        before = tracefit.status(run).simulations
        fit.until(lambda: tracefit.status(run).simulations > before)

    with Command(folder, *FIT, f"{SMALL},walltime=1m", "--set=abc.particles=2000", *ENDLESS) as fit:
        first = fit.until(working)
        progresses()
        listening = {c.laddr for c in psutil.net_connections() if c.status == "LISTEN" and c.pid}
        assert {address.ip for address in listening} == {"127.0.0.1"}
        for port in {address.port for address in listening} - {6817, 6818}:  # Slurm's own
            with pytest.raises(OSError) as refusal:  # either TLS, or a web server with no pages
                urllib.request.urlopen(f"http://127.0.0.1:{port}/health", timeout=10)
            assert not isinstance(refusal.value, urllib.error.HTTPError) or refusal.value.code == 404

        ask("scancel", cancelled := min(first))
        assert cancelled not in fit.until(lambda: (now := working()) != first and now)
        progresses()
        fit.until(lambda: first - {cancelled} <= jobs("timeout"))
        assert not fit.until(working) & first
        progresses()
        fit.send_signal(signal.SIGINT)
        assert "tracefit resume run.zarr" in fit.ends_with(130)

    wait_for(lambda: not jobs("pending,running"), 10)
    budget = tracefit.status(run).simulations + 3000
    assert "Asking Slurm for 3 jobs" in Command(folder, *RESUME, f"--set=abc.max_simulations={budget}").ends_with(0)
    assert not list(folder.glob("tracefit-slurm-*"))
    words = "--workers=2", "--set=abc.particles=2000", *ENDLESS, f"--set=abc.max_simulations={budget}"
    assert "Slurm" not in Command(folder, "fit", "fit.toml", "--out=local.zarr", *words).ends_with(0)
    assert exported(run) == exported(folder / "local.zarr")


def test_a_killed_calibration_carries_on_and_equals_a_local_one(folder):
    words = "calibrate", "fit.toml", "--truths=24", "--out=out", SMALL, *quick()
    with Command(folder, *words) as killed:
        killed.until(lambda: "Fitted 2 of" in killed.said())
        killed.kill()
    wait_for(lambda: not jobs("pending,running"), 120)  # nobody cancels them, so they must end by themselves
    assert "are already fitted" in Command(folder, *words).ends_with(0)
    tracefit.calibrate(folder / "fit.toml", truths=24, out=folder / "local", overrides=QUICK, workers=2)
    assert (folder / "out/calibration.csv").read_bytes() == (folder / "local/calibration.csv").read_bytes()


def test_a_backtest_takes_no_more_jobs_than_it_has_use_for(folder):
    said = Command(folder, "backtest", "fit.toml", "--forecasts=2", SMALL, *quick()).ends_with(0)
    assert "Asking Slurm for 1 job of 2 cores" in said and "Fitted 2 of 2" in said


def test_a_fit_that_never_gets_a_worker_fails_with_slurms_reason(folder):
    said = Command(folder, *FIT, f"{SMALL},partition=closed", "--set=abc.max_time=8s").ends_with(1)
    assert "3 of our jobs in its queue, for the reason PartitionDown" in said and "Paused" not in said


def test_jobs_that_fail_at_once_stop_the_fit_and_show_their_log(folder, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__JOB_SCRIPT_PROLOGUE", "['no-such-module || exit']")
    said = Command(folder, *FIT, SMALL).ends_with(1)
    assert "ended without bringing a worker" in said and "no-such-module: command not found" in said
    assert {path.suffix for path in folder.glob("tracefit-slurm-*/*")} == {".log"}


@pytest.mark.parametrize(
    ("setting", "named"), [("partition=none", "invalid partition"), ("interface=ib9", "one of: lo")]
)
def test_a_request_that_cannot_be_met_leaves_nothing_behind(folder, setting, named):
    assert named in Command(folder, *FIT, f"{SMALL},{setting}").ends_with(2)
    assert not (folder / "run.zarr").exists() and not list(folder.glob("tracefit-slurm-*"))
