"""What each built-in model learns from, and the held-out images that calibrate it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common import load, per_class, split
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.normalize import Distort, Ink
from ocrpipe.planes import Planes
from ocrpipe.synth import Specimens
from ocrpipe.synth.decoys import decoys
from tools import fonts, rescan
from tools.sample_images import FOLDER as SAMPLES

_DECOYS = 36_000
_CHINESE = [chr(code) for code in range(0x4F00, 0x9F00, 53)]
_ARABIC = "بتثجخذزسشصضطظغفقكني"
_CONTINENTAL_SHARE = {"1": 0.5, "7": 0.5, "6": 0.15}


@dataclass(frozen=True)
class Source:
    """A part of a data set: at most `most` images a class, of which one in `folds` is held out."""

    name: str
    part: str
    most: int
    folds: int | None


@dataclass(frozen=True)
class Recipe:
    sources: Sequence[Source]
    rescans: int
    printed: int
    held_out_rescans: float = 0.15
    degraded: int = 0


RECIPES = {
    "digits": Recipe(
        # Wrong labels, in NIST's digits or left by a rescan, would rule out promising 0.1%.
        [Source("mnist", "train", 7000, 3), Source("nist-digits", "train", 7000, None)],
        55_000,
        10_000,
        held_out_rescans=0,
    ),
    "upper": Recipe(
        [Source("nist-upper", "train", 2000, 7), Source("nist-upper", "extra", 2200, 12)],
        35_000,
        14_000,
    ),
    "lower": Recipe(
        [Source("nist-lower", "train", 2000, 7), Source("nist-lower", "extra", 2200, 12)],
        35_000,
        14_000,
    ),
    "alphanumeric": Recipe(
        [
            Source("mnist", "train", 1000, 10),
            Source("nist-digits", "train", 1000, 10),
            *(
                Source(f"nist-{case}", part, 950, 10)
                for case in ("upper", "lower")
                for part in ("train", "extra")
            ),
        ],
        45_000,
        20_000,
    ),
    "arabic": Recipe([Source("ahcd", "train", 500, 10)], 10_000, 1500, degraded=18_000),
}


def training_and_held_out(folder: Path, recipe: Recipe) -> tuple[Dataset, Dataset]:
    rng = np.random.default_rng(0)
    parts = []
    for source in recipe.sources:
        data = per_class(_without_samples(load(folder, source.name, source.part)), source.most)
        parts.append(split(data, source.folds) if source.folds else (data, data.take([])))
    real, held_out = (_joined(side) for side in zip(*parts, strict=True))
    labels = sorted(set(real.labels))
    faces = fonts.find(fonts.LATIN if labels[0].isascii() else fonts.ARABIC)
    copies = -(-recipe.printed // (len(faces) * len(labels)))
    printed = Specimens(faces, labels, copies, size=48).dataset()
    training = [
        real,
        printed,
        _rescanned(real.take(rng.integers(len(real), size=recipe.rescans)), rng),
        _rescanned(printed.take(range(0, len(printed), 3)), rng, handwritten=False),
    ]
    if recipe.degraded:
        training.append(_degraded(real.take(rng.integers(len(real), size=recipe.degraded)), rng))
    # Each held-out image appears once, as it is or rescanned, so that the answers are independent.
    redrawn = rng.random(len(held_out)) < recipe.held_out_rescans
    plain, others = (held_out.take(np.flatnonzero(chosen)) for chosen in (~redrawn, redrawn))
    return _joined(training), _joined([plain, _rescanned(others, rng)])


def negatives(training: Dataset) -> Planes:
    """Decoys, and printed characters of other scripts that look like none of the model's."""
    rng = np.random.default_rng(1)
    sample = training.take(rng.integers(len(training), size=_DECOYS // 3))
    foreign = [Specimens(fonts.find(fonts.CHINESE), _CHINESE, 1, size=48).dataset()]
    if training.labels[0].isascii():
        foreign.append(Specimens(fonts.find(fonts.ARABIC), _ARABIC, 6, size=48).dataset())
    else:
        foreign.append(Specimens(fonts.find(fonts.LATIN), "ABEFHKMNRXZ", 1, size=48).dataset())
    scripts = _ink(_rescanned(_joined(foreign), rng, handwritten=False).images)
    bent = Distort(elastic=0.06).distort(scripts, rng)
    return Planes.join([decoys(_ink(sample.images), _DECOYS, rng), bent])


def _rescanned(data: Dataset, rng: np.random.Generator, handwritten: bool = True) -> Dataset:
    planes, images, labels = Ink().transform(list(data.images)), [], []
    for at in np.flatnonzero(~planes.blank):
        plane, label = rescan.enlarged(planes.plane(at)), data.labels[at]
        plain_stroke = label != "1" or planes.plane(at).sum() < 0.22 * len(planes.plane(at)) ** 2
        if (
            handwritten
            and plain_stroke
            and plane.max() > 0.6
            and rng.random() < _CONTINENTAL_SHARE.get(label, 0)
        ):
            plane, label = rescan.continental(plane, label, rng)
        images.append(rescan.rescanned(plane, rng))
        labels.append(label)
    return Dataset(images, labels)


def _degraded(data: Dataset, rng: np.random.Generator) -> Dataset:
    planes = Ink(clean_up=False).transform(list(data.images))
    inked = np.flatnonzero(~planes.blank)
    images = [rescan.degraded(rescan.enlarged(planes.plane(at)), rng) for at in inked]
    return Dataset(images, [data.labels[at] for at in inked])


def _ink(images: Sequence) -> Planes:
    planes = Ink().transform(list(images))
    return planes.take(np.flatnonzero(~planes.blank))


def _without_samples(data: Dataset) -> Dataset:
    """The images that the README tries the models on must be new to them."""
    samples = {
        (255 - read_picture(path)).tobytes() for path in load_dataset(SAMPLES / "test").images
    }
    return data.take(at for at, image in enumerate(data.images) if image.tobytes() not in samples)


def _joined(parts: Sequence[Dataset]) -> Dataset:
    images = [image for part in parts for image in part.images]
    return Dataset(images, [label for part in parts for label in part.labels])
