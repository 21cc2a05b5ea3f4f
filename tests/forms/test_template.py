import shutil

import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.template.file import load_template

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
    assert template.sources["number"] == ["number", "bubbles"]
    amount, number, bubbles, questions = template.regions
    assert amount.rules.values == ("007", "12")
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
        (f"b: {{{BOX}, page: 2}}", "there is no page 2"),
        (f"b: {{{BOX}, kind: barcod}}", "one of barcode, presence, person"),
        (f"b: {{{BOX}, decimals: 2}}", "needs 'type: number'"),
        (f"b: {{{BOX}, type: date}}", "order: DMY"),
        (f"b: {{{BOX}, table: {{rows: 2}}}}", "rows and columns"),
        (f"b: {{{BOX}, options: {{x: [1, 2, 9, 9]}}}}", "their own boxes"),
        (f"q1..q100000: {{{BOX}, options: AB, rows: 4}}", "at most 500 names"),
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


TABLE = f"{BOX}, type: number, table: {{rows: %d, columns: %d}}"


def test_tables_are_added_and_compared_cell_by_cell(load):
    template = load(
        f"t: {{{TABLE % (2, 2)}}}",
        f"down: {{{TABLE % (1, 2)}, sum_of: t}}",
        f"across: {{{TABLE % (2, 1)}, sum_of: [t]}}",
        f"copy: {{{TABLE % (1, 2)}, same_as: down}}",
        f"all: {{{BOX}, sum_of: [copy, t_1_1]}}",
    )
    assert dict(template.sums) == {
        "down_1_1": ("t_1_1", "t_2_1"),
        "down_1_2": ("t_1_2", "t_2_2"),
        "across_1_1": ("t_1_1", "t_1_2"),
        "across_2_1": ("t_2_1", "t_2_2"),
        "all": ("down_1_1", "down_1_2", "t_1_1"),
    }


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([f"a: {{{BOX}, sum_of: b}}", f"b: {{{BOX}, sum_of: [a]}}"], "line [45]: .*in a circle"),
        (
            [f"a: {{{TABLE % (2, 3)}}}", f"b: {{{TABLE % (1, 2)}, sum_of: a}}"],
            "line 5: .*2 columns, and has 2 by 3",
        ),
        (
            [f"a: {{{TABLE % (2, 3)}}}", f"b: {{{TABLE % (3, 2)}, same_as: a}}"],
            "line 5: .*has 2 by 3 cells",
        ),
        (
            [f"a: {{{TABLE % (2, 3)}}}", f"b: {{{TABLE % (2, 3)}, sum_of: a}}"],
            "line 5: .*of one row or",
        ),
        ([f"a: {{{BOX}, kind: presence}}", f"b: {{{BOX}, sum_of: a}}"], "line 5: only numbers"),
    ],
)
def test_fields_that_do_not_go_together_are_named(load, entries, message):
    with pytest.raises(OcrpipeError, match=message):
        load(*entries)


def test_a_missing_page_and_a_page_for_a_template_are_explained(load, tmp_path):
    with pytest.raises(OcrpipeError, match=r"line 2: .*gone\.png: no such file"):
        load(f"a: {{{BOX}}}", page="gone.png")
    with pytest.raises(OcrpipeError, match="ocrpipe template"):
        load_template(tmp_path / "blank.png")
