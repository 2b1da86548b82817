"""A cluster as the `Workers` of several threads, so that the jobs of one fill the gaps between another's."""

import pickle
import queue
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import CancelledError, Future
from threading import Lock
from typing import Any

from . import jobs
from .supply import Pool
from .tasks import TaskQueue


class SharedWorkers:
    """Any thread may call it, while one other thread goes on calling `serve`."""

    def __init__(self, pool: Pool) -> None:
        self.tasks, self.done = TaskQueue(pool, "answers' jobs", patient=False), 0
        self._new: queue.SimpleQueue[tuple[Future[bytes], Callable[..., Any], tuple[Any, ...]]] = queue.SimpleQueue()
        self._pending: dict[Hashable, Future[bytes]] = {}
        self._closing, self._closed = Lock(), False

    def __call__(self, job: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        futures: list[Future[bytes]] = [Future() for _ in calls]
        with self._closing:
            if self._closed:
                raise CancelledError
            for future, call in zip(futures, calls):
                self._new.put((future, job, call))
        return [pickle.loads(future.result()) for future in futures]

    def serve(self) -> None:
        """Sends new jobs out and hands results back. It returns within a moment."""
        # A job may be large, so only a few are pickled ahead for each slot.
        while not self._new.empty() and len(self.tasks) < 4 * self.tasks.roster.slots:
            future, job, call = self._new.get()
            number = self.done + len(self._pending)
            self._pending[number] = future
            self.tasks.add(number, jobs.run_pickled, pickle.dumps((job, call)))
        for key, result, error in self.tasks.finished(timeout=0.02):
            future, self.done = self._pending.pop(key), self.done + 1
            future.set_result(result) if error is None else future.set_exception(error)

    def close(self) -> None:
        """Every thread that is waiting, or that calls later, gets a CancelledError."""
        with self._closing:
            self._closed = True
        while not self._new.empty():
            self._new.get()[0].cancel()
        for future in self._pending.values():
            future.cancel()
        self.tasks.close()
