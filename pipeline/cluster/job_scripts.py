"""What is asked of Slurm, and the script of one job. dask-jobqueue writes it, with the site's own settings."""

import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import dask

#: Jobs inherit our environment, in which Dask is told to log nothing.
PROLOGUE = "export OMP_NUM_THREADS=1 DASK_LOGGING__DISTRIBUTED=info DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'"


@dataclass(frozen=True)
class Request:
    """The config's `[slurm]`. None leaves a setting to the site."""

    jobs: int
    cores: int
    memory: str | None = None
    walltime: str | None = None  # whole minutes, as "90m"
    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    interface: str | None = None


def _job_class() -> Any:
    with mock.patch("signal.signal"):  # its import would make Ctrl-C a silent exit with status 0
        from dask_jobqueue.slurm import SLURMJob
    return SLURMJob


def job_script(request: Request, address: str, folder: Path, name: str) -> str:
    """One process for each core. Memory is left to Slurm to enforce, since Dask would only pause a worker."""

    def after_the_sites(key: str, *ours: str) -> list[str]:
        return [*(dask.config.get(f"jobqueue.slurm.{key}", None) or ()), *ours]

    keys = {"ca-file": "ca.pem", "cert": "worker.pem", "key": "worker.key"}
    words = [f"--tls-{option}={folder / 'keys' / file}" for option, file in keys.items()]
    words += ["--memory-limit=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    output = f'--output="{str(folder).replace("%", "%%")}/%j.log"'
    return _job_class()(
        address,
        name=name,
        job_name="tracefit",
        python=shlex.quote(sys.executable),
        cores=request.cores,
        processes=request.cores,
        memory=request.memory or f"{request.cores}GiB",
        walltime=request.walltime and request.walltime.removesuffix("m"),
        queue=request.partition,
        account=request.account,
        interface=request.interface,
        protocol="tls://",
        job_extra_directives=after_the_sites(
            "job-extra-directives", output, "--no-requeue", *([f"--qos={request.qos}"] if request.qos else [])
        ),
        job_script_prologue=after_the_sites("job-script-prologue", PROLOGUE),
        worker_extra_args=after_the_sites("worker-extra-args", *map(shlex.quote, words)),
    ).job_script()
