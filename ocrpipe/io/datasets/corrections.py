"""Labels that correct those which other data sets give the same images."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ocrpipe.errors import counted
from ocrpipe.io.datasets.dataset import Dataset
from ocrpipe.io.images.reading import ImageSource, Page


def corrected(parts: Sequence[Dataset], correction: Dataset) -> tuple[list[Dataset], Dataset]:
    """`parts` with the labels of `correction`, and the images that it alone has.

    An image then occurs once, with its first writer. An empty label takes it out.
    """
    keys = list(map(_identity, correction.images))
    labels = {key: label for key, label in zip(keys, correction.labels, strict=True) if key}
    matched: set[Hashable] = set()
    new_parts, changed = [], 0
    for part in parts:
        own = list(map(_identity, part.images)) if labels else [None] * len(part)
        matched |= labels.keys() & own
        new = [labels.get(key, label) for key, label in zip(own, part.labels, strict=True)]
        changed += sum(before != after for before, after in zip(part.labels, new, strict=True))
        part = replace(part, labels=new)
        new_parts.append(part if all(new) else part.take(np.flatnonzero(list(map(bool, new)))))
    kept = [at for at, key in enumerate(keys) if key not in matched and correction.labels[at]]
    rest = correction if len(kept) == len(correction) else correction.take(kept)
    if matched:
        note = (
            f"{correction.name} has {counted(len(matched), 'image')} that other data have too. Its"
            f" labels hold, and {changed:,} of them differ."
        )
        rest = replace(rest, notes=[*rest.notes, note])
    return new_parts, rest


def _identity(image: ImageSource) -> Hashable:
    """The same for one file however it is named, and for equal arrays; None for all else."""
    if isinstance(image, np.ndarray):
        return image.shape, hash(image.tobytes())
    if type(image) is str or isinstance(image, Page):
        return os.path.realpath(image), getattr(image, "number", 0)
    return None
