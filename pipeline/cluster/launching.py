"""How local worker processes come to be.

A worker takes two seconds to load its libraries. The command line has one process load them, on another core, while it
reads the data itself, and the workers are forked from that. From Python they are spawned, since a program has only
one fork server, and that is not ours to take.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import forkserver, resource_tracker
from typing import Any

#: For Dask's configuration.
SETTINGS: dict[str, str] = {}


@contextmanager
def main_not_rerun() -> Iterator[None]:
    """Keep workers from running the user's script again, as new processes do.

    They do not need it, since its functions travel by value. multiprocessing skips a module of this name.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def interrupts_not_inherited() -> Iterator[None]:
    """Ctrl-C goes to the whole process group. Workers started in here never see it; we stop them ourselves."""
    resource_tracker.ensure_running()  # starting it would undo the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def fork_server() -> Iterator[None]:
    """It returns at once, and the server loads meanwhile."""
    server: Any = forkserver._forkserver
    server.set_forkserver_preload([f"{__package__}.preloading"])
    with interrupts_not_inherited():
        server.ensure_running()
    SETTINGS["distributed.worker.multiprocessing-method"] = "forkserver"
    try:
        yield
    finally:
        SETTINGS.clear()
        with suppress(OSError):  # or it would load to the end, after a command that failed early
            os.kill(server._forkserver_pid, signal.SIGKILL)
