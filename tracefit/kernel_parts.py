"""A quicker way to compile functions that only kernels call.

numba optimises every function and makes machine code of it, and then does both again within each caller, at every
depth. A part is only translated here, and is linked and optimised once, within the kernel that uses it.

This rests on numba's internals, so a version that has not been tried compiles parts in its own way.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

#: Raise the second once `make test-versions` passes with it.
TRIED = (0, 62), (0, 68)
#: These are for closures and for expressions on whole arrays, which no kernel has.
UNUSED_PASSES = ("inline_closure_likes", "nopython_rewrites")


class _NoEnvironment:
    """The code generator, less the pointer to Python objects that it writes into machine code."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        """Just enough to shrink it. The whole kernel is optimised afterwards."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder()
        passes: Any = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)


class _PartLibrary(_KernelLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEnvironment(self._codegen)

    def finalize(self) -> None:
        """Without the copy of all that it calls, which numba would make again at every depth."""
        self._finalized = True

    def _alone(self) -> llvm.ModuleRef:
        return super()._get_module_for_linking()

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        """With all that it calls. Callers come first, for the linker drops a function that nothing needs yet."""
        _, *called = reversed(_callees_first(self, {}))
        whole = self._alone().clone()
        for library in called:
            own = library._alone() if isinstance(library, _PartLibrary) else library._get_module_for_linking()
            whole.link_in(own, preserve=True)
        return whole

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _PartLibrary) else ():
            _callees_first(callee, found)
        found[library] = None
    return found


class _PartCompiler(Compiler):
    library: Any = _PartLibrary

    def define_pipelines(self) -> Any:
        state: Any = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [one for one in pipeline.passes if one[0].name() not in UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(_PartCompiler):
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        """What numba compiles on the way, such as `np.zeros` for each type, is a part too. We hold its lock."""
        state: Any = self.state
        generator = state.targetctx.codegen()
        rtsys.initialize(state.targetctx)  # the one library that is called by address
        before, generator._library_class = generator._library_class, _PartLibrary
        try:
            return super().compile_extra(function)
        finally:
            generator._library_class = before


_tried = TRIED[0] <= numba.version_info.short <= TRIED[1]
#: Options for `numba.njit`.
AS_PART = {"pipeline_class": _PartCompiler} if _tried else {}
AS_KERNEL = {"pipeline_class": _KernelCompiler} if _tried else {}
