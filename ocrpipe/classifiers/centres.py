"""Prototypes that start at the centres of each class's samples."""

import numpy as np

from ocrpipe.classifiers.codebook import Codebook, members_of_classes, nearest
from ocrpipe.runtime.arrays import Floats, Ints

_KMEANS_ROUNDS = 10


def class_means(X: Floats, y: Ints) -> Codebook:
    """One prototype for each class, at the mean of its samples."""
    means = [X[members].mean(axis=0, dtype=np.float64) for members in members_of_classes(y)]
    return Codebook(np.array(means, np.float32), np.arange(len(means)))


def scattered_means(X: Floats, y: Ints, count: int, rng: np.random.Generator) -> Codebook:
    """Each class's mean `count` times, nudged towards random samples so that they can part."""
    means = class_means(X, y)
    if count == 1:
        return means
    chosen = np.concatenate([rng.permutation(members)[:count] for members in members_of_classes(y)])
    origins = means.vectors[y[chosen]]
    return Codebook(origins + np.float32(0.1) * (X[chosen] - origins), y[chosen])


def class_clusters(X: Floats, y: Ints, count: int, rng: np.random.Generator) -> Codebook:
    """`count` k-means centres of each class; a smaller class gives its samples."""
    if count == 1:
        return class_means(X, y)
    centres = [_kmeans(X[members], count, rng) for members in members_of_classes(y)]
    classes = np.repeat(np.arange(len(centres)), [len(part) for part in centres])
    return Codebook(np.concatenate(centres), classes)


def _kmeans(X: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Lloyd's rounds are ours because the sums of scikit-learn's depend on its threads' timing."""
    from sklearn.cluster import kmeans_plusplus

    if len(X) <= count:
        return X
    centres: Floats = kmeans_plusplus(X, count, random_state=int(rng.integers(2**31)))[0]
    for _ in range(_KMEANS_ROUNDS):
        membership = (nearest(X, centres) == np.arange(count)[:, None]).astype(np.float32)
        sizes = membership.sum(axis=1, keepdims=True)
        np.divide(membership @ X, sizes, out=centres, where=sizes > 0)
    return centres
