"""The manual's Slurm commands, on a real Slurm: `make test-slurm`."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import suppress

import psutil
import pytest
from harness import ROOT, TRACEFIT, exported, wait_for
from one_node_slurm import HERE, ask, one_node_slurm

import tracefit
from tracefit.pipeline.compiling import compile_kernels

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
    with one_node_slurm() as controller:
        yield controller
        wait_for(lambda: not any(map(is_our_sweeper, psutil.process_iter())), 150)  # each ends by itself


def is_our_sweeper(process):
    with suppress(psutil.Error):
        return (
            "_wait_and_sweep" in " ".join(process.cmdline())
            and process.environ().get("SLURM_CONF") == os.environ["SLURM_CONF"]
        )


@pytest.fixture
def folder(tmp_path):
    found = shutil.copytree(ROOT / "examples/toy", tmp_path / "my outbreak")
    (found / "fit.toml").write_text(f"{(found / 'fit.toml').read_text()}\n{TABLE}")
    yield found
    wait_for(lambda: not any(jobs("pending,running,completing", cluster) for cluster in ("near", "far")), 30)


def jobs(states, cluster="near", shown="%i"):
    lines = ask("squeue", f"--clusters={cluster}", "-h", f"-o{shown}", f"--states={states}").splitlines()
    return {line for line in lines if not line.startswith("CLUSTER")}


class Command(subprocess.Popen):
    def __init__(self, folder, *words, before=()):
        self.log = folder / "log"
        with open(self.log, "w") as log:
            super().__init__([*before, *TRACEFIT, *words], cwd=folder, stdout=log, stderr=log, start_new_session=True)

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


def is_python(pid):
    with suppress(psutil.Error):
        return pid and "python" in psutil.Process(pid).exe()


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
        listening = {c.laddr for c in psutil.net_connections() if c.status == "LISTEN" and is_python(c.pid)}
        assert {address.ip for address in listening} == {"127.0.0.1"}
        for port in {address.port for address in listening}:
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
    wait_for(lambda: not jobs("pending,running"), 20)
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
    ("setting", "named"), [("partition=none", "invalid partition"), ("interface=ib9", "one of: lo, near")]
)
def test_a_request_that_cannot_be_met_leaves_nothing_behind(folder, setting, named):
    assert named in Command(folder, *FIT, f"{SMALL},{setting}").ends_with(2)
    assert not (folder / "run.zarr").exists() and not list(folder.glob("tracefit-slurm-*"))


def test_a_profiles_variables_neither_hide_jobs_nor_outrank_the_config(folder, monkeypatch):
    profile = {
        "SQUEUE_STATES": "RUNNING", "SQUEUE_PARTITION": "normal", "SQUEUE_FORMAT2": "username", "SQUEUE_NAMES": "x",
        "SCANCEL_STATE": "RUNNING", "SCANCEL_INTERACTIVE": "true", "SCANCEL_PARTITION": "normal",
        "SBATCH_PARTITION": "normal", "SBATCH_TIMELIMIT": "7", "SBATCH_MEM_PER_CPU": "3G", "SBATCH_WAIT": "1",
        "SBATCH_ARRAY_INX": "1-3", "SBATCH_JOB_NAME": "mine", "SBATCH_EXCLUSIVE": "user",
    }  # fmt: skip
    for name, value in profile.items():
        monkeypatch.setenv(name, value)
    with Command(folder, *FIT, f"{SMALL},partition=closed", "--set=abc.max_time=15s") as fit:
        first = fit.until(lambda: len(found := jobs("pending")) == 3 and found)
        assert jobs("pending", shown="%P %l %m %h") == {"closed 4:00:00 2G USER"}
        said = fit.ends_with(1)
    assert "3 of our jobs in its queue" in said and "has ended" not in said and first <= jobs("cancelled")
    assert "environment: SBATCH_EXCLUSIVE=user." in said and re.search("Ignored.*SBATCH_PARTITION", said)


ELSEWHERE = {
    "SBATCH_CLUSTERS": "far",
    "SLURM_CLUSTERS": "far",
    "DASK_JOBQUEUE__SLURM__JOB_EXTRA_DIRECTIVES": "['-M far']",
}


@pytest.mark.parametrize("variable", ELSEWHERE)
def test_jobs_on_another_cluster_are_followed_and_its_namesakes_here_are_spared(folder, monkeypatch, variable):
    def submit(cluster):
        return int(ask("sbatch", "--parsable", f"-M{cluster}", "--partition=closed", "--wrap=true").split(";")[0])

    last = {cluster: submit(cluster) for cluster in ("near", "far")}
    while last["near"] != last["far"]:  # so that the next jobs get the same numbers on both
        behind = min(last, key=last.get)
        last[behind] = submit(behind)
    for cluster in last:
        ask("scancel", f"-M{cluster}", "--me")
    others = {str(submit("near")) for _ in range(4)}
    monkeypatch.setenv(variable, ELSEWHERE[variable])
    with Command(folder, *FIT, f"{SMALL},partition=closed") as fit:
        first = fit.until(lambda: len(found := jobs("pending", "far")) == 3 and found)
        assert first & others
        ask("scancel", "-Mfar", lost := min(first))
        fit.until(lambda: f"job {lost} on far has ended" in fit.said() and len(jobs("pending", "far")) == 3)
        assert fit.said().count("has ended") == 1
    assert not jobs("pending", "far") and jobs("pending") == others
    ask("scancel", *others)


def test_a_node_reaches_a_host_whose_name_stands_for_loopback(folder, monkeypatch):
    assert socket.gethostbyname(socket.gethostname()) == "127.0.1.1"
    monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    with Command(folder, *FIT, "--slurm=jobs=1,cores=1", *quick()) as fit:
        fit.until(lambda: any(f"tls://{HERE}:" in log.read_text() for log in folder.glob("*/*.log")))
        fit.ends_with(0)
    assert tracefit.status(folder / "run.zarr").state == "finished"


def test_a_first_sbatch_that_times_out_leaves_no_job(folder, slurm):
    before = jobs("all")
    slurm.send_signal(signal.SIGSTOP)
    try:
        said = Command(folder, *FIT, f"{SMALL},partition=closed").ends_with(1)
    finally:
        slurm.send_signal(signal.SIGCONT)
    assert "Slurm did not answer" in said and "stays behind to cancel" in said
    late = wait_for(lambda: jobs("all") - before, 30)  # the controller takes it when it wakes
    wait_for(lambda: late <= jobs("cancelled"), 90)


@pytest.mark.parametrize("stop", ["SIGHUP", "SIGHUP SIGHUP SIGHUP", "SIGTERM", "SIGQUIT", "SIGKILL"])
def test_no_way_of_ending_leaves_a_job_waiting(folder, stop):
    with Command(folder, *FIT, f"{SMALL},partition=closed") as fit:
        waiting = fit.until(lambda: len(found := jobs("pending")) == 3 and "Waiting for" in fit.said() and found)
        for name in stop.split():
            os.killpg(fit.pid, getattr(signal, name))
            time.sleep(0.1)
        fit.wait(60)
    wait_for(lambda: waiting <= jobs("cancelled") and not list(folder.glob("*/keys")), 20)
    assert tracefit.status(folder / "run.zarr").state == "interrupted"


def test_under_nohup_a_fit_outlasts_the_login(folder):
    with Command(folder, *FIT, f"{SMALL},jobs=1", *quick(), before=["nohup"]) as fit:
        fit.until(lambda: jobs("running"))
        os.killpg(fit.pid, signal.SIGHUP)
        fit.ends_with(0)
