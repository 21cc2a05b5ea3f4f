import pytest

from ocrpipe.errors import DataError
from ocrpipe.forms.truth import load_truth
from ocrpipe.io.images.reading import Page


@pytest.fixture
def load(cutter, tmp_path):
    (tmp_path / "a.png").touch()

    def run(text, encoding="utf-8"):
        (tmp_path / "truth.csv").write_text(text, encoding)
        return load_truth(cutter.template, tmp_path / "truth.csv")

    return run


def test_values_are_spelled_as_they_are_read(load, tmp_path):
    truth = load("Path;Page;Packets;q1;q2;bubbles;postcod\na.png;2;7;c | a;;0123;1\n", "utf-16")
    assert truth.images == [Page(str(tmp_path / "a.png"), 2)]
    assert truth.labels == [{"packets": "007", "q1": "A|C", "q2": "", "member": "0123"}]
    assert "Did you mean 'postcode'" in truth.notes[0]


@pytest.mark.parametrize("shown", ["2,047", "2.047", "2\xa0047", "2'047"])
def test_cells_hold_no_thousands_separator(load, shown):
    assert load(f"path;member\na.png;{shown}\n").labels[0] == {"member": "2047"}


def test_a_guess_that_nobody_checked_is_no_truth(load):
    text = 'path,status,check,member,bubbles,q1\na.png,rejected,"member, bubbles",11,17,B\n'
    truth = load(text + "a.png,error,,,,\n")
    assert truth.labels == [{"q1": "B"}]


def test_a_bad_row_or_cell_costs_only_itself(load):
    truth = load("path,q1,member\ngone.png,A,1\na.png,F,2\na.png,A,1.2E+15\na.png,A,3,4\n")
    assert truth.labels == [{"member": "2"}, {"q1": "A"}]
    causes = ["line 2: gone.png: no such", "line 3: q1 is 'F'", "line 4: member", "line 5: more"]
    assert all(cause in entry for cause, entry in zip(causes, truth.left_out, strict=True))


def test_a_table_of_something_else_is_explained(load):
    with pytest.raises(DataError, match=r"truth\.csv: no column.*Did you mean 'member'"):
        load("path,membr\na.png,1\n")
    with pytest.raises(DataError, match="two columns are named 'q1'"):
        load("path,q1,Q1\na.png,A,B\n")


def test_a_question_mark_leaves_its_field_out(load):
    assert load("path,packets,q1,postcode\na.png,?,?,\n").labels == [{"postcode": ""}]


def test_a_column_of_question_marks_is_counted_and_blames_no_spreadsheet(load):
    notes = " ".join(load("path,q1,postcode\na.png,?,1\nb.png,?,2\n").notes)
    assert "left out 2 values given as '?'" in notes and "code page" not in notes
