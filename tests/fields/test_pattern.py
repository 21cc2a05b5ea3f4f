"""A pattern means what it means to `re`."""

import re
from itertools import product

import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.labels.pattern import Pattern

TEXTS = ["".join(each) for size in range(5) for each in product("01a-é٣", repeat=size)]
PLAIN = [r"^-?\d+$", r"(?#id)\d{2}", r"\w+", r"(?a)\w+", r"(?i)A\d?", r"[^0]{1,2}|0*", r"(0|1)*?a"]
NARROWED = [r"(?!0)\d+", r"(?=.*a)\w{3}", r"\d++1", r"(?>0|01)1", r"\d+(?<!00)", r"\b1\b-?"]


def searched(pattern, text):
    return pattern.ends(pattern.after(pattern.first, text))


@pytest.mark.parametrize("text", PLAIN + NARROWED)
def test_the_search_misses_no_answer_and_only_a_whole_match_is_spelled(text):
    pattern, matching = Pattern(text), {each for each in TEXTS if re.fullmatch(text, each)}
    found = {each for each in TEXTS if searched(pattern, each)}
    assert found == matching if text in PLAIN else found >= matching
    assert {each for each in TEXTS if pattern.spelled(each) is not None} == matching


def test_a_pattern_with_millions_of_states_makes_only_those_that_are_met():
    pattern = Pattern("(a|b)*a(a|b){20}")
    assert searched(pattern, "bba" + "b" * 20) and not searched(pattern, "ab" + "b" * 20)


@pytest.mark.parametrize("text", [r"(\d{300}){300}", r"(1)?(?(1)2|3)", "(" * 2000 + ")" * 2000])
def test_what_the_automaton_cannot_say_is_refused(text):
    with pytest.raises(OcrpipeError, match="cannot be searched with"):
        Pattern(text)
