"""Timing work without the pauses in which a kernel is compiled or loaded."""

import time
from contextlib import ExitStack
from typing import Self

from numba.core import event


class Stopwatch(ExitStack):
    """After its block, `seconds` is what the same work would take a second time."""

    seconds = 0.0

    def __enter__(self) -> Self:
        started, pauses = time.perf_counter(), _Pauses()

        def stop() -> None:
            self.seconds = time.perf_counter() - started - pauses.seconds

        self.callback(stop)
        self.enter_context(event.install_listener("numba:compiler_lock", pauses))
        return self


class _Pauses(event.Listener):
    """Adds up the time in which any thread holds or awaits the compiler's lock."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0

    def on_start(self, event: object) -> None:
        if not self._depth:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, event: object) -> None:
        if self._depth == 1:
            self.seconds += time.perf_counter() - self._since
        self._depth = max(self._depth - 1, 0)  # it may have been taken before this listened
