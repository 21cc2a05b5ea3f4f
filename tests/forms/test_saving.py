"""Saving a template changes only the lines of what was changed."""

from copy import deepcopy
from difflib import ndiff

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocrpipe.forms.template.patching import patched
from ocrpipe.forms.template.saving import written
from ocrpipe.pipeline.nodes import from_yaml

BEFORE = """\
# Our exam.
name: exam   # since May
page: blank.png

fields:
    # --- who wrote it
    number:   {box: [1, 2, 30, 40], cells: 3, empty: ""}    # three digits
    1.10:     {box: [1.50, 2, 90, 30], allow: 0123456789.}
    no:
        box: [1.5, 2, 90, 30]   # measured
        values:
        - 007   # as printed
        - "1,5"

    scale: {box: [5, 6, 70, 80], options: [-1, 0, +1, True], rows: 1}
    way:                       # one of three
      options:
        post: [400, 457, 36, 36]      # costs 4
        # only in summer
        3: [400, 497, 36, 36]
        1: [400, 537, 36, 36]   # costs 12
    wide: {
      box: [9, 9, 99, 99],  # the line only
      length: 5,
      pattern: '\\d{5}'   # German
    }
    last: {box: [1, 2, 3, 4]}
# the end
"""
# The lines of each field, from 1.
LINES = {"number": [7], "1.10": [8], "no": range(9, 14), "scale": [15], "way": range(16, 22)}
LINES |= {"wide": range(22, 27), "last": [27]}
ALIASES = """\
page: blank.png
fields:
  a: &usual {box: &place [1, 2, 30, 40], cells: 3}
  b: *usual
  c: {<<: *usual, box: [5, 6, 70, 80]}
  d:
    box: *place
"""

TEXTS = st.text("a1 #:,'\"{]-&*é\n😀", min_size=1, max_size=4) | st.sampled_from(["no", "~", "007"])
BOXES = st.lists(st.integers(0, 999).map(str), min_size=4, max_size=4)
VALUES = TEXTS | st.lists(TEXTS, max_size=3) | st.dictionaries(TEXTS, BOXES, min_size=1, max_size=3)
KEYS = st.sampled_from(["box", "cells", "options", "values", "length", "pattern", "required"])


def plain(text):
    return from_yaml(text, "form.yaml").plain()


def in_order(template):
    """The order of fields and of options counts, and that of other keys does not."""
    fields = template["fields"].items()
    return template, [(name, list(entry.get("options", ()))) for name, entry in fields]


@st.composite
def changes(draw, text):
    """A template after some edits, each field's first name, and the fields that were touched."""
    template, touched = plain(text), set()
    fields = [[name, name, entry] for name, entry in template["fields"].items()]
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(fields) - 1))
        _, was, entry = field = fields[at]
        edit = draw(st.sampled_from(["rename", "delete", "add", "set", "unset", "part"]))
        name = draw(TEXTS.filter(lambda name: all(name != each[0] for each in fields)))
        touched |= set() if edit == "add" else {was}
        if edit == "rename":
            field[0] = name
        elif edit == "delete" and len(fields) > 1:
            del fields[at]
        elif edit == "add":
            fields.insert(at + draw(st.booleans()), [name, None, {"box": draw(BOXES)}])
        elif edit == "set" or not entry:
            entry[draw(KEYS)] = draw(VALUES)
        elif edit == "unset":
            del entry[draw(st.sampled_from(list(entry)))]
        elif isinstance(old := entry[key := draw(st.sampled_from(list(entry)))], list | dict):
            parts = list(old.items() if isinstance(old, dict) else old)
            new = (name, draw(BOXES)) if isinstance(old, dict) else name
            start = draw(st.integers(0, len(parts)))
            parts[start : start + draw(st.integers(0, 2))] = [new] * draw(st.integers(0, 1))
            entry[key] = type(old)(parts)
    template["fields"] = {name: entry for name, _, entry in fields}
    return template, {name: was for name, was, _ in fields}, touched


def saved(text, edit):
    template = plain(text)
    edit(template)
    return patched(text, template, {name: name for name in plain(text)["fields"]})


def changed_lines(before, after):
    return [line for line in ndiff(before.splitlines(), after.splitlines()) if line[0] in "+-"]


@pytest.mark.parametrize("text", [BEFORE, BEFORE.replace("\n", "\r\n"), ALIASES, BEFORE.strip()])
def test_saving_what_was_not_touched_gives_the_same_text(text):
    assert saved(text, lambda _: None) == text


@settings(max_examples=300, derandomize=True, deadline=None)
@given(changes(BEFORE), st.sampled_from(["\n", "\r\n"]))
def test_the_lines_of_other_fields_and_the_comments_between_them_stay(change, newline):
    template, renamed, touched = change
    before = BEFORE.replace("\n", newline)
    after = patched(before, deepcopy(template), renamed)
    assert in_order(plain(after)) == in_order(template)
    own = {number for name in touched - {None} for number in LINES[name]}
    others = [line for at, line in enumerate(before.splitlines(True), 1) if at not in own]
    remaining = iter(after.splitlines(True))
    assert all(line in remaining for line in others)
    assert after.count("\n") == after.count(newline)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.data(), st.sampled_from([ALIASES, "{page: b.png, fields: {a: {box: [1]}, b: {cells: 2}}}"])
)
def test_a_field_that_shares_its_text_with_others_changes_alone(data, text):
    template, renamed, _ = data.draw(changes(text))
    assert in_order(plain(patched(text, deepcopy(template), renamed))) == in_order(template)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(changes(BEFORE))
def test_a_new_file_reads_back_as_it_was_written(change):
    assert in_order(plain(written(change[0]))) == in_order(change[0])


def test_moving_an_option_changes_its_numbers_and_keeps_its_comment():
    def move(template):
        template["fields"]["way"]["options"]["1"][:2] = "410", "5"

    assert changed_lines(BEFORE, saved(BEFORE, move)) == [
        "-         1: [400, 537, 36, 36]   # costs 12",
        "+         1: [410, 5, 36, 36]   # costs 12",
    ]


def test_a_key_is_added_after_a_block_that_has_lost_its_last_lines():
    def edit(template):
        template["fields"]["way"] = {
            "options": {"post": ["400", "457", "36", "36"]},
            "several": "true",
        }

    assert "# only in summer\n      several: true\n    wide:" in saved(BEFORE, edit)


def test_moving_an_alias_leaves_its_original():
    def move(template):
        template["fields"]["b"]["box"][0] = "7"

    assert changed_lines(ALIASES, saved(ALIASES, move)) == [
        "-   b: *usual",
        "+   b: {box: [7, 2, 30, 40], cells: 3}",
    ]


@pytest.mark.parametrize("fields", ["", "fields:  # to come\n", "fields: {}\n"])
def test_a_file_without_fields_gets_them_and_a_new_key_comes_before_them(fields):
    template = {"page": "b.png", "filled": "true", "fields": {"on": {"cells": "3"}}}
    after = patched(f"page: b.png  # May\n{fields}", template, {})
    assert plain(after) == template and after.startswith("page: b.png  # May\nfilled: true\n")
    assert after.count("#") == 1 + fields.count("#")
