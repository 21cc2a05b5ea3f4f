import cv2
import numpy as np
import pytest

from ocrpipe.errors import ModelError
from ocrpipe.normalize import Ink
from ocrpipe.normalize.ink.pen import alphabet_pen
from ocrpipe.planes import Planes


def dotted_bar(width):
    """A stem 120 pixels tall, and a dot 30 pixels above it."""
    sheet = np.full((200, 200), 255, np.uint8)
    sheet[60:180, 100 : 100 + width] = 0
    sheet[30 : 30 + width, 100 : 100 + width] = 0
    return sheet


def fitted(*widths):
    pictures = [dotted_bar(width) for width in widths for _ in range(3)]
    return Ink(clean_up=False).fit(pictures, np.repeat(widths, 3))


def stem_width(plane):
    return plane[-len(plane) // 3].sum() / len(plane)


def test_the_pen_is_the_median_of_the_finest_class():
    bars = Planes.of([np.ones((100, width)) for width in (9, 2, 5, 12, 6, 1, 10)])
    pen = alphabet_pen(bars, np.array([0, 3, 3, 0, 3, 0, 0]))
    assert pen == pytest.approx(0.05, rel=0.01)


def test_a_hairline_and_its_one_pixel_dot_get_the_alphabets_pen():
    step = fitted(15, 20)
    plane, usual = (step.transform([dotted_bar(width)]).plane(0) for width in (1, 15))
    assert len(plane) == 64
    assert stem_width(plane) == pytest.approx(stem_width(usual), rel=0.25)
    dot = plane[:9]
    assert dot.max() > 0.95
    assert dot.sum() == pytest.approx(usual[:9].sum(), rel=0.5)
    assert cv2.connectedComponents((plane > 0.5).view(np.uint8))[0] == 3


def test_an_alphabet_with_one_fine_class_keeps_fine_strokes():
    picture = dotted_bar(2)
    as_written = Ink(clean_up=False).transform([picture]).plane(0)
    np.testing.assert_array_equal(fitted(2, 15, 20).transform([picture]).plane(0), as_written)


def test_only_the_hairlines_of_a_batch_change():
    pictures = [dotted_bar(width) for width in (15, 1, 0, 2, 9)]
    step = fitted(15, 20)
    before, after = Ink(clean_up=False).transform(pictures), step.transform(pictures)
    same = [np.array_equal(before.plane(at), after.plane(at)) for at in range(5)]
    assert same == [True, False, True, False, True]
    np.testing.assert_array_equal(after.extents, before.extents)
    np.testing.assert_array_equal(after.plane(3), step.transform(pictures[3:4]).plane(0))


@pytest.mark.parametrize("pen", [-0.1, 1e9])
def test_an_impossible_pen_is_refused(pen):
    with pytest.raises(ModelError, match="pen_"):
        Ink().import_state(fitted(15, 20).export_state() | {"pen_": np.array(pen)})
