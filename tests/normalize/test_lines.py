import cv2
import numpy as np
import pytest

from ocrpipe.normalize.ink.lines import erase_lines, find_lines
from ocrpipe.normalize.ink.parts import find_parts, scratch_for


def sheet_with_line(start, end, thickness=1):
    return cv2.line(np.zeros((60, 200), np.uint8), start, end, 255, thickness, cv2.LINE_AA)


@pytest.mark.parametrize("upright", [False, True])
def test_a_turned_line_is_measured(upright):
    ink = sheet_with_line((10, 20), (190, 29))
    (line,) = find_lines(ink.T.copy() if upright else ink, upright, 100, 6)
    assert line.slope == pytest.approx(0.05, abs=0.002)
    assert line.at(100) == pytest.approx(24.5, abs=0.3)
    assert (line.start, line.end) == pytest.approx((10, 191), abs=2)


def test_a_stroke_that_wavers_is_no_line():
    x = np.arange(10, 190)
    path = np.column_stack([x, 30 + 4 * np.sin(x / 15)]).astype(np.int32)
    ink = cv2.polylines(np.zeros((60, 200), np.uint8), [path], False, 255, 2)
    assert find_lines(ink, False, 100, 6) == []


@pytest.mark.parametrize("lean", [0, 20, -35])
def test_a_stroke_that_crosses_a_heavy_line_stays_whole(lean):
    stroke = sheet_with_line((100 - lean, 5), (100 + lean, 55), 2)
    ink = np.maximum(stroke, sheet_with_line((0, 30), (199, 30), 4))
    erased = erase_lines(ink, find_lines(ink, False, 100, 8), stroke=3.0)
    assert cv2.connectedComponents((erased > 128).astype(np.uint8))[0] == 2
    assert not erased[:, :55].any()
    assert np.mean(erased[stroke > 200] > 200) > 0.93


@pytest.mark.parametrize("density", [0.1, 0.4, 0.7])
def test_parts_are_those_that_opencv_finds(density):
    mask = (np.random.default_rng(0).random((37, 53)) < density).astype(np.uint8)
    runs, parts = scratch_for(*mask.shape)
    found = parts[: find_parts(mask, 0, 0, runs, parts)]
    expected = cv2.connectedComponentsWithStats(mask)[2][1:].tolist()
    assert sorted(found[["left", "top", "right", "bottom"]].tolist()) == sorted(
        (x, y, x + width, y + height) for x, y, width, height, _ in expected
    )
