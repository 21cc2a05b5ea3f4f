"""Checksums of a model's training images, to tell when it is tested on those same images."""

import os
import zlib
from dataclasses import replace

import numpy as np

from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.images.sources import Document, pages_in
from ocrpipe.pipeline.model import Model
from ocrpipe.runtime.arrays import Ints

_MOST_KEPT, _MOST_CHECKED = 5000, 1000
_BYTES_READ = 1 << 16
_FEWEST_MATCHES = 3  # one may be chance


def remembering(model: Model, dataset: Dataset) -> Model:
    """A copy of `model` that keeps checksums of `dataset`, beside any that it had."""
    seen = np.union1d(model.provenance.image_checksums, _checksums(dataset, _MOST_KEPT))
    return replace(model, provenance=replace(model.provenance, image_checksums=seen))


def about_overlap(model: Model, dataset: Dataset) -> list[str]:
    """A note if `dataset` holds files or arrays that `model` trained on."""
    if not len(seen := model.provenance.image_checksums):
        return []
    known = np.isin(_checksums(dataset, _MOST_CHECKED), seen)
    if not known.any() or (known.sum() < _FEWEST_MATCHES and not known.all()):
        return []
    return [
        f"{dataset.name or 'The data'} holds images that the model trained on, so these figures "
        "and any promised error rate are too good. Use images that are new to it."
    ]


def unseen_rows(model: Model, dataset: Dataset) -> Ints:
    """Those of the images that `model` is known not to have trained on."""
    if not len(seen := model.provenance.image_checksums):
        return np.arange(len(dataset))
    is_seen = np.isin([zlib.crc32(_content(image)) for image in dataset.images], seen)
    if len(seen) >= _MOST_KEPT and is_seen.sum() >= _FEWEST_MATCHES:
        return np.arange(0)  # it trained on some of these, and remembers only a sample
    return np.flatnonzero(~is_seen)


def _checksums(dataset: Dataset, most: int) -> Ints:
    rows = np.random.default_rng(0).permutation(len(dataset))[:most].tolist()
    contents = filter(None, (_content(dataset.images[row]) for row in rows))
    return np.unique(np.array(list(map(zlib.crc32, contents)), np.uint32))


def _content(image: object) -> bytes:
    if isinstance(image, Document):
        return _content(pages_in(image)[0])
    if isinstance(image, np.ndarray):
        return image.tobytes()
    if not (isinstance(image, str | os.PathLike) and os.path.isfile(image)):
        return b""
    try:
        with open(image, "rb") as file:
            # A header, such as a colour profile, may be the same in every file.
            file.seek(max(os.path.getsize(image) - _BYTES_READ, 0))
            return file.read() + (b"%d" % image.number if isinstance(image, Page) else b"")
    except OSError:
        return b""
