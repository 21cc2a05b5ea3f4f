import numpy as np

from ocrpipe.normalize import DropDots


def test_dots_go_and_the_body_keeps_its_grey_edge():
    letter = np.zeros((12, 20), np.float32)
    letter[0:2, 6:8] = letter[0:2, 11:13] = letter[9:] = 1
    letter[8] = 0.1
    body = DropDots().transform([letter])
    np.testing.assert_array_equal(body.plane(0), letter[8:])
    assert body.extents.tolist() == [[4, 20]]


def test_long_pieces_lone_dots_and_blanks_stay():
    two_strokes = np.zeros((7, 20), np.float32)
    two_strokes[0] = two_strokes[6, :10] = 1
    planes = [two_strokes, np.ones((2, 2)), np.zeros((1, 1))]
    result = DropDots().transform(planes)
    for index, plane in enumerate(planes):
        np.testing.assert_array_equal(result.plane(index), plane)
