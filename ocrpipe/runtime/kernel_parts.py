"""Kernels that are called by other kernels.

Numba gives each its own Python wrapper and machine code, though its caller links the LLVM code in
and optimizes and translates all of it again. For a part, we stop at the LLVM code.
"""

from typing import Any

from numba.core import codegen, compiler, registry, types


class _NoEngine:
    """The code generator, but for its step that writes into machine code."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: object) -> None:
        pass


class _ForLinking(codegen.JITCodeLibrary):
    """LLVM code that is optimized and translated only as a part of its callers."""

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class Kernel(registry.CPUDispatcher):
    """Python calls this; another kernel that names it gets its `part`."""

    part: Any = None

    @property
    def _numba_type_(self) -> Any:
        if self.part is None:
            options = self.targetoptions | {"no_cpython_wrapper": True}
            self.part = registry.CPUDispatcher(
                self.py_func, targetoptions=options, pipeline_class=_PartCompiler
            )
        return types.Dispatcher(self.part)
