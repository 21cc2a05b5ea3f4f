"""Stages' outputs, kept for the folds of a training and the pipelines of a comparison."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from ocrpipe.runtime.stopwatch import Stopwatch

Output = TypeVar("Output")


class _Entry(NamedTuple):
    output: Any
    seconds: float


class StageCache:
    """Computes each output once. If it `is_shared`, several pipelines use it one after another.

    `seconds_saved` is how long the present pipeline would have taken for what earlier ones left.
    """

    def __init__(self, is_shared: bool = False) -> None:
        self.is_shared, self.seconds_saved = is_shared, 0.0
        self._entries: dict[str, _Entry] = {}
        self._earlier: dict[str, _Entry] = {}

    def get(self, key: str, compute: Callable[[], Output]) -> Output:
        """`key` must name all that the output depends on."""
        if key not in self._entries:
            if key in self._earlier:
                self._entries[key] = self._earlier[key]
                self.seconds_saved += self._earlier[key].seconds
            else:
                with Stopwatch() as stopwatch:
                    computed = compute()
                self._entries[key] = _Entry(computed, stopwatch.seconds)
        output: Output = self._entries[key].output
        return output

    def next_pipeline(self) -> None:
        """Keep only what the last one used, so that memory does not grow with their number."""
        self._earlier, self._entries, self.seconds_saved = self._entries, {}, 0.0
