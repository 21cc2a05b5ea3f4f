import numpy as np
import pytest
from scipy.signal import convolve2d
from sklearn.pipeline import make_pipeline

from ocrpipe.classifiers import NearestMean
from ocrpipe.features import PCA, Gradient, Pixels, Proportions
from ocrpipe.normalize import Ink, Moments


def reference(plane, zones, directions, orientations, operator, smoothing):
    """The textbook way: real filters, arctan2, and the law of sines."""
    side = len(plane)
    for _ in range(smoothing):
        plane = convolve2d(plane, np.full((2, 2), 0.25))
    if operator == "sobel":
        sobel = np.outer([1, 2, 1], [1, 0, -1]) / 4
        gx, gy = convolve2d(plane, sobel), convolve2d(plane, sobel.T)
    else:
        u, v = convolve2d(plane, [[1, 0], [0, -1]]), convolve2d(plane, [[0, -1], [1, 0]])
        gx, gy = u + v, u - v
    step = (np.pi if orientations else 2 * np.pi) / directions
    lower, beyond = np.divmod(np.arctan2(gy, gx), step)
    strength = np.hypot(gx, gy) / np.sin(step)
    maps = np.zeros((*gx.shape, directions))
    for (y, x), first in np.ndenumerate(lower.astype(int)):
        maps[y, x, first % directions] += strength[y, x] * np.sin(step - beyond[y, x])
        maps[y, x, (first + 1) % directions] += strength[y, x] * np.sin(beyond[y, x])
    places = np.arange(len(gx)) - (len(gx) - side) / 2 + 0.5
    centres = (np.arange(zones) + 0.5) * side / zones
    weights = np.exp(-(((places - centres[:, None]) * np.pi * zones / side) ** 2) / 4)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("ay,bx,yxd->abd", weights, weights, maps).ravel()


@pytest.mark.parametrize(
    ("settings", "length"),
    [
        ((8, 8, False, "sobel", 0), 512),
        ((5, 16, False, "roberts", 5), 400),
        ((8, 4, True, "sobel", 0), 256),
        ((3, 5, False, "roberts", 0), 45),
    ],
)
def test_against_the_textbook(settings, length):
    planes = np.random.default_rng(0).random((11, 20, 20))
    found = Gradient(*settings, power=0.4, unit_length=False).transform(planes)
    assert found.shape == (11, length)
    for at in (1, 7, 10):  # planes are worked on in groups, and the last is not full
        np.testing.assert_allclose(found[at], reference(planes[at], *settings) ** 0.4, atol=1e-3)


def test_unit_length_hides_the_strength_of_the_ink():
    plane = np.eye(16)
    faint, full, empty = Gradient().transform([0.2 * plane, plane, 0 * plane])
    np.testing.assert_allclose(faint, full, atol=1e-4)
    assert not empty.any()


def test_pixels_and_proportions():
    plane = np.arange(8).reshape(4, 2) / 8
    assert Pixels().transform([plane]).tolist() == [plane.ravel().tolist()]
    assert Proportions(1, 2).transform([plane])[0] == pytest.approx([np.log(2), 2 * np.log(4)])


def test_steps_work_in_a_scikit_learn_pipeline(digit_sets):
    train, test = digit_sets
    pipeline = make_pipeline(Ink(), Moments(), Gradient(), PCA(30), NearestMean())
    assert pipeline.fit(train.images, train.labels).score(test.images, test.labels) > 0.85


@pytest.mark.parametrize("orientations", [False, True])
def test_a_sketch_runs_the_way_of_its_stroke(orientations):
    step = Gradient(zones=5, directions=8, orientations=orientations)
    [sketch] = step.sketches(step.transform([np.eye(32)]))
    middle = sketch[14:21, 14:21]
    assert np.trace(middle) > 2 * np.trace(middle[::-1])
    assert sketch[:7, -7:].max() < 0.05 < middle.max()
