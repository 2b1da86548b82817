"""Files that another program holds open.

Windows refuses to replace, move or even read a file while a program has it open and does not share it. A virus scanner
or a sync tool lets go within moments. Excel does not, so it is named.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

PATIENCE, SEARCH_SECONDS = 5.0, 15.0

#: In a process of its own, because asking Windows about another program's files can hang. Each program takes a tenth
#: of a second or more, so spreadsheets are asked first, and then the newest.
SEARCH = """
import json, os, sys, psutil
from contextlib import suppress
wanted = tuple(os.path.normcase(os.path.realpath(path)) + os.sep for path in sys.argv[1:])
programs = []
for process in psutil.process_iter():
    name, began = "a program", 0.0
    with suppress(psutil.Error, OSError):
        began = process.create_time()
        name = process.name()
    programs.append((name.lower().startswith(("excel", "soffice")), began, process.pid, name, process))
for *_, name, process in sorted(programs, reverse=True):
    with suppress(psutil.Error, OSError, RuntimeError):
        if any((os.path.normcase(file.path) + os.sep).startswith(wanted) for file in process.open_files()):
            sys.exit(print(json.dumps(f"{name} (process {process.pid})")))
"""


class FileHeld(OSError):
    """Its `strerror` says who is in the way, and what to do."""


def _holder(paths: tuple[Path, ...]) -> str | None:
    """A program that has one of these open, or a file within one. Windows hides those of other users."""
    with suppress(OSError, ValueError, subprocess.TimeoutExpired):
        search = [sys.executable, "-c", SEARCH, *map(str, paths)]
        return json.loads(subprocess.run(search, input=b"", capture_output=True, timeout=SEARCH_SECONDS).stdout)
    return None


def patiently(action: Callable[[], Result], *paths: Path) -> Result:
    """`action`, tried again for a few seconds while one of the `paths` that it uses may be held."""
    deadline, pause = time.monotonic() + PATIENCE, 0.005
    while True:
        try:
            return action()
        except PermissionError as error:  # Windows gives the same error for a held file as for a forbidden one
            if sys.platform != "win32" or not any(map(os.path.exists, paths)):
                raise
            if time.monotonic() > deadline:
                holder = _holder(paths)
                cause = (
                    f"{holder} has {paths[-1].name} open; close it there, and try again"
                    if holder
                    else f"Windows denies access to {paths[-1].name}; a virus scanner, a sync tool or another user "
                    "may have it open, or it may be protected"
                )
                raise FileHeld(None, cause) from error
        time.sleep(pause := min(2 * pause, 0.25))


def read(path: Path) -> bytes:
    return patiently(path.read_bytes, path)


def move(source: Path, target: Path) -> None:
    """In one step. A file takes the place of any that is there."""
    patiently(lambda: os.replace(source, target), source, target)
