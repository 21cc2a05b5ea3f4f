"""Labelled data as a table of paths and labels, as spreadsheets and the review page save it."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ocrpipe.errors import DataError
from ocrpipe.io.datasets.dataset import Dataset
from ocrpipe.io.images.formats import names_an_image
from ocrpipe.io.images.reading import ImageSource, Page
from ocrpipe.io.limits import MAX_LABEL_LENGTH
from ocrpipe.io.spreadsheets.altered import restored, ungarbled
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import ROWS_EXAMINED, RUNAWAY_CELL, Parse, SheetRow, parses_of
from ocrpipe.labels.spelling import normal_label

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
_HOW_TO_CONFIRM = (
    "Check them on the page that `recognize --review` writes and use its export; or, if you have"
    " checked the labels in this file, delete its status column"
)
_CHECKED = ("confirmed", "corrected")


class NothingChecked(DataError):
    """A review's export holds no label."""


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: dict[str, str]
    surplus: bool
    loss: str
    typed: bool

    def __getitem__(self, role: str) -> str:
        return self.cells.get(role, "").strip()


def load_table(path: str) -> Dataset:
    """The labelled images that a CSV file or a workbook lists."""

    def paths_and_labels(parses: list[Parse]) -> tuple[int, list[str]]:
        rows = list(_rows(path, parses, []))
        foreign = [row for row in rows if not row["path"].isascii()][:ROWS_EXAMINED]
        # A name that is found only once it is ungarbled speaks against this code page.
        foreign = [row for row in foreign if not ungarbled([row["path"]])]
        found = max(_count_found(base, foreign) for base in _bases(path))
        return found, [row["label"] for row in rows]

    parses, notes = parses_of(path, paths_and_labels)
    rows = list(_rows(path, parses, notes))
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
        raise NothingChecked(
            f"{path} holds guesses, and nobody has confirmed any. {_HOW_TO_CONFIRM}"
        )
    if len(checked) < len(rows):
        notes.append(
            f"{path}: used the {len(checked):,} of {len(rows):,} rows whose label a person"
            " confirmed or corrected; being rejected images, they are harder than the rest"
        )
    return checked


def _dataset(path: str, rows: list[_Row], notes: list[str]) -> Dataset:
    sample = rows[:: 1 + len(rows) // ROWS_EXAMINED]
    base = max(_bases(path), key=lambda base: _count_found(base, sample))
    images: list[ImageSource] = []
    labels, writers, left_out = [], [], []
    texts, remarks = restored([_label(row) for row in rows], path, any(row.typed for row in rows))
    for row, text in zip(rows, texts, strict=True):
        if re.search("[\r\n]", row.cells["label"].rstrip()):
            raise DataError(f"{path}, line {row.line}: {RUNAWAY_CELL}")
        file = _locate(base, row)
        if fault := _fault(row, file):
            left_out.append(f"{path}, line {row.line}: {fault}")
            continue
        assert file is not None
        images.append(Page(file, int(float(row["page"]))) if row["page"] else file)
        labels.append(normal_label(text))
        writers.append(row["writer"] or file)
    known = any(row["writer"] for row in rows)
    return Dataset(images, labels, writers if known else None, path, left_out, notes + remarks)


def _label(row: _Row) -> str:
    """Our own tables are exact; in others, spaces around a label are slips of the hand."""
    cell = row.cells["label"]
    # The last byte of a garbled letter may look like a space.
    is_exact = "confidence" in row.cells or (cell != cell.strip() and ungarbled([cell]))
    return "" if row.loss else text_of_cell(cell if is_exact else cell.strip())


def _fault(row: _Row, file: str | None) -> str:
    if not row["path"]:
        return "no path"
    if row.surplus:
        return "more cells than columns; put a path or label that holds the separator in quotes"
    if file is None:
        return f"{row['path']}: no such file"
    if not row["label"]:
        return f"{row['path']}: no label"
    if row.loss:
        return f"the label is '{row['label']}': {row.loss}"
    if len(row["label"]) > MAX_LABEL_LENGTH:
        return f"the label is longer than {MAX_LABEL_LENGTH} characters"
    if row["page"] and not re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0)?", row["page"]):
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
    yield from ungarbled([name]).values()


def _rows(path: str, parses: list[Parse], notes: list[str]) -> Iterator[_Row]:
    parse, header_line, columns, width = _layout(path, parses)
    notes += filter(None, [parse.note])
    header = None
    for row in parse.rows:
        line, cells, *_ = row
        if line == header_line:
            header = cells
        elif line > header_line and cells != header and not _is_comment(cells):
            named = {role: cells[i] if i < len(cells) else "" for role, i in columns.items()}
            # Only a separator can push cells aside, and a workbook has none.
            surplus = row.losses is None and any(cell.strip() for cell in cells[width:])
            yield _Row(line, named, surplus, row.loss(columns["label"]), row.losses is not None)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(map(names_an_image, cells))


def _layout(path: str, parses: list[Parse]) -> tuple[Parse, int, dict[str, int], int]:
    """The reading, the last line before the data, each role's column, and how many there are."""
    for parse in parses:
        for line, cells, *_ in parse.start:
            if any(map(names_an_image, cells)):
                break
            columns = _columns(cells)
            if "path" in columns and "label" in columns:
                return parse, line, columns, len(cells)
    if any({"path", "status", "check"} <= set(row.cells) for each in parses for row in each.start):
        raise DataError(f"{path} is a table of whole pages; name their template with --form")
    for parse in parses:
        if layout := _two_columns(path, parse.start):
            return parse, *layout
    first = next((",".join(row.cells) for parse in parses for row in parse.start), "")[:80]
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


def _two_columns(path: str, records: list[SheetRow]) -> tuple[int, dict[str, int], int] | None:
    """A column of image files and just one other explain themselves without known headings."""
    bases = _bases(path)

    def is_image(cell: str) -> bool:
        name = cell.strip()
        return names_an_image(name) or os.path.isfile(os.path.join(bases[0], name))

    data = [(line, cells) for line, cells, *_ in records if any(map(is_image, cells))]
    filled = [tuple(i for i, cell in enumerate(cells) if cell.strip()) for _, cells in data]
    used = max(filled, key=filled.count, default=())
    # Under two headings, a third cell is the rest of a label such as 12,50, and is reported so.
    if data and any(len(row.cells) == 2 and row.line < data[0][0] for row in records[:1]):
        used = used[:2] if used[:2] == (0, 1) else used
    if len(used) != 2:
        return None
    first_line, cells = data[0][0], data[filled.index(used)][1]
    path_column, label_column = used if is_image(cells[used[0]]) else used[::-1]
    return first_line - 1, {"path": path_column, "label": label_column}, used[1] + 1
