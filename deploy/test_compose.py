"""The compose cluster, for real: `make test-cluster`. It needs Docker, and root for debootstrap.

No image is pulled. Unless TRACEFIT_BASE names one, the base is made here, and the build is handed its wheels.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import pytest

import tracefit

ROOT = Path(__file__).parent.parent
UV = str(Path(shutil.which(os.environ.get("UV", "uv")) or "uv").absolute())
LOCAL_BASE = "tracefit-test-base:bookworm"
PROJECT = f"tracefit-test-{os.getpid()}"
SIZE = {"particles = 200": "particles = 1000", "max_simulations = 20000": "max_generations = 3"}

pytestmark = pytest.mark.timeout(1200)


def run(*command, check=True, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert not (check and done.returncode), f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return found


def make_base():
    if run("docker", "image", "inspect", LOCAL_BASE, check=False).returncode:
        with tempfile.TemporaryDirectory() as folder:
            os.chmod(folder, 0o755)
            run("debootstrap", "--variant=minbase", "--include=python3,python3-venv", "bookworm", folder)
            shutil.rmtree(Path(folder, "var/cache/apt/archives"))
            run("sh", "-c", f"tar -C {folder} -c . | docker import - {LOCAL_BASE}")


def fetch_wheels(context):
    locked = context / "locked.txt"
    export = "export --frozen --no-dev --extra dashboard --no-emit-project --no-hashes --output-file"
    run(UV, *export.split(), locked, cwd=ROOT)
    pip = UV, "run", "--no-project", "--isolated", "--python", "3.11", "--with", "pip", "python", "-m", "pip"
    run(*pip, "download", "--no-deps", "--dest", context / "deploy/wheels", "-r", locked, "uv", "setuptools")


class Cluster:
    def __init__(self, folder):
        self.context, self.data, self.runs = folder / "context", folder / "data", folder / "runs"
        for name in ("sim", "matching", "pipeline", "tracefit", "deploy"):
            shutil.copytree(ROOT / name, self.context / name)
        for name in ("pyproject.toml", "uv.lock", "README.md", "LICENSE", "docker-compose.yml", ".dockerignore"):
            shutil.copy(ROOT / name, self.context)
        shutil.copytree(ROOT / "examples/toy", self.data)
        self.config = self.data / "mine.toml"
        text = (self.data / "fit.toml").read_text()
        for old, new in SIZE.items():
            text = text.replace(old, new)
        self.config.write_text(text)
        self.runs.mkdir()
        self.runs.chmod(0o777)
        self.environment = os.environ | {
            "TRACEFIT_IMAGE": "tracefit:test",
            "TRACEFIT_DATA": str(self.data),
            "TRACEFIT_CONFIG": "mine.toml",
            "TRACEFIT_RUNS": str(self.runs),
            "TRACEFIT_DASHBOARD_PORT": "0",
        }
        if "TRACEFIT_BASE" not in os.environ:
            make_base()
            fetch_wheels(self.context)
            self.environment["TRACEFIT_BASE"] = LOCAL_BASE
        plugin = run("docker", "compose", "version", check=False).returncode == 0
        self.command = [*(["docker", "compose"] if plugin else ["docker-compose"]), "-p", PROJECT]

    def compose(self, *words, **options):
        return run(*self.command, *words, cwd=self.context, env=self.environment, **options)

    def containers(self, service):
        labels = {"project": PROJECT, "service": service, "oneoff": "False"}
        filters = [f"--filter=label=com.docker.compose.{key}={value}" for key, value in labels.items()]
        return run("docker", "ps", "--all", "--quiet", *filters).stdout.split()

    def inspect(self, container):
        return json.loads(run("docker", "inspect", container).stdout)[0]

    def log(self):
        done = run("docker", "logs", *self.containers("coordinator"))
        return done.stdout + done.stderr

    def simulations(self):
        return tracefit.status(self.runs / "run.zarr").simulations if (self.runs / "run.zarr").exists() else 0

    def progresses(self, after):
        """Waits until more has been committed, with the run still unfinished, so that the next fault lands in it."""
        before = self.simulations()
        wait_for(lambda: self.simulations() > before, f"progress after {after}")
        assert tracefit.status(self.runs / "run.zarr").state != "finished"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("compose"))
    cluster.compose("build")
    try:
        cluster.compose("up", "--detach", "--scale", "worker=2")
        yield cluster
    finally:
        print(cluster.compose("logs", "--tail=40", check=False).stdout, file=sys.stderr)
        cluster.compose("down", "--volumes", "--timeout", "2", check=False)


def test_faults_leave_the_answer_equal_to_a_local_runs(cluster, tmp_path):
    (coordinator,), (scheduler,) = cluster.containers("coordinator"), cluster.containers("scheduler")
    cluster.progresses("the start")

    run("docker", "kill", *cluster.containers("worker"))
    wait_for(lambda: "Waiting for workers" in cluster.log(), "the run to say that it waits")
    cluster.compose("up", "--detach", "--no-deps", "--no-recreate", "--scale", "worker=3", "worker")
    workers = cluster.containers("worker")
    assert len(workers) == 3
    cluster.progresses("all workers were killed")

    (network,) = cluster.inspect(workers[0])["NetworkSettings"]["Networks"]
    wait_for(lambda: "Registered to" in run("docker", "logs", "--tail=4", workers[0]).stderr, "a worker to join")
    run("docker", "network", "disconnect", network, workers[0])
    run("docker", "kill", workers[1])
    wait_for(lambda: "stopped answering" in cluster.log(), "the cut-off worker to be noticed")
    cluster.progresses("a worker was cut off and another killed")

    # `docker kill` would count as the user's wish, and not be followed by a restart.
    crash = "import os; os.kill(int(open('/proc/1/task/1/children').read().split()[0]), 9)"
    run("docker", "exec", coordinator, "python", "-c", crash, check=False)
    wait_for(lambda: cluster.inspect(coordinator)["RestartCount"] >= 1, "the coordinator to restart")
    cluster.progresses("the coordinator was killed")

    run("docker", "restart", "--time=0", scheduler)
    wait_for(lambda: "To carry on: tracefit resume" in cluster.log(), "the lost scheduler to be reported")
    run("docker", "start", workers[1])
    wait_for(lambda: tracefit.status(cluster.runs / "run.zarr").state == "finished", "the end", 480)
    assert run("docker", "wait", coordinator).stdout.strip() == "0"
    assert "Traceback" not in cluster.log()

    tracefit.export(cluster.runs / "run.zarr", tmp_path / "cluster.csv")
    tracefit.export(tracefit.fit(cluster.config, tmp_path / "local.zarr", workers=2), tmp_path / "local.csv")
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_only_the_dashboard_is_published_and_only_the_coordinator_has_mounts(cluster):
    for service in ("scheduler", "worker", "coordinator"):
        found = cluster.inspect(cluster.containers(service)[-1])
        published = {port: [b["HostIp"] for b in binds] for port, binds in found["HostConfig"]["PortBindings"].items()}
        assert published == ({"8787/tcp": ["127.0.0.1"]} if service == "scheduler" else {})
        assert {mount["Destination"] for mount in found["Mounts"]} == (
            {"/data", "/runs"} if service == "coordinator" else set()
        )
        assert found["Config"]["User"] == "10001"
    (scheduler,) = cluster.containers("scheduler")
    port = cluster.inspect(scheduler)["NetworkSettings"]["Ports"]["8787/tcp"][0]["HostPort"]
    assert b"Bokeh" in urllib.request.urlopen(f"http://127.0.0.1:{port}/status", timeout=60).read()
    for container in (scheduler, cluster.containers("worker")[-1]):
        wait_for(lambda c=container: cluster.inspect(c)["State"]["Health"]["Status"] == "healthy", "a health check")


def test_workers_use_the_kernels_compiled_into_the_image(cluster):
    added = run("docker", "diff", cluster.containers("worker")[-1]).stdout
    assert ".nbc" not in added


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("mine.toml", "population = 5000", "population = 6000", "model.population"),
        ("cases.csv", ",male", ",female", "the data"),
    ],
)
def test_a_changed_config_or_changed_data_is_refused(cluster, file, old, new, named):
    original = (cluster.data / file).read_text()
    (cluster.data / file).write_text(original.replace(old, new, 1))
    try:
        done = cluster.compose("run", "--rm", "--no-deps", "-T", "coordinator", check=False)
    finally:
        (cluster.data / file).write_text(original)
    assert done.returncode == 2
    assert named in done.stderr
