"""Work on the particles, cut into jobs that give the same results on a cluster or in this process's threads."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from tracefit.system.processes import usable_cores

Result = TypeVar("Result")

#: The Python between kernels holds the GIL, so more would only wait for it.
MOST_THREADS = 4


class Workers(Protocol):
    def __call__(self, job: Callable[..., Result], calls: Sequence[tuple[Any, ...]], /) -> list[Result]:
        """The result of `job` for each tuple of arguments, in their order."""


def in_threads(job: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
    """The `Workers` of this process. Within a Dask worker's task, there is one thread."""
    if len(calls) < 2 or threading.current_thread() is not threading.main_thread():
        return [job(*call) for call in calls]
    with ThreadPoolExecutor(min(usable_cores(), MOST_THREADS)) as pool:
        return list(pool.map(lambda call: job(*call), calls))


def blocks(particles: int, cases: int) -> list[slice]:
    """The particles of each job. They never depend on the workers, so neither does any result."""
    size = min(max(particles // 8, 16), 250, max(50_000 // max(cases, 1), 2))
    return [slice(first, first + size) for first in range(0, particles, size)]


def in_rounds(
    simulate: Callable[[range], list[Result]],
    work_of: Callable[[Result], float],
    most_rounds: int,
    most_work: float,
    done: Sequence[Result] = (),
) -> list[Result]:
    """Rounds of futures, after any that are `done`, up to the first whose running total of work passes `most_work`.

    `simulate` is given as many rounds at once as look to be needed, and any too many are dropped.
    """
    rounds = list(done)
    while (work := sum(map(work_of, rounds))) <= most_work and len(rounds) < most_rounds:
        needed = (most_work - work) * len(rounds) / max(work, 1) if most_work < math.inf else most_rounds
        for one in simulate(range(len(rounds), min(len(rounds) + max(int(needed), 1), most_rounds))):
            if work <= most_work:
                rounds.append(one)
                work += work_of(one)
    return rounds
