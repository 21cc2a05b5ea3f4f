import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import ocrpipe
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # for the tests that import onnxruntime themselves
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SAMPLES = Path(__file__).parents[1] / "sample_images"
QUICK = {"augment.distort.copies": 8}


@pytest.fixture(scope="session")
def samples():
    return SAMPLES


@pytest.fixture(scope="session")
def digit_sets():
    """The sample digits in memory, as (train, test)."""

    def stacked(part):
        files = load_dataset(SAMPLES / part)
        return ocrpipe.Dataset(np.stack([read_picture(p) for p in files.images]), files.labels)

    return stacked("train"), stacked("test")


@pytest.fixture(scope="session")
def model(digit_sets):
    return ocrpipe.train(digit_sets[0], overrides=QUICK)


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "quick.ocrp"
    model.save(path)
    return path


@pytest.fixture(scope="session")
def cutter():
    """Of the sample form."""
    from ocrpipe.forms.cutting import Cutter
    from ocrpipe.forms.template.file import load_template

    return Cutter(load_template(SAMPLES / "forms" / "form.yaml"))


@pytest.fixture(scope="session")
def form_reader(cutter):
    from ocrpipe.forms.reader import FormReader

    return FormReader(cutter, ocrpipe.load())
