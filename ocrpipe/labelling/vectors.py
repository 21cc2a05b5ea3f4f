"""Each character of a pile as a vector: its gradient features, beside the shipped network's."""

from collections.abc import Callable, Sequence

import numpy as np

from ocrpipe.characters.sample import Sample
from ocrpipe.features.network import NetworkFeatures
from ocrpipe.features.projection import PCA
from ocrpipe.normalize.ink import Ink, Polarity
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats, Ints, Picture
from ocrpipe.runtime.parallel import thread_stream

_COMPONENTS, _FITTED_ON, _INK_SAMPLES, _BLOCK = 200, 5000, 200, 64


def vectors_of(
    count: int, pictures_at: Callable[[Ints], Sequence[Picture]], polarity: Polarity | None
) -> Floats:
    """(count, components), each of length 1. Only a few pictures are in memory at a time."""
    order = np.random.default_rng(0).permutation(count)
    ink = Ink(polarity=polarity or "auto").fit(pictures_at(order[:_INK_SAMPLES]))
    members = load_pipeline("default").branch.classifier.members

    def features_of(pictures: Sequence[Picture]) -> list[Floats]:
        planes, views, _ = Sample.of(ink, pictures, polarity=polarity, training=True)
        gradients = np.hstack([each.describe(planes) for each in members])
        return [gradients, NetworkFeatures().transform(views)]

    blocks = [order[start : start + _BLOCK] for start in range(0, count, _BLOCK)]
    features = thread_stream(
        features_of, map(pictures_at, progress.track(blocks, "Looking at the images"))
    )
    first = [next(features) for _ in blocks[: _FITTED_ON // _BLOCK]]
    kinds = [np.concatenate(each) for each in zip(*first, strict=True)]
    # Both kinds of feature get the same total variance.
    scales = [1 / max(float(each.var(axis=0).sum()) ** 0.5, 1e-6) for each in kinds]

    def joined(parts: Sequence[Floats]) -> Floats:
        return np.hstack(
            [part * np.float32(scale) for part, scale in zip(parts, scales, strict=True)]
        )

    projection = PCA(components=_COMPONENTS).fit(fitted_on := joined(kinds))
    projected = [
        projection.transform(fitted_on),
        *(projection.transform(joined(each)) for each in features),
    ]
    vectors = np.concatenate(projected)[np.argsort(order)]
    # A last component gives a direction to a picture that is the very mean, as in a pile of copies.
    vectors = np.hstack([vectors, np.full((count, 1), 1e-3, np.float32)])
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), np.float32)
