import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocrpipe.errors import ImageError
from ocrpipe.normalize import Jitter, PictureView
from ocrpipe.normalize.view import Window, find_writing, view_line
from tests.drawing import typed


def view(picture, polarity=None):
    return PictureView().transform([picture], polarity).plane(0)


def test_polarity_colour_and_contrast_make_no_difference():
    dark = typed("4")
    red_on_green = np.where(dark[..., None] < 128, (200, 60, 60), (60, 130, 60)).astype(np.uint8)
    for other in (255 - dark, dark // 4 + 100, red_on_green):
        assert np.corrcoef(view(dark).ravel(), view(other).ravel())[0, 1] > 0.97
    assert view(dark).max() > 0.8 > 0.3 < view(dark).min(), "the writing is made light"
    np.testing.assert_allclose(view(dark, "light"), 1 - view(dark, "dark"), atol=1e-6)


def test_a_small_character_in_a_large_shaded_frame_is_found():
    frame = np.tile(np.linspace(150, 240, 2000), (1500, 1)).astype(np.uint8)
    glyph = typed("5", margin=0)
    place = frame[1100:, 300:][: glyph.shape[0], : glyph.shape[1]]
    place[:] = place * (glyph / 255)
    top, bottom, left, right = find_writing(frame)
    assert top <= 1100 and left <= 300 and bottom >= 1100 + len(glyph) and right >= 300 + 15
    assert bottom - top < 3 * len(glyph)


def test_a_line_is_resampled_as_opencv_does_it():
    grey = np.random.default_rng(0).integers(100, 140, (128, 320), np.uint8)
    ours = view_line(grey, Window(0, 128, 0, 320), 32, 1)
    theirs = cv2.resize(grey.astype(np.float32), ours.shape[::-1], interpolation=cv2.INTER_AREA)
    assert ours.shape == (32, 100)
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.995


@settings(max_examples=60)
@given(st.integers(1, 400), st.integers(1, 400), st.sampled_from([0, 1, 255]))
def test_any_size_gives_values_within_range(height, width, spread):
    grey = np.random.default_rng(0).integers(0, spread + 1, (height, width), np.uint8)
    for values in (view(grey), view_line(grey, find_writing(grey, line=True), 32)):
        assert ((values >= 0) & (values <= 1)).all()


def test_other_than_bytes_is_refused():
    with pytest.raises(ImageError, match="8-bit"):
        view(np.zeros((5, 5), np.float32))


def test_jitter_without_amounts_changes_nothing_and_with_them_keeps_the_character():
    views = PictureView().transform([typed("2"), typed("7")] * 500)
    still = Jitter(0, 0, 0, 0, 0, 0, 0, 0).transform(views)
    np.testing.assert_allclose(still.stack, views.stack, atol=1e-3)
    varied = Jitter(inverted=0, random_state=0).transform(views).pixels.reshape(1000, -1)
    likeness = varied @ (views.plane(0) - views.plane(1)).ravel()
    assert (likeness[::2] > likeness[1::2]).mean() > 0.8
    assert np.abs(varied - views.pixels.reshape(1000, -1)).max(axis=1).min() > 0.05
