"""Fields' text and workbooks, from the command down. The reader's answers are made up."""

from pathlib import Path

import pytest
from openpyxl import load_workbook

from ocrpipe.characters.image_reader import ImageReader
from ocrpipe.reject.rules import Threshold
from ocrpipe.rows import Answer, Row

ANSWERS = {"a.png": ("02134", "02134"), "b.png": ("26427", "-264.27"), "c.png": ("7", "7")}


class Amounts(ImageReader):
    read_pictures = compare = typing_rules = stage_panels = None

    def __init__(self, model, _, options):
        super().__init__(model, options, model.calibration, Threshold("none"))

    def read(self, sources):
        return [
            Row.of_image(path, None, Answer(ANSWERS[path][0], 1.0, text=ANSWERS[path][1]))
            for path in sources
        ]


@pytest.fixture
def recognize(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ocrpipe.fields.level.field_reader", Amounts)
    for name in ANSWERS:
        Path(name).touch()
    return lambda *arguments: run("recognize", "--field", *arguments)


def test_the_table_shows_text_only_where_it_differs(recognize):
    assert recognize("a.png", "b.png", "--format", "table").stdout.splitlines() == [
        "path   label  text     confidence  status    reason",
        "a.png  02134           1.0000      accepted",
        "b.png  26427  -264.27  1.0000      accepted",
    ]
    assert "text" not in recognize("a.png", "--format", "table").stdout


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_fields_are_resumed(name, recognize):
    recognize(*ANSWERS, "-o", name)
    whole = Path(name).read_text()
    Path(name).write_text(whole[:-5])
    assert "after 2 finished" in recognize(*ANSWERS, "-o", name, "--resume").stderr
    assert Path(name).read_text() == whole

    Path(name).write_text(whole.replace(",text", "").replace(', "text": "02134"', ""))
    assert "--field" in recognize(*ANSWERS, "-o", name, "--resume").stderr


def test_a_workbook_is_offered_when_excel_would_change_a_csv(recognize):
    assert "such as '02134'" in recognize("c.png", "a.png", "-o", "out.csv").stderr
    assert "Excel" not in recognize("c.png", "-o", "out.csv").stderr
    assert "Excel" not in recognize("a.png", "b.png", "-o", "out.xlsx").stderr
    assert list(load_workbook("out.xlsx").active.values) == [
        ("path", "label", "confidence", "status", "reason", "page", "text"),
        ("a.png", "02134", 1, "accepted", None, None, "02134"),
        ("b.png", "26427", 1, "accepted", None, None, "-264.27"),
    ]
    assert "needs -o" in recognize("a.png", "--format", "xlsx").stderr
