"""Labels that correct those which other data sets give the same images."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ocrpipe.errors import counted
from ocrpipe.io.datasets.dataset import Dataset
from ocrpipe.io.images.reading import ImageSource, Page
from ocrpipe.io.images.sources import pages_of


def corrected(parts: Sequence[Dataset], correction: Dataset) -> tuple[list[Dataset], Dataset]:
    """`parts` with the labels of `correction`, and the images that it alone has.

    An image then occurs once, with its first writer. An empty label takes it out.
    """
    keys, part_keys = _identities(correction, parts)
    labels = {key: label for key, label in zip(keys, correction.labels, strict=True) if key}
    matched = labels.keys() & chain.from_iterable(part_keys)
    new_parts, changed = [], 0
    for part, own in zip(parts, part_keys, strict=True):
        new = [
            _merged(label, labels[key]) if key in labels else label
            for key, label in zip(own, part.labels, strict=True)
        ]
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


def _merged(label: Any, correction: Any) -> Any:
    """A page of a form keeps the true values that the correction lacks."""
    return {**label, **correction} if isinstance(label, Mapping) and correction else correction


def _identities(
    correction: Dataset, parts: Sequence[Dataset]
) -> tuple[list[Hashable], list[list[Hashable]]]:
    """An image is known by its file. If that is not among the others, it is known by its pixels.

    So a correction still holds when the data have been moved, renamed or copied.
    """
    keys, part_keys = (
        list(map(_file_of, correction.images)),
        [list(map(_file_of, p.images)) for p in parts],
    )
    shared = set(keys).intersection(chain.from_iterable(part_keys)) - {None}
    are_pages = any(
        isinstance(label, Mapping) for label in correction.labels
    )  # too costly to decode
    if parts and not are_pages and not shared.issuperset(keys):
        for dataset, own in zip([correction, *parts], [keys, *part_keys], strict=True):
            rows = [at for at, key in enumerate(own) if key not in shared]
            for entry, picture in pages_of([dataset.images[at] for at in rows]):
                is_whole = entry.page is None or isinstance(dataset.images[rows[entry.index]], Page)
                if picture is not None and is_whole and picture.min() < picture.max():
                    own[rows[entry.index]] = picture.shape, hash(picture.tobytes())
    return keys, part_keys


def _file_of(image: ImageSource) -> Hashable:
    if type(image) is str or isinstance(image, Page):
        return os.path.realpath(image), getattr(image, "number", 0)
    return None
