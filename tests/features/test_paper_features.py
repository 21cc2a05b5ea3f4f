import cv2
import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe.features import LDA, Gabor, Structure


def strokes(*lines, rings=()):
    plane = np.zeros((48, 48), np.uint8)
    for start, end in lines:
        cv2.line(plane, start, end, 1, 3)
    for centre in rings:
        cv2.circle(plane, centre, 8, 1, 3)
    return plane


@pytest.mark.parametrize(
    ("plane", "loops", "ends", "branches", "pieces"),
    [
        (strokes(), 0, 0, 0, 0),
        (strokes(((24, 4), (24, 44))), 0, 2, 0, 1),
        (strokes(((24, 4), (24, 44)), ((4, 24), (44, 24))), 0, 4, 1, 1),
        (strokes(((4, 10), (44, 10)), ((4, 30), (44, 30))), 0, 4, 0, 2),
        (strokes(((24, 22), (24, 44)), rings=[(24, 14)]), 1, 1, 1, 1),
        (strokes(rings=[(12, 12), (35, 35)]), 2, 0, 0, 2),
    ],
)
def test_structure_counts(plane, loops, ends, branches, pieces):
    [values] = Structure().transform([plane])
    assert len(values) == 12
    assert values[[0, 3, 6, 7]] * [2, 6, 6, 6] == pytest.approx([loops, ends, branches, pieces])


def test_structure_tells_where_the_loop_and_the_tail_are():
    [values] = Structure().transform([strokes(((24, 22), (24, 44)), rings=[(24, 14)])])
    assert values[[1, 2, 4, 5]] == pytest.approx([-0.2, 0, 0.4, 0], abs=0.04)


def test_gabor_is_the_two_dimensional_filter():
    plane = np.random.default_rng(0).random((40, 40))
    y, x = np.mgrid[:40, :40] + 0.5 - np.array([12.5, 27.5])[:, None, None]
    envelope = np.exp(-(x**2 + y**2) / (2 * 3.5**2)) / (2 * np.pi * 3.5**2)
    waves = [
        np.exp(2j * np.pi * (x * np.cos(a) + y * np.sin(a)) / 12) for a in np.arange(4) * np.pi / 4
    ]
    features = Gabor(power=1).transform([plane]).reshape(8, 8, 4)
    expected = [abs((plane * envelope * wave).sum()) for wave in waves]
    np.testing.assert_allclose(features[2, 5], expected, rtol=1e-3)


def test_lda_finds_scikit_learns_discriminants():
    X, y = make_classification(600, 8, n_informative=5, n_redundant=0, n_classes=3, random_state=0)
    ours = LDA(shrinkage=1e-6).fit(X, y).transform(X)
    theirs = LinearDiscriminantAnalysis().fit(X, y).transform(X)
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), rtol=0.01, atol=0.01)


def test_lda_passes_the_estimator_checks():
    check_estimator(LDA(), on_skip=None)
