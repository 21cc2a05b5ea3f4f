from pathlib import Path

import matplotlib
import numpy as np
import pytest
from fontTools.ttLib import TTCollection, TTFont
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app
from ocrpipe.errors import DataError
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.synth import Specimens, characters_of

FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
SANS, SERIF = FONTS / "DejaVuSans.ttf", FONTS / "cmr10.ttf"


def synth(*arguments):
    return CliRunner().invoke(app, ["synth", *map(str, arguments)], catch_exceptions=False)


def test_the_folder_reads_back_and_missing_characters_are_named(tmp_path):
    done = synth("--font", SANS, SERIF, "--chars", "aA/. ث国", "-o", tmp_path, "--copies", 2)
    assert done.exit_code == 0
    assert "cmr10.ttf lacks ث (U+062B) 国 (U+56FD)" in done.stderr
    assert sorted(load_dataset(tmp_path).labels) == sorted("aA/." * 4 + "ثث")


def test_photos_are_scenes_of_their_labels(tmp_path):
    done = synth("--font", SANS, "--chars", "258", "-o", tmp_path, "--copies", 12, "--photos")
    data = load_dataset(tmp_path)
    assert done.exit_code == 0 and len(data) == 36
    assert len({read_picture(path).shape for path in data.images}) > 20
    assert ocrpipe.evaluate("digits", data).accuracy > 0.85


def test_a_model_trained_on_one_drawing_reads_another():
    train, test = (Specimens([SANS, SERIF], "ABC8", 6, seed=seed).dataset() for seed in (0, 1))
    model = ocrpipe.train(train, "printed-glvq")
    assert ocrpipe.evaluate(model, test).accuracy == 1


def test_copies_vary_by_the_seed_and_only_when_asked():
    first, again = (Specimens([SANS], "g", 2).dataset().images for _ in range(2))
    clean = Specimens([SANS], "g", 2, variation=0).dataset().images
    assert (first == again).all()
    assert (first[0] != first[1]).any()
    assert (clean[0] == clean[1]).all()
    assert (clean.min(), clean.max()) == (0, 255)


def test_sizes_stay_relative_and_a_wide_glyph_is_not_cut():
    small, capital, wide = Specimens([SANS], "cC‱", 1, variation=0).dataset().images < 128
    assert small.any(axis=1).sum() < 0.85 * capital.any(axis=1).sum()
    assert not wide[:, [0, -1]].any()


def test_a_face_of_a_collection(tmp_path):
    collection, path = TTCollection(), tmp_path / "both.ttc"
    collection.fonts = [TTFont(FONTS / "cmss10.ttf"), TTFont(SERIF)]
    collection.save(path)
    drawn = [Specimens([font], "R", 1).dataset().images for font in (f"{path}#1", SERIF, path)]
    assert np.array_equal(drawn[0], drawn[1])
    assert not np.array_equal(drawn[0], drawn[2])
    with pytest.raises(DataError, match=r"both\.ttc#2: cannot be used"):
        Specimens([f"{path}#2"], "R")


@pytest.mark.parametrize(
    ("font", "chars", "message"),
    [
        ("nowhere.ttf", "a", "nowhere.ttf: cannot be used as a font"),
        (__file__, "a", "cannot be used as a font"),
        (f"{SANS}#1", "a", "not a collection"),
        (SANS, " ", "no characters"),
        (SANS, "国", "nothing can be drawn"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(tmp_path, font, chars, message):
    done = synth("--font", font, "--chars", chars, "-o", tmp_path / "set")
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "set").exists()


def test_marks_stay_with_their_letters():
    assert characters_of("e\u0301 q\u0303,") == ["é", "q\u0303", ","]
