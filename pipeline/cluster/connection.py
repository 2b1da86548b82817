"""Talks to the scheduler without ever blocking: a frozen worker or scheduler must not freeze the coordinator."""

import asyncio
import queue
import time
from collections.abc import Coroutine, Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import dask
from distributed import Client, Future

from tracefit.errors import TracefitError

POLL_SECONDS = 0.5
SCHEDULER_PATIENCE = 30.0


class Reply(NamedTuple):
    """A task's end. With neither a value nor an error, its result was lost."""

    key: Hashable
    value: Any = None
    error: BaseException | None = None


class SchedulerConnection:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.threads: dict[str, int] = {}  # by worker address
        self.silent: set[str] = set()  # workers whose heartbeats have stopped
        self._beats: dict[str, tuple[float, float]] = {}  # the last heartbeat, and when we first saw it
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._fetches: dict[Hashable, Any] = {}
        self._poll: Any = None
        self._asked = -POLL_SECONDS
        self._unanswered = 0.0
        self._lenience = 1.0
        self._checked = time.monotonic()
        self._identity: str | None = None

    @property
    def heard(self) -> bool:
        return self._identity is not None

    def _spawn(self, coroutine: Coroutine[Any, Any, Any]) -> Any:
        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(coroutine, loop.asyncio_loop)

    def _lost(self) -> TracefitError:
        return TracefitError("The connection to the Dask scheduler was lost. All finished work is committed.")

    async def _ask(self) -> Any:
        return await self.client.scheduler.identity(n_workers=-1)

    def refresh(self) -> None:
        """Take in the scheduler's latest list of workers, and ask for the next."""
        now = time.monotonic()
        self._unanswered += min(now - self._checked, 1.0)  # our own pauses are not the scheduler's fault
        self._checked = now
        if self.client.status != "running" or self._unanswered > SCHEDULER_PATIENCE:
            raise self._lost()
        if self._poll is not None and self._poll.done():
            poll, self._poll = self._poll, None
            if not poll.cancelled() and poll.exception() is None:
                self._hear(poll.result())
        if self._poll is None and now > self._asked + POLL_SECONDS * (1 + len(self.threads) / 50):
            self._poll, self._asked = self._spawn(self._ask()), now

    def _hear(self, scheduler: dict[str, Any]) -> None:
        if self._identity not in (None, scheduler["id"]):
            raise self._lost()
        self._identity, self._unanswered, workers = scheduler["id"], 0.0, scheduler["workers"]
        for address, worker in workers.items():
            if self._beats.get(address, (None,))[0] != worker["last_seen"]:
                self._beats[address] = (worker["last_seen"], self._asked)
        self._beats = {address: self._beats[address] for address in workers}
        self.threads = {address: worker["nthreads"] for address, worker in workers.items()}
        patience = 3.0 + min(len(workers) / 10, 5.0) + len(workers) / 100  # Dask spaces heartbeats likewise
        patience *= self._lenience
        quiet = {address: self._asked - seen for address, (_, seen) in self._beats.items()}
        silent = {address for address in workers if quiet[address] > (0 if address in self.silent else patience)}
        if (self.silent - silent) & workers.keys():
            self._lenience *= 2  # one came back, so it was only busy; its jobs may be long and hold the GIL
        self.silent = silent

    def submit(self, key: Hashable, *call: Any, **options: Any) -> Future:
        try:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):  # a curve is megabytes
                future = self.client.submit(*call, key=key, **options)
        except Exception as error:
            if self.client.status != "running":
                raise self._lost() from error
            raise
        future.add_done_callback(self._done)
        return future

    def _done(self, future: Future) -> None:
        if future.status == "finished":
            self._fetches[future.key] = self._spawn(self._fetch(future.key))
            return
        error = None
        with suppress(Exception):
            error = future.exception(timeout=5) if future.status == "error" else None
        self._replies.put(Reply(future.key, error=error))

    async def _fetch(self, key: Hashable) -> None:
        """One request a result. `Client.gather` merges requests, so one frozen worker would hold up all."""
        value = None
        with suppress(Exception):
            value = (await self.client.scheduler.gather(keys=[key]))["data"][key]
        self._replies.put(Reply(key, value))

    def replies(self, timeout: float) -> list[Reply]:
        found = []
        with suppress(queue.Empty):
            found.append(self._replies.get(timeout=timeout))
            while True:
                found.append(self._replies.get_nowait())
        for reply in found:
            self._fetches.pop(reply.key, None)
        return found

    def cancel(self, futures: list[Future]) -> None:
        for future in futures:
            if (fetch := self._fetches.pop(future.key, None)) is not None:
                fetch.cancel()
        if futures and self.client.status == "running":
            self._spawn(self._cancel(futures))

    async def _cancel(self, futures: list[Future]) -> None:
        with suppress(Exception):
            await self.client.cancel(futures, asynchronous=True)
