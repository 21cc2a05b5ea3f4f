"""What an engine may say about a row of cells, and what it may not."""

import pytest

from ocrpipe.forms.kinds.cells import Cells
from ocrpipe.forms.kinds.slots import CROSSED, NOTHING
from ocrpipe.forms.reader import FormReader
from ocrpipe.pipeline.options import RecognitionOptions
from tests.engines import write_engine
from tests.forms.test_writing import COMB, typed_in
from tools.drawn_forms import Paper


@pytest.fixture
def read(reader_for, tmp_path, monkeypatch):
    """The answer where our reader finds these `slots`, and the engine says that."""

    def answer(slots, engine_says, **keys):
        blank = Paper().box(COMB, 4)
        alone = reader_for(blank, {"n": {"box": COMB, "cells": 4} | keys})
        engine = write_engine(tmp_path / f"{engine_says}.onnx", *engine_says)
        reader = FormReader(alone.cutter, alone.model, None, RecognitionOptions(engine=engine))
        monkeypatch.setattr(Cells, "read_slots", lambda *_: (slots, False))
        return reader.read([typed_in(blank, "8819", COMB, 4).grey])[0].answers["n"]

    return answer


def test_it_settles_a_digit_and_keeps_the_zeros_of_empty(read):
    slots = [{NOTHING: 1.0}, {CROSSED: 1.0}, {"7": 0.55, "1": 0.45}, {"9": 1.0}]
    answer = read(slots, "19", empty="0", length=4)
    assert answer.label == "0019" and answer.confidence > 0.9


@pytest.mark.parametrize("guide", [0.3, 0.7])
def test_it_cannot_make_a_digit_of_a_printed_guide(read, guide):
    slots = [{NOTHING: 1.0}, {"8": guide, NOTHING: 1 - guide}, {"1": 1.0}, {"9": 1.0}]
    assert read(slots, "819", empty="").status == "rejected"
