"""The one way a hot loop is compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Number = TypeVar("Number", bound=Any)
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorize, short of assuming that no value is NaN or infinite.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_uncached: list[str] = []


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cached on disk and with the GIL released.

    Kernels check no bounds: their callers check shapes first.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder can be written
        _uncached.append(function.__name__)
        return cast(Function, numba.njit(**options)(function))
    # Numba has no setting for this, and a full disk should cost the cache, not the run.
    with suppress(AttributeError):
        compiled._cache.save_overload = _ignoring_os_errors(compiled._cache.save_overload)
    return cast(Function, compiled)


def can_cache() -> bool:
    return not _uncached


def _ignoring_os_errors(function: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: object) -> None:
        with suppress(OSError):
            function(*arguments)

    return attempt


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel inside the block is not found in the cache."""
    pending = [announce]

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


# One vector instruction each. `max` and `min` take three, for the sake of NaN.
@register_jitable
def larger(a: Number, b: Number) -> Number:
    return a if a > b else b


@register_jitable
def smaller(a: Number, b: Number) -> Number:
    return a if a < b else b
