"""Cutting labelled data into folds. Every held-out answer and figure takes its folds from here."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.runtime.arrays import Ints

NEVER = -1

_FEWEST_WRITERS = 3
_MOST_NEVER_HELD_OUT = 0.2  # beyond this share, the writers evidently wrote different classes


def assign_folds(y: Ints, writers: Sequence[str] | Ints | None, folds: int, seed: int) -> Ints:
    """Each sample's fold, or `NEVER` where holding it out would empty its class.

    A writer's samples stay together, since a model will meet new writers. Where the writers are too
    few for that, or each wrote other classes, every class is dealt out evenly instead. For samples
    that have no classes, such as fields and pages, `y` is all zeros.
    """
    rng = np.random.default_rng(seed)
    if writers is not None:
        names, writer = np.unique(writers, return_inverse=True)
        if len(names) >= min(folds, _FEWEST_WRITERS):
            fold = _sparing_classes((rng.permutation(len(names)) % folds)[writer], y)
            if (fold == NEVER).mean() < _MOST_NEVER_HELD_OUT:
                return fold
    shuffled = rng.permutation(len(y))
    fold = np.empty(len(y), np.int64)
    fold[shuffled[np.argsort(y[shuffled], kind="stable")]] = np.arange(len(y)) % folds
    return _sparing_classes(fold, y)


def all_folds(folds: Ints) -> list[int]:
    """The numbers of those that have images."""
    return list(np.unique(folds[folds >= 0]).tolist())


def of_each_class(rows: Ints, y: Ints, most: int) -> Ints:
    """The first `most` of `rows` in each class."""
    rows = rows[np.argsort(y[rows], kind="stable")]
    rank_in_class = np.arange(len(rows)) - np.searchsorted(y[rows], y[rows])
    return rows[rank_in_class < most]


def _sparing_classes(fold: Ints, y: Ints) -> Ints:
    counts = np.zeros((y.max() + 1, fold.max() + 1), np.int64)
    np.add.at(counts, (y, fold), 1)
    return np.where(counts[y, fold] == counts.sum(axis=1)[y], NEVER, fold)
