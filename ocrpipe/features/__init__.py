"""Features: ink planes to vectors, and projections of those."""

from typing import TYPE_CHECKING

import lazy_loader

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

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "gabor": ["Gabor"],
        "gradient": ["Gradient"],
        "masks": ["GaussianMasks", "LearnedMasks"],
        "network": ["NetworkFeatures"],
        "pixels": ["Pixels"],
        "projection": ["LDA", "PCA"],
        "proportions": ["Proportions"],
        "structure": ["Structure"],
    },
)
