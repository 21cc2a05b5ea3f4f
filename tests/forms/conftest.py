import numpy as np
import pytest

import ocrpipe
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from tools.drawn_forms import write_template


@pytest.fixture(scope="session")
def digits_model():
    return ocrpipe.load()


@pytest.fixture
def reader_for(tmp_path, digits_model):
    """A reader of these drawn blanks and fields."""

    def make(blank, fields, **head):
        path = write_template(
            tmp_path, blank if isinstance(blank, list) else [blank], fields, **head
        )
        return FormReader(Cutter(load_template(path)), digits_model)

    return make


@pytest.fixture
def answers():
    """Each field's label if it is accepted, and otherwise its reason in brackets."""

    def read(reader, page):
        [result] = reader.read([getattr(page, "grey", page)])
        return {
            name: f"({each.reason})" if each.reason else each.label
            for name, each in result.answers.items()
        }

    return read


@pytest.fixture
def rng():
    return np.random.default_rng(3)
