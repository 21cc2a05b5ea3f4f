from dataclasses import replace

import numpy as np
import pytest

import ocrpipe
from benchmarks.field_forms import enlarged


@pytest.fixture(scope="session")
def built_in():
    return ocrpipe.load("digits")


@pytest.fixture(scope="session")
def cutting(built_in):
    """A model without a line network, as those are that learn from single characters."""
    return replace(built_in, lines=None, field_calibration=None)


@pytest.fixture(params=["built_in", "cutting"])
def reader(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def make_fields(digit_sets):
    """Pictures and labels of fields, laid out from sample digits."""
    digits = digit_sets[1]

    def make(layout, count=20, length=5):
        rng, pictures, labels = np.random.default_rng(0), [], []
        for rows in rng.integers(len(digits), size=(count, length)):
            pictures.append(
                layout([enlarged(1 - digits.images[at] / np.float32(255), 2) for at in rows], rng)
            )
            labels.append("".join(digits.labels[at] for at in rows))
        return ocrpipe.Dataset(pictures, labels)

    return make
