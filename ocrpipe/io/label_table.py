"""Labelled data as a CSV of image paths and labels, as spreadsheets and the review page save it."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from io import StringIO
from itertools import chain, islice

from ocrpipe.errors import DataError
from ocrpipe.io.code_pages import decode_table
from ocrpipe.io.formats import IMAGE_SUFFIXES
from ocrpipe.io.images import ImageSource, Page
from ocrpipe.io.labelled import Dataset
from ocrpipe.io.labels import normal_label
from ocrpipe.io.limits import MAX_LABEL_LENGTH, MAX_TABLE_BYTES
from ocrpipe.io.tables import text_of_cell
from ocrpipe.io.text import read_bytes

# For each role, its usual headings in order of preference, without case, spaces or punctuation.
_HEADINGS = {
    "path": "path filepath imagepath imgpath filename file imagefile imagename image img picture"
    " fname paths files filenames images name imageid id",
    "label": "label labels truth groundtruth gt character char letter digit symbol glyph classname"
    " class text transcription target category value digits y",
    "writer": "writer writers writerid author subject person",
    "page": "page",
    "status": "status",
    "confidence": "confidence",
    "review": "review",
    "folder": "workingfolder",
}
_DELIMITERS = ",;\t|"
_ROWS_EXAMINED = 50
_RUNAWAY_CELL = "a cell runs on past its line; is a quotation mark not closed?"
_HOW_TO_CONFIRM = (
    "Check them on the page that `recognize --review` writes and use its export; or, if you have"
    " checked the labels in this file, delete its status column"
)
_CHECKED = ("confirmed", "corrected")


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: dict[str, str]
    surplus: bool

    def __getitem__(self, role: str) -> str:
        return self.cells.get(role, "").strip()


def load_table(path: str) -> Dataset:
    def paths_and_labels(text: str) -> tuple[int, list[str]]:
        rows = list(_rows(path, text))
        foreign = [row for row in rows if not row["path"].isascii()][:_ROWS_EXAMINED]
        found = max(_count_found(base, foreign) for base in _bases(path))
        return found, [row["label"] for row in rows]

    text, notes = decode_table(read_bytes(path, MAX_TABLE_BYTES), path, paths_and_labels)
    rows = list(_rows(path, text))
    if rows and "status" in rows[0].cells and "confidence" in rows[0].cells:
        trusted = _checked_by_a_person if "review" in rows[0].cells else _accepted
        rows = trusted(path, rows, notes)
    return _dataset(path, rows, notes)


def _accepted(path: str, rows: list[_Row], notes: list[str]) -> list[_Row]:
    """A table of results that no review has touched; what the model rejected is never a label."""
    accepted = [row for row in rows if row["status"].lower() == "accepted"]
    if not accepted:
        raise DataError(f"{path} holds only guesses that the model rejected. {_HOW_TO_CONFIRM}")
    notes.append(
        f"{path} holds a model's results: used the {len(accepted):,} accepted of {len(rows):,} "
        "rows. Unless you have checked those labels, figures measured on them mean nothing"
    )
    return accepted


def _checked_by_a_person(path: str, rows: list[_Row], notes: list[str]) -> list[_Row]:
    """In a review's export, the labels that nobody looked at are still only guesses."""
    checked = [row for row in rows if row["review"].lower() in _CHECKED]
    if not checked:
        raise DataError(f"{path} holds guesses, and nobody has confirmed any. {_HOW_TO_CONFIRM}")
    if len(checked) < len(rows):
        notes.append(
            f"{path}: used the {len(checked):,} of {len(rows):,} rows whose label a person"
            " confirmed or corrected; being rejected images, they are harder than the rest"
        )
    return checked


def _dataset(path: str, rows: list[_Row], notes: list[str]) -> Dataset:
    sample = rows[:: 1 + len(rows) // _ROWS_EXAMINED]
    base = max(_bases(path), key=lambda base: _count_found(base, sample))
    images: list[ImageSource] = []
    labels, writers, left_out = [], [], []
    for row in rows:
        if re.search("[\r\n]", row.cells["label"].rstrip()):
            raise DataError(f"{path}, line {row.line}: {_RUNAWAY_CELL}")
        file = _locate(base, row)
        if fault := _fault(row, file):
            left_out.append(f"{path}, line {row.line}: {fault}")
            continue
        assert file is not None
        images.append(Page(file, int(row["page"])) if row["page"] else file)
        # Our own tables are exact; in others, spaces around a label are slips of the hand.
        label = row.cells["label"] if "confidence" in row.cells else row["label"]
        labels.append(normal_label(text_of_cell(label)))
        writers.append(row["writer"] or file)
    known = any(row["writer"] for row in rows)
    return Dataset(images, labels, writers if known else None, path, left_out, notes)


def _fault(row: _Row, file: str | None) -> str:
    if not row["path"]:
        return "no path"
    if row.surplus:
        return "more cells than columns; put a path or label that holds the separator in quotes"
    if file is None:
        return f"{row['path']}: no such file"
    if not row["label"]:
        return f"{row['path']}: no label"
    if len(row["label"]) > MAX_LABEL_LENGTH:
        return f"the label is longer than {MAX_LABEL_LENGTH} characters"
    if row["page"] and not re.fullmatch("0*[1-9][0-9]{0,8}", row["page"]):
        return f"page '{row['page']}' is not a number from 1 up"
    return ""


def _bases(path: str) -> list[str]:
    """The folders that relative paths may start from, the likeliest first."""
    folder = os.path.dirname(path)
    return [folder, "", os.path.splitext(path)[0], os.path.join(folder, "images")]


def _count_found(base: str, rows: list[_Row]) -> int:
    return sum(_locate(base, row) is not None for row in rows)


def _locate(base: str, row: _Row) -> str | None:
    for folder in (text_of_cell(row["folder"]), base) if row["folder"] else (base,):
        for name in _spellings(row.cells["path"]):
            if os.path.isfile(file := os.path.join(folder, name)):
                return file
    return None


def _spellings(cell: str) -> Iterator[str]:
    yield text_of_cell(cell)
    name = text_of_cell(cell.strip()).replace("\\", "/")
    yield name
    yield unicodedata.normalize("NFC", name)
    yield unicodedata.normalize("NFD", name)


def _rows(path: str, text: str) -> Iterator[_Row]:
    text = text.rstrip("\x1a")  # The end-of-file mark of DOS.
    delimiter, header_line, columns, width = _layout(path, text)
    header = None
    for line, cells in _records(path, text, delimiter):
        if line == header_line:
            header = cells
        elif line > header_line and cells != header and not _is_comment(cells):
            named = {role: cells[i] if i < len(cells) else "" for role, i in columns.items()}
            yield _Row(line, named, surplus=any(cell.strip() for cell in cells[width:]))


def _records(path: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line on which it starts."""
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"{path}, line {line}: {_RUNAWAY_CELL}") from None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(map(_names_an_image, cells))


def _layout(path: str, text: str) -> tuple[str, int, dict[str, int], int]:
    """The delimiter, the last line before the data, each role's column, and how many there are."""
    starts = {
        delimiter: list(islice(_records(path, text[: 1 << 16], delimiter), _ROWS_EXAMINED))
        for delimiter in _DELIMITERS + " "
    }
    for delimiter, records in starts.items():
        for line, cells in records:
            if any(map(_names_an_image, cells)):
                break
            columns = _columns(cells)
            if "path" in columns and "label" in columns:
                return delimiter, line, columns, len(cells)
    for delimiter, records in starts.items():
        if layout := _two_columns(path, records):
            return delimiter, *layout
    first = next(chain(text[:1000].strip().splitlines(), [""]))[:80]
    raise DataError(
        f"{path}: cannot tell which columns hold the image paths and the labels; start the file"
        f" with the line 'path,label' or name its columns so (it starts with '{first}')"
    )


def _columns(cells: list[str]) -> dict[str, int]:
    headings = [re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).lower()) for cell in cells]
    columns = {}
    for role, names in _HEADINGS.items():
        if name := next((name for name in names.split() if name in headings), None):
            columns[role] = headings.index(name)
    return columns


def _two_columns(
    path: str, records: list[tuple[int, list[str]]]
) -> tuple[int, dict[str, int], int] | None:
    """A column of image files and just one other explain themselves without known headings."""
    bases = _bases(path)

    def is_image(cell: str) -> bool:
        name = cell.strip()
        return _names_an_image(name) or os.path.isfile(os.path.join(bases[0], name))

    data = [(line, cells) for line, cells in records if any(map(is_image, cells))]
    filled = [tuple(i for i, cell in enumerate(cells) if cell.strip()) for _, cells in data]
    used = max(filled, key=filled.count, default=())
    if len(used) != 2:
        return None
    first_line, cells = data[0][0], data[filled.index(used)][1]
    path_column, label_column = used if is_image(cells[used[0]]) else used[::-1]
    return first_line - 1, {"path": path_column, "label": label_column}, used[1] + 1


def _names_an_image(cell: str) -> bool:
    _, dot, suffix = cell.strip().rpartition(".")
    return bool(dot) and (suffix.lower() in IMAGE_SUFFIXES or suffix.lower() == "pdf")
