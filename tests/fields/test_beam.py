import itertools
import re
from collections import Counter

import numpy as np
import pytest
from scipy.special import softmax

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.answers import Answers
from ocrpipe.fields.beam import best_strings
from ocrpipe.pipeline.options import Reading

SYMBOLS = {1: "1", 2: "2", 3: "."}


def every_string(chances):
    found = Counter()
    for path in itertools.product(range(4), repeat=len(chances)):
        text = "".join(SYMBOLS[symbol] for symbol, _ in itertools.groupby(path) if symbol)
        found[text] += chances[np.arange(len(path)), path].prod()
    return found


@pytest.mark.parametrize(
    ("reading", "fits"),
    [
        (Reading(), lambda text: True),
        (Reading(length=2), lambda text: len(text.replace(".", "")) == 2),
        (Reading(pattern=r"^\d+(\.\d)?$"), lambda text: re.fullmatch(r"\d+(\.\d)?", text)),
        (Reading(values=("11", "1.2", "121", "7")), lambda text: text in ("11", "1.2", "121")),
        (Reading(values=("11", "1.2"), pattern=r"\d+"), lambda text: text == "11"),
    ],
)
def test_a_wide_beam_sums_every_path_of_every_allowed_string(reading, fits):
    chances = softmax(np.random.default_rng(0).standard_normal((5, 4)), axis=1).astype(np.float32)
    answers = Answers.of(reading, SYMBOLS, marks=[3])
    found = best_strings(chances, answers.automaton, 400)
    expected = {text: chance for text, chance in every_string(chances).items() if fits(text)}
    assert {answers.spelled(s): c for s, c in found.items()} == pytest.approx(expected, rel=1e-4)


def test_a_narrow_beam_still_ends_in_an_allowed_answer():
    chances = np.tile(np.array([0.9, 0.05, 0.03, 0.02], np.float32), (6, 1))
    answers = Answers.of(Reading(pattern=r"1\.22"), SYMBOLS)
    assert list(best_strings(chances, answers.automaton, 3)) == [(1, 3, 2, 2)]


def test_spaces_are_not_read_but_are_spelled():
    answers = Answers.of(Reading(pattern=r"\d\d \d[ ]?\."), SYMBOLS)
    assert answers.automaton.accepts([1, 2, 1, 3])
    assert answers.spelled([1, 2, 1, 3]) == "12 1."
    assert not Answers.of(Reading(pattern="..."), SYMBOLS).automaton.accepts([1, 2])


def test_a_digit_of_any_script_is_a_digit():
    automaton = Answers.of(Reading(pattern=r"\d"), {1: "٣", 2: "ب"}).automaton
    assert automaton.accepts([1]) and not automaton.accepts([2])


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (Reading(pattern="(1"), r"\(1 is not a regular expression"),
        (Reading(pattern=r"(1)\1"), "cannot be searched with"),
        (Reading(pattern="[A-Z]+"), "no answer can fit the pattern .* reads only 1 2 ."),
        (Reading(values=("ab",)), "no answer can fit the values"),
    ],
)
def test_constraints_that_cannot_work_are_explained(reading, message):
    with pytest.raises(OcrpipeError, match=message):
        Answers.of(reading, SYMBOLS)
