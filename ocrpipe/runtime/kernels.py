"""The one way a hot loop is compiled."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from ocrpipe.runtime.forks import hold_while_forking
from ocrpipe.runtime.kernel_cache import KernelCache
from ocrpipe.runtime.kernel_parts import Kernel, KernelCompiler

Number = TypeVar("Number", bound=Any)
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorize, short of assuming that no value is NaN or infinite.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

_kernels: list[Kernel] = []

hold_while_forking(global_compiler_lock._lock)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cached on disk and with the GIL released.

    Kernels check no bounds: their callers check shapes first.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # no C code calls a kernel
    compiled = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled.__class__ = Kernel  # Numba has a setting for neither
        compiled._cache = KernelCache(function)
        _kernels.append(compiled)
    return cast(Function, compiled)


def on_first_compilation(announce: Callable[[bool], None]) -> AbstractContextManager[None]:
    """Call `announce` once if a kernel is not found in the cache, with whether it will be kept."""
    pending = [announce]

    def on_start(started: Any) -> None:
        if pending:
            pending.pop()(started.data["dispatcher"]._cache.cache_path is not None)

    return during_compilation(on_start, lambda: None)


@contextmanager
def during_compilation(
    on_start: Callable[[Any], None], on_end: Callable[[], None]
) -> Iterator[None]:
    """Call these around the compilation of each kernel or part; the first gets Numba's event."""

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            on_start(event)

        def on_end(self, event: object) -> None:
            on_end()

    with event.install_listener("numba:compile", Listener()):
        yield


def count_ready() -> int:
    """How many kernels this process has compiled or loaded, each for each kind of arguments."""
    return sum(len(each.overloads) for each in _kernels)


# One vector instruction each. `max` and `min` take three, for the sake of NaN.
@register_jitable
def larger(a: Number, b: Number) -> Number:
    """The larger of two numbers, neither of which is NaN."""
    return a if a > b else b


@register_jitable
def smaller(a: Number, b: Number) -> Number:
    """The smaller of two numbers, neither of which is NaN."""
    return a if a < b else b
