"""Image files, PDF pages and arrays: finding them, and decoding them to pictures."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.io.images.reading import read_picture

__all__ = ["read_picture"]

__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"reading": __all__})
