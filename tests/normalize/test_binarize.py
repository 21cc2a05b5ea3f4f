import numpy as np
import pytest
from skimage.filters import threshold_otsu, threshold_sauvola

from ocrpipe.normalize import Binarize


@pytest.fixture
def levels():
    return np.random.default_rng(0).normal(90, 80, (23, 17)).clip(0, 255).astype(np.uint8)


def test_otsu_agrees_with_scikit_image(levels):
    binary = Binarize("otsu").transform([levels / 255]).plane(0)
    np.testing.assert_array_equal(binary, levels > threshold_otsu(levels))


def test_sauvola_agrees_with_scikit_image_on_a_sheet_of_paper(levels):
    sheet = 1 - np.pad(levels, 8) / 255
    expected = (sheet <= threshold_sauvola(sheet, 9, k=0.3, r=0.5))[8:-8, 8:-8]
    binary = Binarize("sauvola", window=9, k=0.3).transform([levels / 255]).plane(0)
    np.testing.assert_array_equal(binary, expected)


@pytest.mark.parametrize("method", ["otsu", "sauvola"])
def test_a_solid_bar_stays_ink_and_a_blank_stays_paper(method):
    bar = np.tile([0.9, 1, 1, 0.8], (30, 1))
    planes = Binarize(method).transform([bar, np.zeros((1, 1))])
    assert planes.plane(0).all()
    assert not planes.plane(1).any()
