"""How local worker processes come to be.

A worker takes two seconds to load its libraries. Where the system can fork, the command line has one process load
them, on another core, while it reads the data itself, and the workers are forked from that. From Python they are
spawned, since a program has only one fork server, and that is not ours to take.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from tracefit.system.processes import fork_server

#: For Dask's configuration.
SETTINGS: dict[str, str] = {}


@contextmanager
def workers_loading() -> Iterator[None]:
    with fork_server(f"{__package__}.preloading") as forks:
        if forks:
            SETTINGS["distributed.worker.multiprocessing-method"] = "forkserver"
        try:
            yield
        finally:
            SETTINGS.clear()
