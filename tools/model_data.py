"""What each built-in model learns from, and the held-out images that calibrate it."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ocrpipe.characters.branches import as_pictures
from ocrpipe.io.datasets import Dataset
from ocrpipe.labels.alphabet import ABSENT_LABELS, Absence
from ocrpipe.normalize import Distort, Ink, PictureView
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Picture
from ocrpipe.synth import Specimens
from ocrpipe.synth.decoys import decoys
from ocrpipe.synth.sampling import one_of, sometimes
from ocrpipe.synth.scenes import character_scene
from tools import fonts
from tools.data_sets import parts, per_class
from tools.scenes import rescans
from tools.scenes.pools import Mix, character_pictures, character_views
from tools.scenes.sources import GlyphSources

_DECOYS = 30_000
_HELD_OUT_SCENES, _HELD_OUT_RESCANS, _HELD_OUT_JUNK = 6000, 1500, 500
_CAMERA_SHARE, _PLAIN_SHARE = 0.1, 0.25
_CHINESE = [chr(code) for code in range(0x4F00, 0x9F00, 53)]
_ARABIC = "بتثجخذزسشصضطظغفقكني"
_CONTINENTAL_SHARE = {"1": 0.4, "7": 0.4, "6": 0.15}


@dataclass(frozen=True)
class Recipe:
    """`sources` name data sets, each with the most images a class that the ink branch learns from.

    `scenes` is the mix that the picture branch learns from, in `rounds` of new ones. Each of
    `last_rounds` has a mix and a count of its own, and their networks are averaged. `foreign` are
    kinds of sources with those of their labels that look like none of the model's. `accented`
    names the kinds of source that write its letters with accents.
    """

    sources: Mapping[str, int]
    rescans: int
    printed: int
    scenes: Mix
    foreign: Mapping[str, str]
    scene_count: int = 70_000
    rounds: int = 1
    last_rounds: Sequence[tuple[Mix, int]] = ()
    filling: int = 6000
    degraded: int = 0
    circled: int = 0
    accented: Sequence[str] = ()
    calibrates_on: Sequence[str] = ()


_HAN_AND_KANA = "あおきさすせたなにぬねウオカキサチ四五六百万円年月時分東西南北京都道府県कखगघझ"
_NOT_LATIN = {"other_scripts": _HAN_AND_KANA + "ЖФШЩЮЯΞΨΩ", "arabic": _ARABIC}
RECIPES = {
    "digits": Recipe(
        {
            "mnist": 7000,
            "nist-digits": 6000,
            "swiss-digits": 800,
            "pendigits": 800,
            "optdigits": 300,
        },
        45_000,
        10_000,
        {"digits": 86, "crossed": 14},
        _NOT_LATIN | {"upper": "EFHKMNRWX", "lower": "hkmnw"},
        scene_count=170_000,
        rounds=2,
        last_rounds=[
            ({"ordinary_digits": 58, "pen_digits": 32, "crossed": 10}, 85_000),
            ({"ordinary_digits": 62, "pen_digits": 24, "crossed": 14}, 100_000),
        ],
        filling=24_000,
        circled=2500,
        # Wrong labels in NIST's digits would rule out promising 0.1%.
        calibrates_on=("mnist", "swiss-digits", "pendigits"),
    ),
    "upper": Recipe(
        {"nist-upper": 2900},
        30_000,
        14_000,
        {"upper": 89, "absent": 11},
        _NOT_LATIN,
        accented=["accented_upper"],
    ),
    "lower": Recipe(
        {"nist-lower": 2900},
        30_000,
        14_000,
        {"lower": 89, "absent": 11},
        _NOT_LATIN,
        accented=["accented_lower"],
    ),
    "alphanumeric": Recipe(
        {
            "mnist": 800,
            "nist-digits": 1300,
            "swiss-digits": 300,
            "nist-upper": 1750,
            "nist-lower": 1750,
        },
        40_000,
        20_000,
        {"digits": 22, "upper": 36, "lower": 32, "absent": 10},
        _NOT_LATIN,
        scene_count=90_000,
        filling=8000,
        accented=["accented_upper", "accented_lower"],
    ),
    "arabic": Recipe(
        {"ahcd": 500},
        10_000,
        1500,
        {"arabic": 88, "crossed": 12},
        {"other_scripts": _HAN_AND_KANA, "upper": "ABEFHKMNRXZ"},
        scene_count=45_000,
        filling=2000,
        degraded=18_000,
    ),
}


def handwriting(folder: Path, recipe: Recipe) -> Dataset:
    return _joined(
        [per_class(parts(folder, name)[0], most) for name, most in recipe.sources.items()]
    )


def for_ink(folder: Path, recipe: Recipe) -> Dataset:
    rng, real = np.random.default_rng(0), handwriting(folder, recipe)
    labels = sorted(set(real.labels))
    faces = fonts.find(fonts.LATIN if labels[0].isascii() else fonts.ARABIC)
    copies = -(-recipe.printed // (len(faces) * len(labels)))
    printed = Specimens(faces, labels, copies, size=48).dataset()
    training = [
        real,
        printed,
        _rescanned(real.take(rng.integers(len(real), size=recipe.rescans)), rng),
        _filling(real.take(rng.integers(len(real), size=recipe.filling)), rng),
        _rescanned(printed.take(range(0, len(printed), 3)), rng, handwritten=False),
    ]
    for source in (printed, printed, real) if recipe.circled else ():
        chosen = source.take(rng.integers(len(source), size=recipe.circled // 3))
        training.append(_redrawn(chosen, rescans.circled, rng))
    if recipe.degraded:
        training.append(
            _redrawn(
                real.take(rng.integers(len(real), size=recipe.degraded)), rescans.degraded, rng
            )
        )
    return _joined(training)


def for_pictures(folder: Path, recipe: Recipe, round: int) -> tuple[Planes, list[str]]:
    """Views of scenes, of some clean images, and of characters of other alphabets."""
    sources, rng = GlyphSources(folder), np.random.default_rng(2 + round)
    mix, count = [*[(recipe.scenes, recipe.scene_count)] * recipe.rounds, *recipe.last_rounds][
        round
    ]
    views, labels = character_views(sources, mix, count, round)
    real = handwriting(folder, recipe)
    clean, tight = (real.take(rng.permutation(len(real))[: count // 7]) for _ in "ab")
    others = foreign_scenes(sources, recipe, count // 30)
    accented = _accented(sources, recipe, count // 12, rng)
    # Mostly no character, so that the plain letter is the guess but never a sure one.
    guesses = [
        letter if sometimes(rng, _PLAIN_SHARE) else Absence.OTHER.label
        for letter in accented.labels
    ]
    more = _joined(
        [
            clean,
            _filling(tight, rng),
            Dataset(others, [Absence.OTHER.label] * len(others)),
            replace(accented, labels=guesses),
        ]
    )
    return Planes.join([views, PictureView().transform(more.images).compact()]), [
        *labels,
        *more.labels,
    ]


def held_out(folder: Path, recipe: Recipe) -> tuple[Dataset, Dataset]:
    """Images that vouch for an error rate, clean and camera-like; and more, with non-characters."""
    sources, rng = GlyphSources(folder, held_out=True), np.random.default_rng(3)
    names = recipe.calibrates_on or recipe.sources
    # In the proportions that the model was taught in.
    real = _joined([per_class(parts(folder, name)[1], recipe.sources[name] // 3) for name in names])
    scenes = Dataset(*character_pictures(sources, recipe.scenes, _HELD_OUT_SCENES))
    written = np.flatnonzero(~np.isin(scenes.labels, ABSENT_LABELS))
    mixed_in = written[: int(_CAMERA_SHARE * len(real))]
    # Few scenes are plain, and ink is asked first about those.
    more = Dataset(*character_pictures(sources, recipe.scenes, _HELD_OUT_SCENES, seed=1))
    more = more.take(np.delete(np.arange(len(more)), Ink().transform_plain(more.images)[1]))
    some = real.take(rng.permutation(len(real))[:_HELD_OUT_RESCANS])
    junk = foreign_scenes(sources, recipe, _HELD_OUT_JUNK) + as_pictures(
        decoys(_ink(some.images), _HELD_OUT_JUNK, rng)
    )
    junk += _accented(sources, recipe, _HELD_OUT_JUNK, rng).images
    return _joined([real, scenes.take(mixed_in)]), _joined(
        [
            scenes.take(np.delete(np.arange(len(scenes)), mixed_in)),
            more,
            _rescanned(some, rng),
            _filling(real.take(rng.permutation(len(real))[: 2 * _HELD_OUT_RESCANS]), rng),
            Dataset(junk, [Absence.OTHER.label] * len(junk)),
        ]
    )


def foreign_scenes(sources: GlyphSources, recipe: Recipe, count: int) -> list[Picture]:
    rng, pictures = np.random.default_rng([4, sources.held_out]), []
    while len(pictures) < count:
        source, labels = sources.pick(kind := one_of(rng, list(recipe.foreign)), rng)
        if unlike := [label for label in labels if label in recipe.foreign[kind]]:
            pictures.append(character_scene(source, one_of(rng, unlike), rng))
    return pictures


def negatives(training: Dataset, folder: Path, recipe: Recipe) -> Planes:
    """Decoys, accented letters, and print of other scripts that looks like none of the model's."""
    rng = np.random.default_rng(1)
    sample = training.take(rng.integers(len(training), size=_DECOYS // 3))
    foreign = [Specimens(fonts.find(fonts.CHINESE), _CHINESE, 1, size=48).dataset()]
    if training.labels[0].isascii():
        foreign.append(Specimens(fonts.find(fonts.ARABIC), _ARABIC, 6, size=48).dataset())
    else:
        foreign.append(Specimens(fonts.find(fonts.LATIN), "ABEFHKMNRXZ", 1, size=48).dataset())
    scripts = _ink(_rescanned(_joined(foreign), rng, handwritten=False).images)
    bent = Distort(elastic=0.06).distort(scripts, rng)
    accented = _accented(GlyphSources(folder), recipe, _DECOYS // 2, rng, in_scenes=0).images
    parts = [decoys(_ink(sample.images), _DECOYS, rng), bent]
    return Planes.join([*parts, _ink(accented)] if accented else parts)


def _accented(
    sources: GlyphSources,
    recipe: Recipe,
    count: int,
    rng: np.random.Generator,
    in_scenes: float = 0.6,
) -> Dataset:
    """Labelled with their plain letters."""
    images, labels = [], []
    for _ in range(count if recipe.accented else 0):
        source, letters = sources.pick(one_of(rng, recipe.accented), rng)
        letter = one_of(rng, letters)
        if sometimes(rng, in_scenes):
            images.append(character_scene(source, letter, rng))
        else:
            ink = source.style(rng)(letter).ink / np.float32(255)
            images.append(rescans.rescanned(rescans.enlarged(ink), rng))
        labels.append(unicodedata.normalize("NFD", letter)[0])
    return Dataset(images, labels)


def _filling(data: Dataset, rng: np.random.Generator) -> Dataset:
    planes = Ink(clean_up=False).transform(list(data.images))
    inked = np.flatnonzero(~planes.blank)
    images = [rescans.filling(planes.plane(at), rng) for at in inked]
    return Dataset(images, [data.labels[at] for at in inked])


def _rescanned(data: Dataset, rng: np.random.Generator, handwritten: bool = True) -> Dataset:
    planes, images, labels = Ink().transform(list(data.images)), [], []
    for at in np.flatnonzero(~planes.blank):
        plane, label = rescans.enlarged(planes.plane(at)), data.labels[at]
        plain_stroke = label != "1" or planes.plane(at).sum() < 0.22 * len(planes.plane(at)) ** 2
        if (
            handwritten
            and plain_stroke
            and plane.max() > 0.6
            and rng.random() < _CONTINENTAL_SHARE.get(label, 0)
        ):
            plane, label = rescans.continental(plane, label, rng)
        images.append(rescans.rescanned(plane, rng))
        labels.append(label)
    return Dataset(images, labels)


def _redrawn(data: Dataset, draw: Callable, rng: np.random.Generator) -> Dataset:
    planes = Ink(clean_up=False).transform(list(data.images))
    inked = np.flatnonzero(~planes.blank)
    images = [draw(rescans.enlarged(planes.plane(at)), rng) for at in inked]
    return Dataset(images, [data.labels[at] for at in inked])


def _ink(images: Sequence) -> Planes:
    planes = Ink().transform(list(images))
    return planes.take(np.flatnonzero(~planes.blank))


def _joined(sets: Sequence[Dataset]) -> Dataset:
    images = [image for part in sets for image in part.images]
    return Dataset(images, [label for part in sets for label in part.labels])
