"""A page's figures, drawn by another process while this one simulates. Drawing holds the GIL, so a thread will not do.

Only that process loads matplotlib, so a chart is named here by its module and function, such as "figures.pairs".
"""

import base64
import pickle
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from subprocess import PIPE, Popen
from typing import Any

from tracefit.errors import TracefitError
from tracefit.system.processes import helper

#: A figure's file in each format.
Encoded = dict[str, bytes]


class Gallery:
    def __init__(self, painter: "Popen[bytes]", courier: ThreadPoolExecutor, formats: tuple[str, ...]) -> None:
        self._painter, self._courier, self._formats = painter, courier, formats
        self._wide: dict[str, Future[Encoded]] = {}
        self._narrow: dict[str, Future[Encoded]] = {}

    def _fetch(self, order: bytes) -> Encoded:
        assert self._painter.stdin and self._painter.stdout
        try:
            self._painter.stdin.write(order)
            self._painter.stdin.flush()
            found = pickle.load(self._painter.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise TracefitError("The process that draws the figures has died, perhaps for want of memory.") from None
        if isinstance(found, Exception):
            raise found
        return found

    def _order(self, *order: Any) -> Future[Encoded]:
        return self._courier.submit(self._fetch, pickle.dumps(order))

    def add(self, name: str, chart: str, *arguments: Any) -> None:
        self._wide[name] = self._order(chart, arguments, None, self._formats)

    def add_for_phones_too(self, name: str, chart: str, *arguments: Any) -> None:
        """The chart takes a width last."""
        self._wide[name] = self._order(chart, arguments, "wide", self._formats)
        self._narrow[name] = self._order(chart, arguments, "phone", ("svg",))

    def files(self) -> dict[str, bytes]:
        return {f"{name}.{kind}": job.result()[kind] for name, job in self._wide.items() for kind in self._formats}

    def inline(self, for_phones: bool = False) -> dict[str, str]:
        return {
            name: "data:image/svg+xml;base64," + base64.b64encode(job.result()["svg"]).decode()
            for name, job in (self._narrow if for_phones else self._wide).items()
        }


@contextmanager
def open_gallery(formats: tuple[str, ...]) -> Iterator[Gallery]:
    """It returns at once, and the painter loads meanwhile."""
    painter, courier = helper(f"{__package__}.painter", "serve", stdin=PIPE, stdout=PIPE), ThreadPoolExecutor(1)
    try:
        yield Gallery(painter, courier, formats)
    finally:
        painter.kill()
        courier.shutdown(cancel_futures=True)
        with suppress(OSError):
            painter.communicate()
