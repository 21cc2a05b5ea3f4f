"""Normalization: any picture to an ink plane of a fixed size, and distortions for training."""

from typing import TYPE_CHECKING

from ocrpipe.runtime.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.normalize.binarize import Binarize
    from ocrpipe.normalize.distort import Distort
    from ocrpipe.normalize.dots import DropDots
    from ocrpipe.normalize.geometry import Linear, Moments
    from ocrpipe.normalize.ink import Ink
    from ocrpipe.normalize.jitter import Jitter
    from ocrpipe.normalize.picture import PictureView

__all__ = ["Binarize", "Distort", "DropDots", "Ink", "Jitter", "Linear", "Moments", "PictureView"]

__getattr__ = exports(
    __name__,
    {
        "Binarize": "binarize",
        "Distort": "distort",
        "DropDots": "dots",
        "Ink": "ink",
        "Jitter": "jitter",
        "PictureView": "picture",
        "Linear": "geometry",
        "Moments": "geometry",
    },
)
