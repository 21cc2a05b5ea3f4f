"""Normalization: any picture to an ink plane of a fixed size, and distortions for training."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.normalize.binarize import Binarize
    from ocrpipe.normalize.distort import Distort
    from ocrpipe.normalize.dots import DropDots
    from ocrpipe.normalize.geometry import Linear, Moments
    from ocrpipe.normalize.ink import Ink
    from ocrpipe.normalize.jitter import Jitter
    from ocrpipe.normalize.picture import PictureView

__all__ = ["Binarize", "Distort", "DropDots", "Ink", "Jitter", "Linear", "Moments", "PictureView"]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "binarize": ["Binarize"],
        "distort": ["Distort"],
        "dots": ["DropDots"],
        "geometry": ["Linear", "Moments"],
        "ink": ["Ink"],
        "jitter": ["Jitter"],
        "picture": ["PictureView"],
    },
)
