"""The ways in which a large training set saves memory, tried on small ones."""

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from ocrpipe.characters import sample
from ocrpipe.errors import DataError
from ocrpipe.normalize import Ink, PictureView
from ocrpipe.pipeline import branch


@pytest.fixture
def all_sets_are_large(monkeypatch):
    monkeypatch.setattr(sample, "_MOST_VIEWS_KEPT", 0)
    monkeypatch.setattr(branch, "_PROJECTION_SAMPLES", 200)


def test_late_views_are_those_of_the_pages_that_were_read(digit_sets, tmp_path, all_sets_are_large):
    first, second, third = digit_sets[0].images[:3]
    pages = [Image.fromarray(page) for page in (first, np.full_like(first, 255), second)]
    pages[0].save(tmp_path / "pages.tif", save_all=True, append_images=pages[1:])
    data = ocrpipe.Dataset([str(tmp_path / "pages.tif"), third], ["a", "b"])
    views = sample.read_sample(data, Ink(), None, True)[0].take(np.array([2, 1, 0])).views
    expected = PictureView().transform([third, second, first])
    np.testing.assert_array_equal(views.take(np.arange(3)).stack, expected.stack)

    (tmp_path / "pages.tif").unlink()
    with pytest.raises(DataError, match=r"pages\.tif.*changed or removed"):
        views.take(np.arange(3))


@pytest.mark.slow
def test_one_pca_serves_every_fold(digit_sets, tmp_path, monkeypatch, all_sets_are_large):
    fitted, fit = [], branch.PCA.fit
    monkeypatch.setattr(branch.PCA, "fit", lambda *given: fitted.append(1) or fit(*given))
    ocrpipe.train(digit_sets[0], overrides={"augment.distort.copies": 4}).save(tmp_path / "m.ocrp")
    assert len(fitted) == 2  # the default has two members
    assert ocrpipe.evaluate(tmp_path / "m.ocrp", digit_sets[1]).accuracy > 0.93
