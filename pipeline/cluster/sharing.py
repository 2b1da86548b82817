"""A cluster as the `Workers` of several threads, so that the jobs of one fill the gaps between another's."""

import io
import pickle
import queue
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from threading import Lock
from typing import Any

from . import jobs
from .supply import Pool
from .tasks import TaskQueue


class SharedWorkers:
    """Any thread may call it, while one other thread goes on calling `serve`."""

    def __init__(self, pool: Pool, shared: Sequence[object] = ()) -> None:
        """The `shared` objects are large, and the only ones of their types in any call. A worker is sent them once."""
        self._shared, self._key = shared, uuid.uuid4().hex
        self.tasks, self.done = TaskQueue(pool, "answers' jobs", patient=False), 0
        self._new: queue.SimpleQueue[tuple[Future[bytes], Callable[..., Any], tuple[Any, ...]]] = queue.SimpleQueue()
        self._pending: dict[Any, tuple[Future[bytes], bytes]] = {}
        self._closing, self._closed = Lock(), False

    def __call__(self, job: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        futures: list[Future[bytes]] = [Future() for _ in calls]
        with self._closing:
            if self._closed:
                raise CancelledError
            for future, call in zip(futures, calls):
                self._new.put((future, job, call))
        return [pickle.loads(future.result()) for future in futures]

    def _stand_in(self, thing: object) -> tuple[Any, ...]:
        (place,) = (place for place, one in enumerate(self._shared) if one is thing)
        return jobs.shared_object, (place,)

    def _pickled(self, job: Callable[..., Any], call: tuple[Any, ...]) -> bytes:
        pickler = pickle.Pickler(buffer := io.BytesIO())
        pickler.dispatch_table = {type(one): self._stand_in for one in self._shared}
        pickler.dump((job, call))
        return buffer.getvalue()

    def serve(self) -> None:
        """Sends new jobs out and hands results back. It returns within a moment."""
        # A job may be large, so only a few are pickled ahead for each slot.
        while not self._new.empty() and len(self.tasks) < 4 * self.tasks.roster.slots:
            future, job, call = self._new.get()
            number = self.done + len(self._pending)
            self._pending[number] = future, self._pickled(job, call)
            self.tasks.add(number, jobs.run_pickled, self._pending[number][1], self._key, None)
        for number, result, error in self.tasks.finished(timeout=0.02):
            if result is None and error is None:
                self.tasks.add(
                    number, jobs.run_pickled, self._pending[number][1], self._key, pickle.dumps(self._shared)
                )
                continue
            (future, _), self.done = self._pending.pop(number), self.done + 1
            future.set_result(result) if error is None else future.set_exception(error)

    def close(self) -> None:
        """Every thread that is waiting, or that calls later, gets a CancelledError."""
        with self._closing:
            self._closed = True
        while not self._new.empty():
            self._new.get()[0].cancel()
        for future, _ in self._pending.values():
            future.cancel()
        self.tasks.close()
