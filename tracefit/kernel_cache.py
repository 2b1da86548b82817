"""Where compiled kernels are kept: in a folder named by a digest of all their source.

Left to itself, numba checks only the file that defines a kernel, not those that it calls into, and it caches
inside the install, where pip leaves the cache behind. Here, changed source has another folder, and installs with
the same source share one. A folder also serves just one kind of processor, because numba does not lock its index:
two kinds of node that compiled at once could be given each other's code.
"""

import hashlib
import os
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import llvmlite.binding
import numba
import numpy as np

from . import version
from .system import disks


@cache
def root() -> Path:
    """The first of these that can be written to. numba unpickles its cache, so no other user may write there."""
    chosen = [Path(os.environ["NUMBA_CACHE_DIR"]).absolute()] if os.environ.get("NUMBA_CACHE_DIR") else []
    for place in (*chosen, *disks.user_cache(), version.PACKAGE / "__pycache__"):
        with suppress(OSError):
            return _writable(place / "tracefit-kernels")
    return disks.private_temporary_folder("tracefit-kernels")


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f"probe-{uuid.uuid4().hex}"  # in a forbidden folder on Windows, tempfile would try for ever
    probe.touch()
    with suppress(OSError):
        probe.unlink()
    return folder


@cache
def _toolchain() -> str:
    """A digest of what the machine code depends on, besides our source."""
    config: Any = numba.config
    processor = config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # some platforms do not tell
            features = llvmlite.binding.get_host_cpu_features().flatten()
    parts = sys.platform, processor, features, config.BOUNDSCHECK, *(one.__version__ for one in (numba, llvmlite, np))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


@cache
def folder_for(module: str) -> Path | None:
    """None if the files have changed under this process, whose kernels may then mix old code with new."""
    name = module.split(".")[1]
    if version.digest_on_disk(name) != version.DIGESTS[name]:
        return None
    with suppress(OSError):  # without a cache, all is slower but still right
        return _writable(root() / f"{name}-{version.DIGESTS[name]}-{sys.implementation.cache_tag}-{_toolchain()}")
    return None


class Locator:
    """Tells numba where a function's cache is. The methods are those of numba's own cache locators."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._function, self._py_file = function, file  # numba's warnings read `_py_file`

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(folder_for(self._function.__module__))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> None:
        """The folder's name is the stamp."""

    def get_disambiguator(self) -> str:
        """numba names a cache by the file's base name, which two sub-folders may share."""
        return self._function.__module__


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit(**options)`, with our cache. Other users of numba in this process keep theirs."""
    if folder_for(function.__module__) is None:
        return numba.njit(**options)(function)
    config: Any = numba.config
    before, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.{Locator.__name__}"
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = before
