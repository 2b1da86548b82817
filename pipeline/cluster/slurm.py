"""Workers as Slurm jobs, with the scheduler in this process.

The jobs are counted here, from Slurm's own queue. With several processes a job, dask-jobqueue's `adapt` cancels jobs
before they arrive, and does not replace lost ones.
"""

import itertools
import logging
import math
import re
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from distributed import Client

from tracefit.errors import InputError, TracefitError
from tracefit.guide import warn

from .clients import own_scheduler
from .job_scripts import Request, job_script
from .slurm_commands import JobId, ask, cancel, in_queue, submitted
from .slurm_site import clusters_asked_for, sbatch_variables, scheduler_host
from .slurm_sweeper import Sweeper, sweep
from .supply import Pool, Supply
from .tls import security_of, write_certificates

log = logging.getLogger("tracefit")

#: The queue is asked only while a job is missing or has no worker: soon after a change, and then ever more seldom.
SOONEST, LATEST = 2.0, 60.0
#: After this many jobs in a row have ended with no worker, no more are submitted while the others last.
MOST_FAILURES = 3
#: Slurm's reasons for a wait that only another request can end.
NEVER = r"Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Invalid|Max\w*PerJob|NotAllowed"
#: Its words for a request that it may have taken, though no answer came.
UNANSWERED = r"(?i)timed out|zero bytes|connection reset|unable to contact|communication"


@dataclass
class Job:
    id: JobId
    state: str = "PENDING"
    reason: str = "None"
    joined: bool = False


class Fleet(Supply):
    """Keeps the wanted number of jobs in Slurm's queue, from a thread of its own."""

    elastic = False

    def __init__(self, request: Request, client: Client, folder: Path, slots: float, clusters: list[str]) -> None:
        self._request, self._client, self._folder, self._slots = request, client, folder, slots
        self._clusters, self._variables = clusters, sbatch_variables(request)
        self._sweeper = Sweeper(folder, clusters)
        self._unsure = False  # an sbatch gave no number, but may yet have been heard
        self._names = (f"job{index}" for index in itertools.count())
        self._jobs: dict[str, Job] = {}
        self._failed: list[Job] = []
        self._trouble = ""  # Slurm's last complaint
        self._stopping, self._thread = threading.Event(), threading.Thread(target=self._keep_up, daemon=True)

    @property
    def _wanted(self) -> int:
        return math.ceil(min(self._request.jobs, self._slots / self._request.cores))

    def need(self, slots: int) -> None:
        self._slots = slots

    def start(self) -> None:
        try:
            self._submit()
        except TracefitError as error:
            if self._unsure:
                raise TracefitError(f"Slurm did not answer: {error}. Try again when it is less busy.") from None
            raise InputError(f"Slurm did not take a job: {error}. Check the [slurm] settings.") from None
        jobs, cores = self._wanted, self._request.cores
        log.info(f"Asking Slurm for {jobs} job{'s' * (jobs != 1)} of {cores} core{'s' * (cores != 1)}.")
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        swept = False
        try:
            if self._thread.is_alive():
                self._thread.join()
            sweep(self._folder.name, self._clusters, {job.id for job in self._jobs.values()})
            swept = not self._unsure
        except TracefitError as error:
            warn(
                "workers",
                f"Slurm says: {error}. A process stays behind to cancel the jobs named {self._folder.name}, "
                "as soon as it answers.",
            )
        finally:
            self._sweeper.close(needed=not swept)

    def _submit(self) -> None:
        name = next(self._names)
        script = job_script(self._request, self._client.scheduler.address, self._folder, name)
        before, self._unsure = self._unsure, True
        try:
            printed = ask(
                "sbatch", "--parsable", script=script, variables=self._variables, holding=[self._sweeper.pipe]
            )
        except TracefitError as error:
            self._unsure = before or bool(re.search(UNANSWERED, str(error)))
            raise
        self._jobs[name] = Job(submitted(printed))
        self._sweeper.tell(self._jobs[name].id)
        self._unsure = before

    def _tasks(self) -> Counter[str]:
        """For each job that has workers, how many tasks they hold."""
        found: Counter[str] = Counter()
        for worker in self._client.cluster.scheduler.workers.copy().values():
            found[str(worker.name).split("-")[0]] += len(worker.processing) + len(worker.has_what)
        return found

    def _keep_up(self) -> None:
        pause, due, before = SOONEST, 0.0, None
        while not self._stopping.wait(0.25):
            try:
                tasks = self._tasks()
                for name in (tasks.keys() & self._jobs.keys()) - (before or set()):
                    self._jobs[name].joined, self._failed = True, []
                if tasks.keys() != before:
                    pause, due, before = SOONEST, min(due, time.monotonic() + SOONEST), set(tasks)
                settled = self._jobs.keys() <= tasks.keys() and len(self._jobs) == self._wanted
                if not settled and time.monotonic() > due:
                    pause, due = min(1.3 * pause, LATEST), time.monotonic() + pause
                    self._review()
                    self._resize(tasks)
                    self._trouble = ""
            except RuntimeError:  # the scheduler changed its workers while we counted them
                continue
            except TracefitError as error:  # the controller is busy, or we are at a limit on jobs; either may pass
                if str(error) != self._trouble:
                    warn("workers", f"Slurm says: {error}. Trying again.")
                self._trouble = str(error)

    def _review(self) -> None:
        """Forget the jobs that have left the queue, and cancel any whose number we never learned."""
        known = {job.id for job in self._jobs.values()}
        clusters = {job.cluster for job in known} | set(self._clusters if self._unsure else ())
        queued = {job: entry for one in clusters for job, entry in in_queue(self._folder.name, one, known).items()}
        cancel(queued.keys() - known)
        for name, job in list(self._jobs.items()):
            if job.id in queued:
                job.state, job.reason = queued[job.id]
                continue
            del self._jobs[name]
            self._failed = [] if job.joined else [*self._failed, job]
            log.info(f"Slurm job {job.id} has ended{'' if job.joined else ', and brought no worker'}.")

    def _resize(self, tasks: Counter[str]) -> None:
        while len(self._jobs) < self._wanted and len(self._failed) < MOST_FAILURES and not self._stopping.is_set():
            self._submit()
        idle = sorted((name for name in self._jobs if not tasks[name]), key=tasks.__contains__)
        for name in idle[: max(len(self._jobs) - self._wanted, 0)]:
            cancel([self._jobs[name].id])
            del self._jobs[name]

    def _log_of(self, job: Job) -> Path:
        return self._folder / f"{job.id.number}.log"

    def check(self) -> None:
        if len(failed := self._failed) >= MOST_FAILURES and not self._jobs:
            path = self._log_of(failed[-1])
            cause = f"The last left no log in {self._folder}, so the nodes may not share that folder."
            with suppress(OSError):
                cause = "\n  ".join([f"{path} ends:", *path.read_text(errors="replace").splitlines()[-4:]])
            raise TracefitError(
                f"{len(failed)} Slurm jobs in a row ended without bringing a worker. The nodes need this Python, "
                f"and a way to {self._client.scheduler.address}; slurm.interface chooses the network. {cause}"
            )

    def why_none(self) -> str:
        jobs = list(self._jobs.values())
        waiting = Counter(job.reason for job in jobs if job.state == "PENDING")
        said = [
            f"Slurm holds {count} of our jobs in its queue, for the reason {why}." for why, count in waiting.items()
        ]
        if any(re.search(NEVER, reason) for reason in waiting):
            said.append("That will not pass: ask for another partition, or for less walltime, cores or memory.")
        if started := len(jobs) - waiting.total():
            said.append(
                f"{started} have started, but no worker has reached {self._client.scheduler.address}. "
                f"slurm.interface chooses the network, and the jobs' logs are in {self._folder}."
            )
        return " ".join(said + [f"Slurm says: {self._trouble}."] * bool(self._trouble)) or "No job is in the queue."


def _require_slurm() -> None:
    otherwise = "To use this machine's cores instead, pass --workers N."
    if not find_spec("dask_jobqueue"):
        raise InputError(f"Slurm needs dask-jobqueue: install tracefit with its extra, [slurm]. {otherwise}")
    if not shutil.which("sbatch"):
        raise InputError(f"Slurm was asked for, but there is no sbatch on the PATH. {otherwise}")


@contextmanager
def slurm_cluster(request: Request, slots: float = math.inf) -> Iterator[Pool]:
    """Jobs for at most `slots` tasks. Their keys and logs go in a private folder in the working directory.

    That is removed at the end, except for the logs after an error.
    """
    _require_slurm()
    clusters = clusters_asked_for()
    host, failed = scheduler_host(request, clusters), False
    try:
        folder = Path(tempfile.mkdtemp(prefix="tracefit-slurm-", dir=Path.cwd()))
    except OSError as error:
        raise InputError(
            f"Cannot write the jobs' keys and logs in {Path.cwd()}: {error.strerror}. "
            "Run the command in a folder that the nodes share."
        ) from None
    try:
        write_certificates(folder / "keys")
        with ExitStack() as stack:
            security = security_of(folder / "keys", "scheduler", "worker", "client")
            client = stack.enter_context(own_scheduler(0, host, security))
            fleet = Fleet(request, client, folder, slots, clusters)
            stack.callback(fleet.close)
            fleet.start()
            yield Pool(client, fleet)
    except Exception:
        failed = any(folder.glob("*.log"))
        raise
    finally:
        shutil.rmtree(folder / "keys" if failed else folder, ignore_errors=True)
