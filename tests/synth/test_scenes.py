import re

import numpy as np
import pytest

import ocrpipe
from ocrpipe.labels.alphabet import PUNCTUATION, UNREADABLE, Absence
from ocrpipe.planes import Planes
from ocrpipe.synth.glyphs import Writing
from ocrpipe.synth.lines import line_scene, marks_of
from ocrpipe.synth.scenes import character_scene, empty_scene
from ocrpipe.synth.strings import random_string
from ocrpipe.synth.strokes import CURSIVE, Lettering
from tools.scenes.displays import DotMatrix, SevenSegments
from tools.scenes.pen_forms import BLOCK, ENGRAVED

DIGITS = list("0123456789")
SOURCES = {
    "cursive": Lettering(CURSIVE),
    "block": Lettering(BLOCK),
    "engraved": Lettering(ENGRAVED, handwritten=False),
    "segments": SevenSegments(),
    "dots": DotMatrix([Lettering(ENGRAVED, handwritten=False)]),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_scene_shows_its_label(name):
    rng, labels = np.random.default_rng(0), DIGITS * 8
    scenes = [character_scene(SOURCES[name], label, rng) for label in labels]
    results = ocrpipe.load("digits").recognize(scenes)
    assert np.mean([r.label == label for r, label in zip(results, labels, strict=True)]) > 0.8


def test_the_same_seed_gives_the_same_scene():
    first, second = (
        character_scene(SOURCES["cursive"], "3", np.random.default_rng(5)) for _ in "ab"
    )
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("shape", [(1, 1), (1, 60), (60, 1), (64, 64)])
def test_any_ink_plane_can_be_written_with(shape):
    rng, source = np.random.default_rng(0), Writing(Planes.of([np.ones(shape)]), ["x"])
    for _ in range(25):
        pictures = [character_scene(source, "x", rng), line_scene(source, "xx x", rng).picture]
        pictures += [empty_scene(source, kind, rng) for kind in Absence]
        assert all(each.dtype == np.uint8 and each.size for each in pictures)


def test_a_line_has_a_box_for_each_symbol_in_order():
    rng, source = np.random.default_rng(0), SOURCES["cursive"]
    for _ in range(60):
        string = random_string(DIGITS, marks_of(source), rng)
        picture, symbols, boxes = line_scene(source, string, rng)
        assert "".join(symbols) in (" ".join("".join(string).split()), "", UNREADABLE)
        middles = boxes[[symbol in DIGITS for symbol in symbols], ::2].mean(axis=1)
        assert (np.diff(middles) > 0).all() and (middles < picture.shape[1]).all()


def test_strings_have_every_mark_and_no_favourite_digit():
    rng = np.random.default_rng(0)
    texts = ["".join(random_string(DIGITS, PUNCTUATION, rng)) for _ in range(6000)]
    assert set(PUNCTUATION) <= set("".join(texts))
    firsts = np.bincount([int(found[0]) for text in texts if (found := re.search("[0-9]", text))])
    assert firsts.max() < 1.25 * firsts.min()
