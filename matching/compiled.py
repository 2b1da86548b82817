"""How this package's functions are compiled: no fast-math, so sums keep their order, and no GIL."""

from numba import njit
from numba.extending import register_jitable

#: Callable from Python, and cached on disk.
entry = njit(cache=True, nogil=True, error_model="numpy")

#: A part of a hot loop, merged into its caller. It allocates nothing, so it needs no reference counting.
step = register_jitable(error_model="numpy", _nrt=False, forceinline=True, no_cfunc_wrapper=True)
