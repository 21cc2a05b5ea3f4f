"""Drawn images: characters from fonts and pens, on paper and before a camera."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.synth.specimens import Specimens, characters_of

__all__ = ["Specimens", "characters_of"]

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"specimens": __all__})
