"""Long, separate tasks, such as whole fits: each runs once, on whichever usable worker is free."""

import uuid
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import Any, NamedTuple

from distributed import Future, KilledWorker

from tracefit.errors import TracefitError

from . import jobs
from .connection import SchedulerConnection
from .roster import Roster
from .supply import Pool


class Issued(NamedTuple):
    number: int
    future: Future
    workers: frozenset[str] | None  # those it is restricted to


def _failure(error: BaseException) -> TracefitError:
    if isinstance(error, KilledWorker):
        return TracefitError(
            "One of the fits has lost its worker several times. It may need more memory, or more time than a job has."
        )
    return TracefitError(f"One of the fits failed: {type(error).__name__}: {error}")


def as_finished(
    pool: Pool, function: Callable[..., Any], calls: Mapping[int, tuple[Any, ...]]
) -> Generator[tuple[int, Any], None, None]:
    """Each call's number and result. A silent worker keeps its task until Dask gives it up, for much would be lost."""
    link, task = SchedulerConnection(pool.client), (jobs.guarded(), jobs.versions())
    roster, waiting = Roster(link, pool.supply), sorted(calls)
    issued: dict[Hashable, Issued] = {}
    try:
        while waiting or issued:
            pool.supply.need(len(waiting) + len(issued))
            roster.refresh(drop_silent=False)
            stranded = [key for key, one in issued.items() if one.workers and not one.workers & roster.usable]
            link.cancel([issued[key].future for key in stranded])
            waiting += [issued.pop(key).number for key in stranded]
            # Tasks that are tied to some workers go out sparingly, so that others who join find work.
            while waiting and (not roster.excluded or (roster.usable and len(issued) < roster.slots)):
                number, key, workers = waiting.pop(0), f"fit-{uuid.uuid4().hex}", roster.restriction
                call = *task, function.__module__, function.__name__, *calls[number]
                future = link.submit(key, *call, priority=-number, workers=workers and sorted(workers))
                issued[key] = Issued(number, future, workers)
            for reply in link.replies(timeout=0.1):
                if (one := issued.pop(reply.key, None)) is None:
                    continue
                link.cancel([one.future])
                if reply.error is not None:
                    raise reply.error if isinstance(reply.error, TracefitError) else _failure(reply.error)
                if reply.value is not None and "result" in reply.value:
                    yield one.number, reply.value["result"]
                    continue
                if reply.value is not None:
                    roster.refuse(reply.value)
                waiting.append(one.number)
    finally:
        link.cancel([one.future for one in issued.values()])
