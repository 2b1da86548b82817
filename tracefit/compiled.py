"""The four ways in which a function is compiled.

None of them turns on fast-math, so every sum keeps its written order on every processor. All release
the GIL, because a Dask worker whose thread holds it stops sending heartbeats.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable

from .kernel_cache import cached
from .kernel_parts import AS_KERNEL, AS_PART

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: Callable[..., Any]) -> Any:
    """Callable from Python, and cached on disk."""
    return cached(function, **_OPTIONS, **AS_KERNEL, nogil=True)


def kernel(function: Callable[..., Any]) -> Any:
    """An `entry` that allocates nothing.

    Without numba's runtime (`_nrt`), passing a tuple of arrays costs no reference counting, which would otherwise
    outweigh the work.
    """
    return cached(function, **_OPTIONS, **AS_KERNEL, nogil=True, _nrt=False)


#: A part of a kernel, merged into its caller. It allocates nothing, and is not meant to be called from Python.
step = register_jitable(**_OPTIONS, **AS_PART, _nrt=False, forceinline=True)

#: A part of an `entry`, which may allocate.
part = register_jitable(**_OPTIONS, **AS_PART)
