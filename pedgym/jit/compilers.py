"""numba's compiler, adjusted so that kernels compile in half the time.

This leans on numba's internals, so `gate` uses it only with the versions that it was tried on.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, MakeFunctionToJitFunction


class _LeanCompiler(Compiler):
    """Leaves out the passes for closures and array expressions, which kernels do not have."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        idle = InlineClosureLikes, MakeFunctionToJitFunction, NopythonRewrites
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in idle]
        pipeline.finalize()
        return [pipeline]


class KernelCompiler(_LeanCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.noalias = True  # a write to one array forces no new read of another
        self.state.library = _KernelCode(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        collects = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects that live to its end
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                if (
                    not gc.get_freeze_count()
                ):  # they then count as old, and are not searched at once
                    gc.freeze()
                    gc.unfreeze()
                gc.enable()


class PartCompiler(_LeanCompiler):
    """Stops short of machine code. A part only ever runs inlined, and is optimised there."""

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _PartCode(context.codegen(), function.__name__)
        result = super().compile_extra(function)
        handle = [].clear  # callers look a part up by its entry point; any new built-in will do
        context.insert_user_function(handle, result.fndesc, [result.library])
        return result._replace(entry_point=handle)


class _KernelCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Lightly. All of LLVM's passes run later, on the whole kernel."""
        module.data_layout = self.codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self.codegen._function_pass_manager(opt=1)
                passes.run(function, builder)


class _PartCode(_KernelCode):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
