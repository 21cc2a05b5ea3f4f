import numpy as np
import pytest

from ocrpipe.normalize import Distort, Linear, Moments
from ocrpipe.planes import Planes


def moments_of(plane):
    y, x = np.indices(plane.shape) + 0.5
    covariance = np.cov([y.ravel(), x.ravel()], aweights=plane.ravel(), bias=True)
    return np.average(y, weights=plane), np.average(x, weights=plane), covariance


def test_shrinking_takes_exact_area_means():
    plane = np.random.default_rng(0).uniform(0.5, 1, (32, 32))
    expected = plane.reshape(8, 4, 8, 4).mean(axis=(1, 3))
    np.testing.assert_allclose(Linear(size=8).transform([plane]).stack[0], expected, atol=1e-5)


def test_fine_stripes_do_not_alias():
    stripes = np.tile([1.0, 0.0], (201, 101))[:, :201]
    assert np.ptp(Linear(size=16).transform([stripes]).stack) < 0.1


@pytest.mark.parametrize(
    ("aspect", "ratio"),
    [("keep", 0.25), ("sqrt", 0.5), ("sine", np.sqrt(np.sin(np.pi / 8))), ("fill", 1.0)],
)
def test_aspect_ratio_mapping(aspect, ratio):
    plane = Linear(size=32, aspect=aspect).transform([np.ones((160, 40))]).stack[0]
    assert plane.mean() == pytest.approx(ratio, abs=0.01)


def test_linear_finds_the_ink_inside_a_larger_plane():
    plane = np.zeros((60, 70))
    plane[5:25, 40:60] = 1
    assert Linear(size=10).transform([plane]).stack.min() == pytest.approx(1)


def test_moments_centre_and_scale():
    plane = np.zeros((90, 90))
    plane[10:70, 5:20] = plane[55:70, 5:80] = 1
    y, x, covariance = moments_of(Moments(40, "fill", spread=6).transform([plane]).stack[0])
    assert (y, x) == pytest.approx((20, 20), abs=0.1)
    assert np.sqrt(np.diag(covariance)) == pytest.approx([40 / 6] * 2, abs=0.1)


@pytest.mark.parametrize("step", [Moments, Linear])
def test_deslanting_removes_the_correlation(step):
    y, x = np.indices((60, 60))
    bar = (np.abs(x - 45 + 0.5 * y) < 6).astype(float)

    def slant(deslant):
        covariance = moments_of(step(aspect="keep", deslant=deslant).transform([bar]).stack[0])[2]
        return covariance[0, 1] / covariance[0, 0]

    assert slant(False) == pytest.approx(-0.5, abs=0.03)
    assert slant(True) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("step", [Moments(deslant=True), Linear(deslant=True), Distort()])
def test_degenerate_planes_stay_finite(step):
    planes = [np.zeros((1, 1)), np.ones((1, 1)), np.ones((1, 64)), np.ones((64, 1))]
    assert np.isfinite(step.transform(planes).pixels).all()


def test_no_distortion_keeps_the_shape():
    plane = np.zeros((40, 30))
    plane[:, :6] = plane[-6:] = 1
    still = Distort(rotation=0, shear=0, stretch=0, elastic=0, thickness=0).transform([plane])
    difference = Moments().transform(still).stack - Moments().transform([plane]).stack
    assert np.abs(difference).mean() < 0.02


def test_distortions_differ_and_keep_their_ink():
    planes = Planes.of([np.ones((40, 40))] * 50)
    copies = Distort(thickness=0, stretch=0, random_state=0).transform(planes)
    masses = [copies.plane(at).sum() for at in range(50)]
    assert np.mean(masses) == pytest.approx(1600, rel=0.06)
    assert len(set(masses)) == 50


def test_a_compact_batch_expands_to_the_same_planes():
    planes = Planes.of([np.random.default_rng(n).random((n, 5)) for n in (3, 1, 4)])
    back = planes.compact().take(np.array([2, 0]))
    np.testing.assert_allclose(back.plane(0), planes.plane(2), atol=0.5 / 255)
    np.testing.assert_allclose(back.plane(1), planes.plane(0), atol=0.5 / 255)
