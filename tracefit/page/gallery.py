"""A page's figures, drawn by another process from the first on, and by this one from the last back.

Drawing holds the GIL, so a thread will not do. This process loads matplotlib only once it has nothing else to do, so a
chart is named here by its module and function, such as "figures.pairs".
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
        self._orders: dict[tuple[str, bool], tuple[bytes, Future[Encoded]]] = {}  # by name, and whether for phones
        self._drawn: dict[tuple[str, bool], Encoded] = {}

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

    def _order(self, name: str, chart: str, arguments: tuple[Any, ...], width: str | None) -> None:
        order = pickle.dumps((chart, arguments, width, ("svg",) if width == "phone" else self._formats))
        self._orders[name, width == "phone"] = order, self._courier.submit(self._fetch, order)

    def add(self, name: str, chart: str, *arguments: Any) -> None:
        self._order(name, chart, arguments, None)

    def add_for_phones_too(self, name: str, chart: str, *arguments: Any) -> None:
        """The chart takes a width last."""
        self._order(name, chart, arguments, "wide")
        self._order(name, chart, arguments, "phone")

    def _figures(self, for_phones: bool) -> dict[str, Encoded]:
        from .painter import drawn

        for key, (order, job) in reversed(self._orders.items()):
            if key not in self._drawn:
                self._drawn[key] = drawn(*pickle.loads(order)) if job.cancel() else job.result()
        return {name: self._drawn[name, phone] for name, phone in self._orders if phone == for_phones}

    def files(self) -> dict[str, bytes]:
        return {f"{name}.{kind}": one[kind] for name, one in self._figures(False).items() for kind in self._formats}

    def inline(self, for_phones: bool = False) -> dict[str, str]:
        figures = self._figures(for_phones).items()
        return {name: "data:image/svg+xml;base64," + base64.b64encode(one["svg"]).decode() for name, one in figures}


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
