import numpy as np
import pytest

from benchmarks.forms import labels_in_form
from benchmarks.image_forms import FILE_FORMS, PICTURE_FORMS, printed, scanned

FORMS = FILE_FORMS | PICTURE_FORMS


@pytest.fixture(scope="module")
def clear_digits(model, digit_sets):
    """Two inks of each digit that the small test model is sure of, and their labels."""
    inks = 1 - digit_sets[1].images / np.float32(255)
    results = model.recognize([printed(scanned(ink)) for ink in inks])
    order = np.argsort([-result.confidence for result in results])
    chosen = [[at for at in order if results[at].label == label][:2] for label in model.labels]
    return inks[np.ravel(chosen)], np.repeat(model.labels, 2)


@pytest.mark.slow  # it trains the shared model
@pytest.mark.parametrize("name", FORMS)
def test_a_form_gets_the_label_of_the_clean_image(model, clear_digits, name):
    inks, labels = (part[:: 10 if "megapixel" in name else 1] for part in clear_digits)
    allowed = "crosses" in name  # a line can hide a whole stroke
    assert np.sum(labels_in_form(model, FORMS[name], inks) != labels) <= allowed
