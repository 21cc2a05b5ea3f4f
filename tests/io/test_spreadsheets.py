"""Workbooks as labelled data, and labels that a spreadsheet or pandas has changed."""

import datetime
from pathlib import Path

import pytest
from openpyxl import Workbook

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.spreadsheets import sheets
from ocrpipe.io.spreadsheets.number_formats import shown
from ocrpipe.io.spreadsheets.reading import read_rows
from ocrpipe.io.spreadsheets.workbook import write_workbook


@pytest.fixture(autouse=True)
def image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.png").touch()


def workbook(*values, number_format="General"):
    book = Workbook()
    for row in [["Batch 2"], [], ["File", "Label"], *(["a.png", value] for value in values)]:
        book.active.append(row)
    book.active["B4"].number_format = number_format
    book.active["D4"] = "a remark"
    book.save("l.xlsx")
    return load_dataset("l.xlsx")


def csv_of(*labels):
    Path("l.csv").write_text("path,label\n" + "".join(f"a.png,{x}\n" for x in labels), "utf-8")
    return load_dataset("l.csv")


@pytest.mark.parametrize(
    ("value", "number_format", "label"),
    [
        ("02134", "@", "02134"),
        ("ب", "General", "ب"),
        ("10-Jul", "@", "10-Jul"),
        (3.0, "General", "3"),
        (0, "General", "0"),
        (123456789012345, "General", "123456789012345"),
        (0.1 + 0.2, "General", "0.3"),
        (2134, "00000", "02134"),
        (-12.5, "000.00", "-012.50"),
        (0.07, "0%", "7%"),
        (True, "General", "TRUE"),
    ],
)
def test_a_cell_is_read_as_excel_shows_it(value, number_format, label):
    dataset = workbook(value, number_format=number_format)
    assert (dataset.images, dataset.labels, dataset.notes) == (["a.png"], [label], [])


@pytest.mark.parametrize(
    ("read", "value", "cause"),
    [
        (workbook, datetime.date(2024, 7, 10), "made a date"),
        (workbook, 1234567890123450000, "dropped digits"),
        (workbook, "#NAME?", "for a formula"),
        (csv_of, "10-Jul", "made a date"),
        (csv_of, "1.23457E+18", "dropped digits"),
        (csv_of, "#NAME?", "for a formula"),
        (csv_of, "\ufffd", "wrong encoding"),
    ],
)
def test_a_label_that_is_lost_is_left_out_with_the_cause(read, value, cause):
    dataset = read("1", value) if read is csv_of else read("1", value, number_format="@")
    assert dataset.labels == ["1"]
    assert cause in dataset.left_out[0]
    assert f"line {3 if read is csv_of else 5}:" in dataset.left_out[0]


@pytest.mark.parametrize(
    ("cells", "labels", "note"),
    [
        (["3.0", "", "10.0"], ["3", "10"], "'3.0' is read as '3'"),
        (["0.0", "1.0"] * 3, ["0", "1"] * 3, "pandas"),
        (["3.0", "3.5"] * 3, None, ""),
        (["3.0"], None, ""),
        (["2134", "90210", "10001", "60601"], None, "dropped leading zeros"),
        (["02134", "90210", "10001", "60601", "77"], None, ""),
        (["5", "25", "125", "625"], None, ""),
        (["?", "?", "7"], None, "most labels are '?'"),
        (["?", "!"], None, ""),
        (["é", "Ã", "ß", "Ã©"], None, ""),
        (["طه", "ب"], None, ""),
    ],
)
def test_a_column_is_mended_only_where_that_is_certain(cells, labels, note):
    dataset = csv_of(*cells)
    assert dataset.labels == (labels or cells)
    assert [note in found for found in dataset.notes] == [True] * bool(note)


@pytest.mark.parametrize("code_page", ["latin-1", "cp1256", "mac_roman"])
def test_utf_8_that_was_opened_as_a_code_page_and_saved_again(code_page):
    labels = ["ب", "م", "à", "国", "7"]
    Path("é.png").touch()
    text = "".join(f"é.png,{label}\n" for label in labels)
    Path("l.csv").write_text(text.encode().decode(code_page), "utf-8")
    dataset = load_dataset("l.csv")
    assert (dataset.images, dataset.labels) == (["é.png"] * 5, labels)
    assert "is read as 'ب'" in dataset.notes[0]


def test_a_workbook_s_text_is_no_float():
    assert workbook(*["3.0"] * 9).labels == ["3.0"] * 9


def test_a_byte_that_windows_1252_lacks():
    assert csv_of("Ù\x81", "Ù‚").labels == ["ف", "ق"]


def test_labels_that_all_became_question_marks():
    with pytest.raises(DataError, match=r"l\.csv: every label is '\?'"):
        csv_of("?", "??")


def test_pages_that_pandas_made_floats():
    Path("l.csv").write_text("path,label,page\na.png,x,2.0\na.png,y,\n")
    assert load_dataset("l.csv").images == [Page("a.png", 2), "a.png"]


def test_our_own_workbook_reads_back():
    labels = ["007", "=", "-1", "_x0041_", " a", "1E+05", "#NAME?"]
    rows = [["a.png", label, 0.5, "accepted"] for label in labels]
    write_workbook("r.xlsx", ["path", "label", "confidence", "status"], rows)
    assert load_dataset("r.xlsx").labels == labels


def test_only_the_first_sheet_with_labels_is_read():
    book = Workbook()
    book.active.append(["Read me"])
    for title in ("old", "train", "test"):
        book.create_sheet(title).append(["a.png", title])
    book["old"].sheet_state = "hidden"
    book.save("l.xlsx")
    dataset = load_dataset("l.xlsx")
    assert dataset.labels == ["train"]
    assert dataset.notes == ["l.xlsx has 3 sheets, of which only 'train' is read"]


def test_workbooks_that_cannot_be_read(monkeypatch):
    workbook("1")
    Path("cut.xlsx").write_bytes(Path("l.xlsx").read_bytes()[:-99])
    Path("locked.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99))
    Workbook().save("empty.xlsx")
    for name, cause in {"cut": "cut-off", "locked": "no password", "empty": "which col"}.items():
        with pytest.raises(DataError, match=f"{name}.xlsx: .*{cause}"):
            load_dataset(f"{name}.xlsx")
    monkeypatch.setattr(sheets, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(DataError, match="too large"):
        load_dataset("l.xlsx")


def test_a_table_of_many_columns_as_rows():
    expected = [["Path", "sum", "name"], ["é.pdf", "1,5", "José"], ["b.png", "007", ""]]
    Path("t.csv").write_text("May, 2\n\nPath;sum;name\né.pdf;1,5;José\n;;\nb.png;007\n", "cp1252")
    write_workbook("t.xlsx", expected[0], expected[1:])
    for name, lines in {"t.csv": [3, 4, 6], "t.xlsx": [1, 2, 3]}.items():
        rows, _ = read_rows(name)
        assert ([row.cells for row in rows], [row.line for row in rows]) == (expected, lines)
    Path("t.csv").write_text("a.png,1\n")
    with pytest.raises(DataError, match=r"t\.csv: no header"):
        read_rows("t.csv")


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (1234.5, "#,##0.00", "1,234.50"),
        (-7.5, "0.00_);(0.00)", "(7.50)"),
        (0, '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)', "-"),
        (-3, '"$"0.0', "-$3.0"),
        (3, "0.00\\ [$€-407]", "3.00 €"),
        (1234567, "000\\-00\\-0000", "001-23-4567"),
        (501, "[$-409]00000;@", "00501"),
        (5551234, "[<=9999999]###-####;(###) ###-####", "555-1234"),
        (2125551234, "[<=9999999]###-####;(###) ###-####", "(212) 555-1234"),
        (1.75, "# ?/?", "1 3/4"),
        (0.5, "# ?/8", "4/8"),
        (1203, "00/00", "12/03"),
        (0.5, "0", "1"),
        (1.005, "0.00", "1.01"),
        (0.5, "#.##", ".5"),
        (-0.001, "0.0", "0.0"),
        (12500, '0.0,"k"', "12.5k"),
        (12345, "0.00E+00", "1.23E+04"),
        (2e-07, "General", "0.0000002"),
        (100, "@", "100"),
    ],
)
def test_number_formats(value, number_format, text):
    assert shown(value, number_format) == text


def test_a_formula_without_a_stored_value_is_named():
    with pytest.raises(DataError, match=r"'=1\+1': a formula with no stored value"):
        workbook("=1+1")
