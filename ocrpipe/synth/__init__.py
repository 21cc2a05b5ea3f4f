"""Drawn images: characters from fonts and pens, on paper and before a camera."""

from typing import TYPE_CHECKING

from ocrpipe.runtime.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.synth.specimens import Specimens, characters_of

__all__ = ["Specimens", "characters_of"]

__getattr__ = exports(__name__, dict.fromkeys(__all__, "specimens"))
