"""Sees that no job is left in Slurm's queue, however the coordinator ends.

A small process waits at the far end of a pipe. If the pipe closes, the coordinator has died or could not finish, and it
cancels the jobs. It finds them by their name, because a job can be accepted after its `sbatch` has given up.
"""

import os
import shutil
import signal
import sys
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from tracefit.errors import TracefitError
from tracefit.system.processes import helper
from tracefit.system.signals import stop_signals

from .slurm_commands import JobId, cancel, in_queue

#: The queue must be found empty so many times running, over about half a minute, since a late job may yet appear.
EMPTY_LOOKS = 5
LONGEST_PAUSE, GIVE_UP_SECONDS = 60.0, 24 * 3600.0


def sweep(name: str, clusters: Iterable[str], known: Collection[JobId]) -> bool:
    """Whether there was anything to cancel. One cluster's silence does not spare the jobs on the others."""
    found, errors = False, []
    for cluster in sorted({*clusters, *(job.cluster for job in known)}):
        try:
            cancel(job for job in known if job.cluster == cluster)  # some sites answer squeue from a cache
            cancel(jobs := in_queue(name, cluster, known))
            found |= bool(jobs)
        except TracefitError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return found


def _wait_and_sweep(folder: str, *clusters: str) -> None:
    for number in stop_signals():  # when the coordinator is itself a job, Slurm signals all of its processes
        signal.signal(number, signal.SIG_IGN)
    known = {JobId(*line.split()) for line in sys.stdin}
    shutil.rmtree(Path(folder, "keys"), ignore_errors=True)
    empty, pause, deadline = 0, 1.0, time.monotonic() + GIVE_UP_SECONDS
    while time.monotonic() < deadline:
        try:
            empty = 0 if sweep(Path(folder).name, clusters, known) else empty + 1
        except TracefitError:
            empty = 0
        if empty == EMPTY_LOOKS:
            return
        pause = 2.0 if empty == 1 else min(2 * pause, LONGEST_PAUSE)
        time.sleep(pause)


class Sweeper:
    """For the jobs that are named after `folder`."""

    def __init__(self, folder: Path, clusters: Iterable[str]) -> None:
        theirs, self.pipe = os.pipe()
        try:
            self._process = helper(__name__, "_wait_and_sweep", folder, *clusters, stdin=theirs, start_new_session=True)
        finally:
            os.close(theirs)

    def tell(self, job: JobId) -> None:
        with suppress(OSError):  # someone has killed it, and the coordinator is on its own
            os.write(self.pipe, f"{job.number} {job.cluster}\n".encode())

    def close(self, needed: bool) -> None:
        if not needed:
            self._process.kill()
            self._process.wait()
        os.close(self.pipe)
