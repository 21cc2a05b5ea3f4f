import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.image_forms import PICTURE_FORMS, printed, tight
from ocrpipe.errors import ImageError, ModelError, PipelineError
from ocrpipe.normalize import Ink

BOX = [(18, 18), (62, 18), (62, 62), (18, 62), (18, 18)]
STROKES = {
    "1": [[(40, 18), (40, 62)]],
    "7": [[(24, 18), (56, 18), (36, 62)]],
    "x": [[(22, 20), (58, 60)], [(58, 20), (22, 60)]],
    "v": [[(22, 20), (40, 60), (58, 20)]],
    "T": [[(12, 24), (68, 24)], [(40, 24), (40, 60)]],
    "i": [[(40, 32), (40, 62)], [(40, 18), (40, 19)]],
    "ت": [[(16, 40), (22, 54), (58, 54), (64, 40)], [(34, 28), (34, 28)], [(46, 28), (46, 28)]],
    "一": [[(12, 40), (68, 40)]],
    "二": [[(24, 26), (56, 26)], [(12, 54), (68, 54)]],
    "川": [[(20, 18), (16, 62)], [(40, 22), (40, 56)], [(62, 18), (62, 62)]],
    "ロ": [BOX],
    "日": [BOX, [(18, 40), (62, 40)]],
    "国": [BOX, [(30, 30), (50, 30)], [(40, 30), (40, 50)], [(28, 50), (52, 50)]],
    ".": [[(40, 40), (40, 40)]],
}


def drawn(label, width=3):
    sheet = np.zeros((80, 80), np.uint8)
    for path in STROKES[label]:
        cv2.polylines(sheet, [np.array(path)], False, 1, width)
    return sheet.astype(np.float32)


def trained(labels, form=printed):
    pictures = [form(drawn(label, width)) for label in labels for width in (2, 3, 4)]
    return Ink().fit(pictures, np.repeat(list(labels), 3))


def plane_of(step, picture, **options):
    return step.transform([picture], **options).plane(0)


@pytest.fixture(scope="module")
def bold():
    return trained("17xv")


def test_crops_to_the_ink_and_keeps_grey_edges():
    picture = np.full((20, 30), 200, np.uint8)
    picture[4:12, 10:13] = [150, 100, 175]
    planes = Ink().transform([picture])
    np.testing.assert_allclose(planes.plane(0), [[0.5, 1, 0.25]] * 8)
    assert planes.extents.tolist() == [[8, 3]]


def test_a_stack_a_list_and_each_image_alone_agree(digit_sets):
    stack = digit_sets[1].images[:40].copy()
    stack[::3] = 255 - stack[::3]
    stack[5] = stack[5] // 2 + np.random.default_rng(0).integers(0, 40, (28, 28), np.uint8)
    alone = np.concatenate([Ink().transform([image]).pixels for image in stack])
    np.testing.assert_array_equal(Ink().transform(stack).pixels, alone)
    np.testing.assert_array_equal(Ink().transform(list(stack)).pixels, alone)


def test_clean_digits_lose_no_ink(digit_sets):
    train, test = digit_sets
    planes = Ink().fit(train.images, train.labels).transform(test.images)
    kept = np.add.reduceat(planes.pixels, planes.starts[:-1])
    assert (kept > 0.93 * (255 - test.images).sum(axis=(1, 2)) / 255).all()


def test_a_hairline_stays_at_full_strength_when_it_shrinks():
    sheet = np.full((900, 900), 255, np.uint8)
    cv2.circle(sheet, (450, 450), 300, 0, 1)
    planes = Ink().transform([sheet])
    assert planes.shapes.tolist() == [[64, 64]]
    assert np.median(planes.plane(0).max(axis=1)) > 0.85
    np.testing.assert_allclose(planes.extents, 601, atol=3)


def test_a_small_character_is_found_beside_a_large_shadow(bold):
    y, x = np.ogrid[:1500, :2000]
    frame = (170 + 60 * np.tanh((y - 0.5 * x - 500) / 25)).astype(np.float32)
    frame[100:130, 1900:1930] *= 1 - 0.8 * cv2.resize(drawn("x", 6)[15:65, 15:65], (30, 30))
    np.testing.assert_allclose(bold.transform([frame.astype(np.uint8)]).extents, 27, atol=4)


@pytest.mark.parametrize("label", STROKES)
@pytest.mark.parametrize("crop", [np.asarray, tight])
def test_every_character_of_the_alphabet_survives(label, crop):
    step = trained(STROKES)
    np.testing.assert_array_equal(plane_of(step, printed(crop(drawn(label)))), tight(drawn(label)))


def test_a_tiny_mark_is_a_dot_unless_the_sheet_is_dusty():
    step, sheet = trained("i17x"), drawn("1")
    sheet[12, 40] = 1
    assert plane_of(step, printed(sheet)).shape == tight(sheet).shape
    sheet[[8, 70], [70, 9]] = 1
    assert plane_of(step, printed(sheet)).shape == tight(drawn("1")).shape


def test_the_same_shapes_are_clutter_to_another_alphabet(bold):
    assert bold.adaptations() == []
    assert plane_of(bold, printed(drawn("i"))).shape[0] < 38
    assert plane_of(bold, printed(drawn("国", 2))).shape[0] < 30
    assert bold.transform([printed(drawn("ロ", 2))]).blank.all()
    assert "box shapes" in trained("17国").adaptations()[0]


@pytest.mark.parametrize("foot", [(84, 40), (98, 2)], ids=["along", "far through"])
def test_a_box_goes_though_a_stroke_lies_along_it_or_through_it(bold, foot):
    (low, wide), character = foot, np.zeros((112, 112), np.uint8)
    cv2.polylines(character, [np.array([(36, 30), (36, low), (36 + wide, low)])], False, 1, 5)
    boxed = cv2.rectangle(character.copy(), (10, 6), (100, 80), 1, 1)
    assert plane_of(bold, printed(boxed)).shape == plane_of(bold, printed(character)).shape


def test_a_sliver_close_beside_a_dotted_letter_is_no_dot():
    step, sheet = trained("iت7x"), drawn("ت", 4)[:, 6:]
    clean = plane_of(step, printed(sheet))
    sheet[26:34, :5] = 1
    assert plane_of(step, printed(sheet)).shape == clean.shape


def test_a_box_around_every_training_image_is_not_taken_for_the_alphabet():
    def boxed(ink):
        return printed(cv2.rectangle(ink, (5, 5), (74, 74), 1, 2))

    step = trained("17xv", boxed)
    np.testing.assert_array_equal(plane_of(step, boxed(drawn("x"))), tight(drawn("x")))


def test_clean_up_can_be_turned_off():
    assert plane_of(
        Ink(clean_up=False), printed(cv2.rectangle(drawn("x"), (5, 5), (74, 74), 1))
    ).shape == (64, 64)


def test_faint_pencil_in_a_black_box(bold):
    picture = printed(cv2.rectangle(0.25 * drawn("x"), (5, 5), (74, 74), 1, 2))
    np.testing.assert_allclose(plane_of(bold, picture), tight(drawn("x")), atol=0.02)


@pytest.mark.parametrize("pen", [0, 255])
def test_a_tight_crop_with_more_ink_than_paper(bold, pen):
    ring = tight(cv2.ellipse(np.zeros((60, 60), np.float32), ((30, 30), (20, 32), 15), 1, 11))
    assert ring.mean() > 0.6
    np.testing.assert_array_equal(plane_of(bold, printed(ring, pen, 255 - pen)), ring)


def test_the_training_set_settles_a_doubtful_image_and_the_option_overrides():
    step = trained("17xv", lambda ink: printed(ink, 255, 0))
    block = np.pad(np.full((20, 20), 255, np.uint8), 3)  # a light square, or a dark ロ
    assert plane_of(step, block).shape == (26, 26)
    assert plane_of(step, block, training=True).shape == (20, 20)
    assert plane_of(step, block, polarity="light").shape == (20, 20)


def test_a_picture_of_one_tone_is_a_bar_a_dot_or_blank(bold):
    bar, dot = np.zeros((30, 4), np.uint8), np.zeros((9, 9), np.uint8)
    sheets = [np.full((28, 28), tone, np.uint8) for tone in (0, 128, 255)]
    assert bold.transform([bar, 255 - bar, dot, *sheets]).blank.tolist() == [0, 0, 1, 1, 1, 1]
    assert trained("17x.").transform([dot, *sheets]).blank.tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(
    "form", ["noisy paper", "patterned paper", "shadow", "dust specks", "printed box"]
)
def test_empty_paper_is_blank(bold, form):
    rng = np.random.default_rng(0)
    planes = bold.transform(
        [PICTURE_FORMS[form](np.zeros((1, 1)), rng) for _ in range(120 if form == "shadow" else 10)]
    )
    assert planes.blank.all()
    assert not planes.pixels.any()


def test_several_characters_are_told_from_a_wide_one(bold):
    pair = printed(np.hstack([drawn("7")[:, :64], drawn("1")[:, 24:]]))
    river, two = printed(drawn("川")), printed(drawn("二"))
    assert bold.several(bold.transform([pair, river, two])).tolist() == [True, True, False]
    step = trained("川二17")
    three_rivers = np.tile(river, 3)
    assert step.several(step.transform([river, two, three_rivers])).tolist() == [False, False, True]


def test_what_it_learned_is_saved_and_checked():
    step, copy = trained("i国17"), Ink()
    copy.import_state(step.export_state())
    assert copy.boldness == step.boldness != Ink().boldness
    with pytest.raises(ModelError, match="boldness_"):
        copy.import_state(step.export_state() | {"boldness_": np.full(5, 9)})


def test_bad_input_is_named():
    with pytest.raises(ImageError, match="8-bit"):
        Ink().transform([np.zeros((5, 5))])
    with pytest.raises(PipelineError, match="Did you mean 'dark'"):
        Ink().transform([], polarity="drak")


@settings(max_examples=150)
@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 2**16), st.sampled_from([2, 3, 256]))
def test_any_picture_gives_a_valid_plane(bold, height, width, seed, levels):
    rng = np.random.default_rng(seed)
    coarse = rng.integers(0, levels, (*rng.integers(1, 30, 2), 3)) * (255 // (levels - 1))
    picture = cv2.resize(coarse.astype(np.uint8), (width, height), interpolation=int(seed % 2))
    planes = bold.transform([picture, picture[..., 0]])
    assert len(planes.pixels) == planes.shapes.prod(axis=1).sum()
    assert planes.shapes.max() <= 64
    assert 0 <= planes.pixels.min() <= planes.pixels.max() <= 1.0001
