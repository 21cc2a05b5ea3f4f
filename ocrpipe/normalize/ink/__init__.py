"""The `ink` step, which decides by rules what is ink. What it cannot read goes to `picture`."""

from typing import TYPE_CHECKING

from ocrpipe.runtime.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.normalize.ink.step import Ink, Pictures, Polarity

__all__ = ["Ink", "Pictures", "Polarity"]

__getattr__ = exports(__name__, dict.fromkeys(__all__, "step"))
