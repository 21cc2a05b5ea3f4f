import itertools
import re
from collections import Counter

import numpy as np
import pytest
from scipy.special import softmax

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.automaton import AllowedStrings
from ocrpipe.fields.beam import best_strings
from ocrpipe.pipeline import options
from ocrpipe.pipeline.options import RecognitionOptions

SYMBOLS = {1: "1", 2: "2", 3: "."}


def every_string(probabilities):
    found = Counter()
    for path in itertools.product(range(4), repeat=len(probabilities)):
        text = "".join(SYMBOLS[symbol] for symbol, _ in itertools.groupby(path) if symbol)
        found[text] += probabilities[np.arange(len(path)), path].prod()
    return found


@pytest.mark.parametrize(
    ("reading", "fits"),
    [
        (RecognitionOptions(), lambda text: True),
        (RecognitionOptions(length=2), lambda text: len(text.replace(".", "")) == 2),
        (
            RecognitionOptions(pattern=r"^\d+(\.\d)?$"),
            lambda text: re.fullmatch(r"\d+(\.\d)?", text),
        ),
        (
            RecognitionOptions(values=("11", "1.2", "121", "7")),
            lambda text: text in ("11", "1.2", "121"),
        ),
        (RecognitionOptions(values=("11", "1.2"), pattern=r"\d+"), lambda text: text == "11"),
    ],
)
def test_a_wide_beam_sums_every_path_of_every_allowed_string(reading, fits):
    probabilities = softmax(np.random.default_rng(0).standard_normal((5, 4)), axis=1).astype(
        np.float32
    )
    answers = AllowedStrings.of(reading, SYMBOLS, marks=[3])
    found = best_strings(probabilities, answers.automaton, 400)
    expected = {
        text: probability for text, probability in every_string(probabilities).items() if fits(text)
    }
    assert {answers.spelled(s): c for s, c in found.items()} == pytest.approx(expected, rel=1e-4)


def test_a_narrow_beam_still_ends_in_an_allowed_answer():
    probabilities = np.tile(np.array([0.9, 0.05, 0.03, 0.02], np.float32), (6, 1))
    answers = AllowedStrings.of(RecognitionOptions(pattern=r"1\.22"), SYMBOLS)
    assert list(best_strings(probabilities, answers.automaton, 3)) == [(1, 3, 2, 2)]


def test_spaces_are_not_read_but_are_spelled():
    answers = AllowedStrings.of(RecognitionOptions(pattern=r"\d\d \d[ ]?\."), SYMBOLS)
    assert answers.automaton.accepts([1, 2, 1, 3])
    assert answers.spelled([1, 2, 1, 3]) == "12 1."
    assert not AllowedStrings.of(RecognitionOptions(pattern="..."), SYMBOLS).automaton.accepts(
        [1, 2]
    )


def test_a_digit_of_any_script_is_a_digit():
    automaton = AllowedStrings.of(RecognitionOptions(pattern=r"\d"), {1: "٣", 2: "ب"}).automaton
    assert automaton.accepts([1]) and not automaton.accepts([2])


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (RecognitionOptions(pattern="(1"), r"\(1 is not a regular expression"),
        (RecognitionOptions(pattern=r"(1)\1"), "cannot be searched with"),
        (RecognitionOptions(pattern="[A-Z]+"), "no answer can fit the pattern .* reads only 1 2 ."),
        (RecognitionOptions(values=("ab",)), "no answer can fit the values"),
    ],
)
def test_constraints_that_cannot_work_are_explained(reading, message):
    with pytest.raises(OcrpipeError, match=message):
        AllowedStrings.of(reading, SYMBOLS)


def test_a_list_of_values_has_a_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(options, "MOST_VALUES", 2)
    (file := tmp_path / "codes.txt").write_text("1\n2\n2\n")
    assert options.valid_answers(file) == ("1", "2")
    file.write_text("1\n2\n3\n")
    with pytest.raises(OcrpipeError, match=r"codes\.txt: lists more than 2 answers"):
        options.valid_answers(file)
