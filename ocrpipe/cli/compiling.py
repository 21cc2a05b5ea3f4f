"""A progress bar for the pauses in which kernels are compiled."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, TypeAlias

from ocrpipe.runtime import progress
from ocrpipe.runtime.kernels import count_ready, during_compilation

Work: TypeAlias = Literal["reading", "training", "everything"]

USUAL_KERNELS: dict[Work, int] = {"reading": 18, "training": 37, "everything": 68}
"""Which kernels a run needs shows only as it goes, so the time left is an estimate."""
_IDLE = 1.5  # seconds without compiling, after which the bar goes


class _Bar:
    def __init__(self, total: int) -> None:
        self._total, self._lock, self._stack = total, threading.Lock(), ExitStack()
        self._advance: progress.Advance | None = None
        self._timer: threading.Timer | None = None
        self._shown = self._depth = 0

    def start(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._advance is None:
                self._advance = self._stack.enter_context(progress.task("Compiling", self._total))
                self._shown = 0
            self._depth += 1
            ready = min(count_ready(), self._total - 1)
            self._advance(ready - self._shown)
            self._shown = ready

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._timer = threading.Timer(_IDLE, self.close)
                self._timer.start()

    def close(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            self._stack.close()
            self._advance = None


@contextmanager
def compiling_shown(work: Work) -> Iterator[None]:
    """Show a bar whenever the block compiles."""
    bar = _Bar(USUAL_KERNELS[work])
    try:
        with during_compilation(lambda _: bar.start(), bar.end):
            yield
    finally:
        bar.close()
