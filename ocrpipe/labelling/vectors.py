"""Each character of a pile as a vector: its gradient features, beside the shipped network's.

The directions in which a distorted copy differs from its original say little about the class, so
they are shrunk. That takes no labels.
"""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from ocrpipe.characters.sample import Sample
from ocrpipe.features.network import NetworkFeatures
from ocrpipe.features.projection import PCA
from ocrpipe.normalize.distort import Distort
from ocrpipe.normalize.ink import Ink, Polarity
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats, Ints, Picture
from ocrpipe.runtime.parallel import thread_stream

_COMPONENTS, _FITTED_ON, _INK_SAMPLES, _BLOCK = 200, 4000, 200, 64
_RIDGE = 2  # in mean variances of the distortions


def vectors_of(
    count: int, pictures_at: Callable[[Ints], Sequence[Picture]], polarity: Polarity | None
) -> Floats:
    """(count, components), each of length 1. Only a few pictures are in memory at a time."""
    order = np.random.default_rng(0).permutation(count)
    ink = Ink(polarity=polarity or "auto").fit(pictures_at(order[:_INK_SAMPLES]))
    members, fitted_on = load_pipeline("default").branch.classifier.members, _FITTED_ON // _BLOCK

    def features_of(block: tuple[int, Sequence[Picture]]) -> list[Floats]:
        """The gradients and the network's; in the first blocks, those of distorted copies too."""
        number, pictures = block
        planes, views, _ = Sample.of(ink, pictures, polarity=polarity, training=True)
        versions = [(planes, views)]
        if number < fitted_on:
            jitter = Jitter(inverted=0, random_state=number)
            versions.append(
                (Distort(random_state=number).transform(planes), jitter.transform(views))
            )
        return [
            features
            for planes, views in versions
            for features in (
                np.hstack([each.describe(planes) for each in members]),
                NetworkFeatures().transform(views),
            )
        ]

    blocks = [order[start : start + _BLOCK] for start in range(0, count, _BLOCK)]
    features = thread_stream(
        features_of, enumerate(map(pictures_at, progress.track(blocks, "Looking at the images")))
    )
    first = [next(features) for _ in blocks[:fitted_on]]
    project = _projection(*(np.concatenate(each) for each in zip(*first, strict=True)))
    projected = [project(np.hstack(each[:2])) for each in chain(first, features)]
    vectors = np.concatenate(projected)[np.argsort(order)]
    # A last component gives a direction to a picture that is the very mean, as in a pile of copies.
    vectors = np.hstack([vectors, np.full((count, 1), 1e-3, np.float32)])
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), np.float32)


def _projection(
    gradients: Floats, network: Floats, *distorted: Floats
) -> Callable[[Floats], Floats]:
    """Both kinds of feature get the same total variance, before distortions are whitened."""
    kinds = gradients, network
    spreads = [np.full(each.shape[1], max(each.var(axis=0).sum() ** 0.5, 1e-3)) for each in kinds]
    scale, plain = 1 / np.concatenate(spreads), np.hstack(kinds)
    changes = (np.hstack(distorted) - plain) * scale
    variances, directions = np.linalg.eigh(changes.T @ changes)
    shrinking = (1 + variances.clip(0) / max(_RIDGE * variances.mean(), 1e-12)) ** -0.5
    whitening = (scale[:, None] * directions * shrinking).astype(np.float32)
    pca = PCA(components=_COMPONENTS).fit(plain @ whitening)
    return lambda features: pca.transform(features @ whitening)
