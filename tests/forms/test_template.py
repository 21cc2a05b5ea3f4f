import shutil

import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.template_file import load_template

BOX = "box: [10, 10, 300, 200]"


@pytest.fixture
def load(tmp_path, samples):
    shutil.copy(samples / "forms/blank.png", tmp_path)

    def run(*lines, page="blank.png"):
        text = "\n  ".join([f"name: exam\npage: {page}\nfields:", *lines])
        (tmp_path / "form.yaml").write_text(text)
        return load_template(tmp_path / "form.yaml")

    return run


def test_every_kind_of_field_is_understood(load, tmp_path):
    (tmp_path / "codes.txt").write_text("007\n12\n")
    template = load(
        f"amount: {{{BOX}, values: codes.txt}}",
        f"number: {{{BOX}, cells: 3, empty: 0, model: upper}}",
        f"bubbles: {{{BOX}, options: 0123, columns: 3, same_as: number}}",
        f"q09..q11: {{{BOX}, options: [yes, no], rows: 3, several: true}}",
    )
    assert template.names == ["amount", "number", "bubbles", "q09", "q10", "q11"]
    assert template.witnesses["number"] == ["number", "bubbles"]
    amount, number, bubbles, questions = template.regions
    assert amount.reading.values == ("007", "12")
    assert (number.empty, number.grid, number.model) == ("0", (3, 1), "upper")
    assert (bubbles.options, bubbles.grid) == (("0", "1", "2", "3"), (3, 4))
    assert (questions.options, questions.grid) == (("yes", "no"), (2, 3))
    assert questions.box_of("q11") == pytest.approx((10, 10 + 400 / 3, 300, 200 / 3))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (f"b: {{{BOX}, cels: 3}}", "unknown key 'cels'. Did you mean 'cells'"),
        (f"b: {{{BOX}, same_as: totl}}", "Did you mean 'total'"),
        (f"b: {{{BOX}, same_as: b}}", "no other field is 'b'"),
        (f"b: {{{BOX}, model: uper}}", "Did you mean 'upper'"),
        (f"b: {{{BOX}, pattern: '(1'}}", "not a regular expression"),
        (f"b: {{{BOX}, cells: 2.5}}", "whole number"),
        (f"b: {{{BOX}, cells: 2, length: 3}}", "do not fit"),
        (f"b: {{{BOX}, rows: 2}}", "needs 'options'"),
        (f"b: {{{BOX}, options: AB, cells: 2}}", "is for written fields"),
        (f"b: {{{BOX}, options: 'yes no'}}", "as a list"),
        (f"b: {{{BOX}, options: AA}}", "must differ"),
        (f"b: {{{BOX}, options: AB, rows: 1, columns: 1}}", "not both"),
        (f"b: {{{BOX}, values: missing.txt}}", "missing.txt: no such file"),
        (f"b: {{{BOX}, required: maybe}}", "true or false"),
        (f"q1..q4: {{{BOX}, options: AB, rows: 3}}", "4 names for 3"),
        (f"q4..q1: {{{BOX}, options: AB, rows: 4}}", "no range"),
        (f"total: {{{BOX}}}", "given twice"),
        (f"status: {{{BOX}}}", "its own column"),
        ("b: {cells: 3}", "needs a box"),
        ("b: {box: [1, 2, 3]}", "four numbers"),
        ("b: {box: [1, 2, nan, 9]}", "above 0"),
        ("b: {box: [700, 10, 300, 50]}", "800 x 1000"),
        ("b: {box: [1, 1, 20, 20], cells: 30}", "too small"),
    ],
)
def test_a_mistake_names_file_and_line(load, entry, message):
    with pytest.raises(OcrpipeError, match=rf"form\.yaml, line 5: .*{message}"):
        load(f"total: {{{BOX}}}", entry)


def test_cells_that_may_hold_a_sign_are_read_as_a_line(load):
    patterns = {"a": r"-?\d+", "b": r"[A-C]\d{2,3}", "c": r"\d\.\d"}
    template = load(
        *(f"{name}: {{{BOX}, cells: 4, pattern: '{p}'}}" for name, p in patterns.items())
    )
    assert [region.kind for region in template.regions] == ["line", "cells", "line"]


def test_a_missing_page_and_a_page_for_a_template_are_explained(load, tmp_path):
    with pytest.raises(OcrpipeError, match=r"line 2: .*gone\.png: no such file"):
        load(f"a: {{{BOX}}}", page="gone.png")
    with pytest.raises(OcrpipeError, match="ocrpipe template"):
        load_template(tmp_path / "blank.png")
