"""The coordinator at scale, and the reader.

python -m benchmarks.speed.scale memory    # memory and files, from 100,000 rejected simulations to a million
python -m benchmarks.speed.scale slots     # how busy 256 slots of sleeping stand-in jobs are kept
python -m benchmarks.speed.scale reading   # the cost of ten times as many rows
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from distributed import get_worker

import tracefit
from benchmarks.speed.fits import ONE_CASE
from tracefit.pipeline import coordinator
from tracefit.pipeline.cluster.clients import address_in, local_cluster, remote_cluster
from tracefit.pipeline.cluster.dispatch import Dispatcher
from tracefit.pipeline.cluster.supply import Pool
from tracefit.pipeline.compiling import compile_kernels
from tracefit.pipeline.sampler.generation import Trials
from tracefit.pipeline.sampler.priors import Prior
from tracefit.pipeline.sampler.problem import Scored
from tracefit.pipeline.sampler.settings import PHI_ALONE, SamplerSettings
from tracefit.pipeline.storage.journal import RunWriter

PRIORS = {"x": Prior("normal")}


def memory(folder: Path) -> None:
    """The real model and the default method, on a tiny outbreak, with a threshold that nothing reaches."""
    config = {
        "window": {"start": 0, "end": 5, "epochs": 1},
        "model": {"population": 30, "mixing": "homogeneous", "max_degree": 2},
        "parameters": dict.fromkeys(("keep_partner", "tracing_rate", "contact_rate", "transmission"), 0.5)
        | {"initial_infected": 3, "detection_rate": {"prior": "loguniform", "low": 0.001, "high": 0.01}},
        "abc": {"first_threshold": -10, "min_acceptance": 0},
    }
    cases = pd.DataFrame({"id": [1, 2], "detected": [1, 2]})
    with local_cluster() as client:
        for budget in (100_000, 1_000_000):
            options: dict[str, Any] = {
                "overrides": {"abc.max_simulations": budget},
                "client": client,
                "progress": False,
            }
            run = tracefit.fit(config, folder / str(budget), cases=cases, **options)
            sizes = [path.stat().st_size for path in run.path.rglob("*") if path.is_file()]
            peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
            print(f"{budget:>9,} rejected: peak {peak:.0f} MB, {len(sizes)} files of {sum(sizes) / 1e6:.2f} MB")


def slots(folder: Path, workers: int = 8, threads: int = 32, nap: float = 0.25) -> None:
    """Busy is the share of the slots' time spent in jobs, from the first submission to the last commit."""
    total, file = workers * threads, folder / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
    quiet = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    with ExitStack() as stack:

        def start(role: str, *words: str) -> psutil.Process:
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *words]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=psutil.Process().environ() | quiet)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        watched = {"scheduler": start("scheduler", "--port=0"), "coordinator": psutil.Process()}
        for _ in range(workers):
            start("worker", "--no-nanny", f"--nthreads={threads}", "--memory-limit=0")
        while not file.exists():
            time.sleep(0.5)
        client = stack.enter_context(remote_cluster(address_in(file)))
        client.wait_for_workers(workers)
        coordinator.sample(Scored(PRIORS, lambda values, rng: 0.0), SamplerSettings(**PHI_ALONE), 0)
        client.run(
            lambda: (
                coordinator.sample(Scored(PRIORS, lambda values, rng: 0.0), SamplerSettings(**PHI_ALONE), 0) and None
            )
        )

        def stand_in(values: dict[str, float], rng: np.random.Generator) -> float:
            time.sleep(nap)
            vars(get_worker()).setdefault("naps", []).append(time.time())
            return rng.random()

        settings = SamplerSettings(
            summaries=False, particles=1000, first_threshold=0.02, phi_quantile=1.0, max_generations=2
        )
        journal = stack.enter_context(closing(RunWriter.create(folder / "run", {}, ONE_CASE, ["x"])))
        dispatcher = stack.enter_context(closing(Dispatcher(Pool(client))))
        for process in watched.values():
            process.cpu_percent()
        began = time.perf_counter()
        coordinator.run(Scored(PRIORS, stand_in), settings, 0, dispatcher, journal)
        seconds, ended = time.perf_counter() - began, time.time()
        all_trials: list[Trials] = [generation.trials for generation in journal.history]
        naps = sum(client.run(lambda dask_worker: sum(at <= ended for at in dask_worker.naps)).values())
        busy, used = (
            count * nap / (seconds * total) for count in (naps, sum(trials.simulations for trials in all_trials))
        )
        print(f"{total} slots, {seconds:.0f} s: {busy:.1%} busy, {used:.1%} on proposals used")
        print(", ".join(f"{name} {process.cpu_percent():.0f}% of a core" for name, process in watched.items()))


def reading(folder: Path) -> None:
    rng, times = np.random.default_rng(0), {}
    for size in (1000, 20_000, 200_000):
        dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(700, size=size), "D")
        cases = pd.DataFrame({"id": range(size), "detected": dates, "sex": rng.choice(["F", "M"], size)})
        cases.to_csv(folder / "cases.csv", index=False)
        pd.DataFrame(rng.integers(size, size=(size, 2)), columns=["source", "target"]).to_csv(folder / "contacts.csv")
        began = time.process_time()
        tracefit.check({}, cases=folder / "cases.csv", contacts=folder / "contacts.csv")
        times[size] = time.process_time() - began
    print(f"20,000 cases and links: {times[20_000]:.2f} s; 200,000: {times[200_000] / times[20_000]:.1f} times that")


if __name__ == "__main__":
    studies = {"memory": memory, "slots": slots, "reading": reading}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    study = studies[parser.parse_args().study]
    compile_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        study(Path(scratch))
