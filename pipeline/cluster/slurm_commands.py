"""Slurm's own commands, unmoved by the variables in a user's profile."""

import os
import re
import subprocess
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from tracefit.errors import TracefitError

#: These filter or reshape what the commands see. The cluster is always named outright instead.
UNWANTED = ("SQUEUE_", "SCANCEL_", "SINFO_", "SLURM_CLUSTERS")
COMMAND_SECONDS = 60.0


class JobId(NamedTuple):
    number: str
    cluster: str = ""  # as for -M; blank for this host's own

    def __str__(self) -> str:
        return f"{self.number} on {self.cluster}" if self.cluster else self.number


class QueueEntry(NamedTuple):
    state: str
    reason: str


def ask(
    *command: str,
    cluster: str = "",
    script: str = "",
    variables: Mapping[str, str] | None = None,
    holding: Collection[int] = (),
) -> str:
    """What the command prints. It keeps the descriptors that it is `holding` open for as long as it lives."""
    if variables is None:
        variables = {name: value for name, value in os.environ.items() if not name.startswith(UNWANTED)}
    try:
        done = subprocess.run(
            [command[0], *[f"--clusters={cluster}"] * bool(cluster), *command[1:]],
            input=script,
            env=variables,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_SECONDS,
            pass_fds=tuple(holding),
            start_new_session=True,  # so that Ctrl-C cannot part a submitted job from its number
        )
    except subprocess.TimeoutExpired:
        raise TracefitError(f"{command[0]} timed out after {COMMAND_SECONDS:g} s") from None
    except OSError as error:
        raise TracefitError(f"{command[0]} failed: {error}") from None
    if done.returncode:
        raise TracefitError(" ".join(done.stderr.split()).rstrip(".") or f"{command[0]} failed")
    return done.stdout


def submitted(printed: str) -> JobId:
    if not (found := re.search(r"(?m)^(\d+)(?:;(\S+))?\s*$", printed)):
        raise TracefitError(f"sbatch printed {printed.strip()!r}, and no job number")
    return JobId(found[1], found[2] or "")


def in_queue(name: str, cluster: str, known: Collection[JobId]) -> dict[JobId, QueueEntry]:
    """The jobs there of this name, and the `known` ones, which a site may have renamed. Not those that are ending."""
    lines = ask("squeue", "--me", "--all", "--noheader", "--format=%i|%T|%r|%j", cluster=cluster).splitlines()
    rows = [row for line in lines if len(row := line.split("|", 3)) == 4 and row[1] != "COMPLETING"]
    return {
        JobId(number, cluster): QueueEntry(state, reason)
        for number, state, reason, called in rows
        if called == name or JobId(number, cluster) in known
    }


def cancel(jobs: Iterable[JobId]) -> None:
    numbers: dict[str, list[str]] = {}
    for job in jobs:
        numbers.setdefault(job.cluster, []).append(job.number)
    for cluster, some in numbers.items():
        ask("scancel", "--quiet", *some, cluster=cluster)
