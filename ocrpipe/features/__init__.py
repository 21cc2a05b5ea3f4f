"""Features: ink planes to vectors, and projections of those."""

from typing import TYPE_CHECKING

from ocrpipe.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.features.gradient import Gradient
    from ocrpipe.features.pixels import Pixels
    from ocrpipe.features.projection import PCA
    from ocrpipe.features.proportions import Proportions

__all__ = ["PCA", "Gradient", "Pixels", "Proportions"]

__getattr__ = exports(
    __name__,
    {"Gradient": "gradient", "PCA": "projection", "Pixels": "pixels", "Proportions": "proportions"},
)
