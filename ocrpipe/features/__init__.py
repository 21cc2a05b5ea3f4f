"""Features: ink planes to vectors, and projections of those."""

from typing import TYPE_CHECKING

from ocrpipe.runtime.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.features.gabor import Gabor
    from ocrpipe.features.gradient import Gradient
    from ocrpipe.features.masks import GaussianMasks, LearnedMasks
    from ocrpipe.features.network import NetworkFeatures
    from ocrpipe.features.pixels import Pixels
    from ocrpipe.features.projection import LDA, PCA
    from ocrpipe.features.proportions import Proportions
    from ocrpipe.features.structure import Structure

__all__ = [
    "LDA",
    "PCA",
    "Gabor",
    "GaussianMasks",
    "Gradient",
    "LearnedMasks",
    "NetworkFeatures",
    "Pixels",
    "Proportions",
    "Structure",
]

__getattr__ = exports(
    __name__,
    {
        "Gabor": "gabor",
        "GaussianMasks": "masks",
        "LDA": "projection",
        "LearnedMasks": "masks",
        "Structure": "structure",
        "Gradient": "gradient",
        "NetworkFeatures": "network",
        "PCA": "projection",
        "Pixels": "pixels",
        "Proportions": "proportions",
    },
)
