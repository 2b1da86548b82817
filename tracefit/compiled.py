"""The four ways in which a function is compiled.

None of them turns on fast-math, so every sum keeps its written order on every processor. All release
the GIL, because a Dask worker whose thread holds it stops sending heartbeats.
"""

from functools import partial

from numba.extending import register_jitable

from .kernel_cache import cached
from .kernel_parts import AS_KERNEL, AS_PART

#: Callable from Python, and cached on disk.
entry = partial(cached, **AS_KERNEL, nogil=True, error_model="numpy", no_cfunc_wrapper=True)

#: The same for code that allocates nothing. Without numba's runtime (`_nrt`), passing a tuple of arrays
#: costs no reference counting, which would otherwise outweigh the work.
kernel = partial(cached, **AS_KERNEL, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)

#: A part of a kernel, merged into its caller. It allocates nothing, and is not meant to be called from Python.
step = register_jitable(**AS_PART, error_model="numpy", _nrt=False, forceinline=True, no_cfunc_wrapper=True)

#: A part of an `entry`, which may allocate.
part = register_jitable(**AS_PART, error_model="numpy", no_cfunc_wrapper=True)
