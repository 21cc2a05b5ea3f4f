import tempfile
import zipfile

import pytest
from openpyxl import load_workbook

from ocrpipe.io.spreadsheets import workbook
from ocrpipe.io.spreadsheets.workbook import write_workbook


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    texts = ["02134", "ب", "=1+1", "#N/A", " 7 ", "tile_x0100_y0200.png"]
    rows = [(text, 0.5) for text in [*texts, "a\x1b\udcff"]] + [("", None)]
    write_workbook(tmp_path / "t.xlsx", ["=name", "p"], rows)
    sheet = load_workbook(tmp_path / "t.xlsx").active
    assert list(sheet.values) == [
        ("=name", "p"),
        *((text, 0.5) for text in [*texts, r"a\x1b\udcff"]),
        (None, None),
    ]
    assert {(cell.data_type, cell.number_format) for cell in sheet["A"][:-1]} == {("s", "@")}
    with zipfile.ZipFile(tmp_path / "t.xlsx") as parts:
        assert not any(b"_x0100_" in parts.read(name) for name in parts.namelist())


def test_rows_beyond_a_sheet_go_on_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS_A_SHEET", 3)
    write_workbook(tmp_path / "t.xlsx", ["n"], ([n] for n in range(4)))
    sheets = [[value for (value,) in sheet.values] for sheet in load_workbook(tmp_path / "t.xlsx")]
    assert sheets == [["n", 0, 1], ["n", 2, 3]]


def test_an_interrupted_workbook_leaves_nothing_behind(tmp_path, monkeypatch):
    def rows():
        yield from [["a"]] * 300
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        write_workbook(tmp_path / "t.xlsx", ["n"], rows())
    assert list(tmp_path.iterdir()) == []
