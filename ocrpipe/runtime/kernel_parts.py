"""Kernels that are called by other kernels.

Numba gives each its own Python wrapper and machine code, though its caller links the LLVM code in
and optimizes and translates all of it again. For such a part, and for Numba's own helpers such as
`max` and `np.empty`, we stop at the LLVM code.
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


class _Library(codegen.JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that Python calls runs once a batch, so it is not worth optimizing."""
        for function in module.functions:
            if function.name.startswith("_ZN7cpython") and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Numba sets up the passes anew for each mere declaration, too."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _ForLinking(_Library):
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


class KernelCompiler(compiler.Compiler):
    """Makes machine code of a kernel alone, and not of the parts and helpers that it calls."""

    def compile_extra(self, func: Any) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = _Library(generator, func.__qualname__)
        self.state.library.enable_object_caching()
        # Numba's lock is held, so no other compilation sees this.
        usual, generator._library_class = generator._library_class, _ForLinking
        try:
            return super().compile_extra(func)
        finally:
            generator._library_class = usual


class Kernel(registry.CPUDispatcher):
    """Python calls this; another kernel that names it gets its `part`."""

    part: Any = None

    @property
    def _numba_type_(self) -> Any:
        if self.part is None:
            options = self.targetoptions | {"no_cpython_wrapper": True}
            self.part = registry.CPUDispatcher(self.py_func, targetoptions=options)
        return types.Dispatcher(self.part)
