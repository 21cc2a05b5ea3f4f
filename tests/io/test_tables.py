import csv
import json
from io import StringIO

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ocrpipe.io.results.image_table import ImageTable
from ocrpipe.io.results.table import write_table
from ocrpipe.io.spreadsheets.csv_text import changed_by_excel, text_of_cell
from ocrpipe.rows import Answer, Character, Guess, Row

RESULTS = [
    Row.of_image("a.png", None, Answer("007", 0.5, "ambiguous", alternatives=(Guess("=", 0.25),))),
    Row.of_image(
        "b.tif", 2, Answer("ب", np.float32(1), characters=(Character("ب", 1, (1, 2, 3, 4)),))
    ),
    Row.unreadable("c\udcff.png", None, "empty, it seems"),
]


def written(results, format, top=1, text=False):
    stream = StringIO(newline="")
    write_table([results], ImageTable(top, text), stream, format)
    return stream.getvalue()


def test_csv():
    assert written(RESULTS, "csv", top=2).splitlines() == [
        "path,label,confidence,status,reason,page,label_2,confidence_2",
        "a.png,007,0.500000,rejected,ambiguous,,'=,0.250000",
        "b.tif,ب,1.000000,accepted,,2,,",
        'c\udcff.png,,0.000000,error,"empty, it seems",,,',
    ]


def test_json_and_json_lines_carry_the_same_records():
    records = json.loads(written(RESULTS, "json", top=2).encode())
    assert records == [json.loads(line) for line in written(RESULTS, "jsonl", top=2).splitlines()]
    assert records[0]["alternatives"] == [{"label": "=", "confidence": 0.25}]
    assert records[1]["characters"] == [{"label": "ب", "confidence": 1, "box": [1, 2, 3, 4]}]
    assert (records[1]["page"], records[2]["path"]) == (2, "c\udcff.png")
    assert json.loads(written([], "json")) == []


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@example(" \r=")
@given(st.text("=+-@'\",; \t\r\na1", max_size=5))
def test_no_cell_is_a_formula_and_every_cell_reads_back(text):
    table = written([Row.of_image(text, None, Answer(text, 1, text))], "csv")
    _, (path, label, _, _, reason, _) = csv.reader(StringIO(table, newline=""))
    for cell in (path, label, reason):
        assert not cell.lstrip().startswith(tuple("=+-@"))
        assert text_of_cell(cell) == text


def test_a_fields_text_comes_last():
    fields = [Row.of_image("a.png", None, Answer("26427", 1, text="-264.27")), RESULTS[2]]
    assert written(fields, "csv", top=2, text=True).splitlines() == [
        "path,label,confidence,status,reason,page,label_2,confidence_2,text",
        "a.png,26427,1.000000,accepted,,,,,-264.27",
        'c\udcff.png,,0.000000,error,"empty, it seems",,,,',
    ]
    records = json.loads(written(fields, "json", text=True))
    assert [record.popitem() for record in records] == [("text", "-264.27"), ("text", "")]
    assert "text" not in written(fields, "json")


def test_what_excel_would_change():
    changed = ["02134", "ب", "1E5", "7/10", "1-2", "12.50", ".5", "123456789012", "-5", "true"]
    kept = ["", "0", "7", "2134", "12.5", "0.5", "A", "E", "0A1", "12345678901"]
    assert [text for text in changed + kept if changed_by_excel(text)] == changed
