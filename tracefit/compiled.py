"""The three ways in which a function is compiled.

None of them turns on fast-math, so every sum keeps its written order on every processor. All release
the GIL, because a Dask worker whose thread holds it stops sending heartbeats.
"""

from functools import partial

from numba.extending import register_jitable

from .kernel_cache import cached

#: Callable from Python, and cached on disk.
entry = partial(cached, nogil=True, error_model="numpy")

#: The same for code that allocates nothing. Without numba's runtime (`_nrt`), passing a tuple of arrays
#: costs no reference counting, which would otherwise outweigh the work.
kernel = partial(cached, nogil=True, error_model="numpy", _nrt=False)

#: A part of a kernel, merged into its caller. It allocates nothing, and is not meant to be called from Python.
step = register_jitable(error_model="numpy", _nrt=False, forceinline=True, no_cfunc_wrapper=True)
