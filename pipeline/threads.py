"""Work on each particle in turn, on several cores. The kernels release the GIL, so threads will do."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from tracefit.system.processes import usable_cores

Tool = TypeVar("Tool")
Result = TypeVar("Result")

#: The Python between kernels holds the GIL, so more would only wait for it.
MOST_THREADS = 4
ROWS_A_TASK = 8


def for_each(
    rows: int, work: Callable[[Tool, int], Result], new_tool: Callable[[], Tool], bulky: bool = False
) -> Iterator[Result]:
    """`work(tool, row)` in order of rows, with a tool for each thread. Within a worker's task, there is one thread.

    Few `bulky` results are held at a time.
    """
    most, size = (2, 1) if bulky else (MOST_THREADS, ROWS_A_TASK)
    threads = min(usable_cores(), most) if threading.current_thread() is threading.main_thread() else 1
    if threads == 1:
        tool = new_tool()
        yield from (work(tool, row) for row in range(rows))
        return
    own = threading.local()

    def some(first: int) -> list[Result]:
        if not hasattr(own, "tool"):
            own.tool = new_tool()
        return [work(own.tool, row) for row in range(first, min(first + size, rows))]

    ahead: deque[Future[list[Result]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, rows, size):
            ahead.append(pool.submit(some, first))
            if len(ahead) > 2 * threads:
                yield from ahead.popleft().result()
        while ahead:
            yield from ahead.popleft().result()
