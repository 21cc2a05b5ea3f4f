"""A table of pages and their true values, as a person types it or the review page exports it."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from ocrpipe.errors import DataError, counted, did_you_mean, listed, suggest
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.page import read_page
from ocrpipe.forms.template.layout import Template
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import joined
from ocrpipe.io.images.discover import images_in
from ocrpipe.io.images.reading import Page, count_pages
from ocrpipe.io.images.sources import Document, place_of, single_pages, source_at
from ocrpipe.io.results.page_table import PAGE_COLUMNS, names_in
from ocrpipe.io.results.table import KEY_COLUMN, REVIEW_COLUMNS
from ocrpipe.io.spreadsheets.altered import restored, ungarbled
from ocrpipe.io.spreadsheets.columns import columns_of
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import RUNAWAY_CELL, SheetRow, read_rows
from ocrpipe.labels.spelling import normal_label
from ocrpipe.labels.types import TEXT
from ocrpipe.pipeline.documents import documents
from ocrpipe.rows import title_of
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import thread_stream

_OWN_COLUMNS = (*PAGE_COLUMNS, *REVIEW_COLUMNS, KEY_COLUMN, "writer")
_MOST_DIGITS = 32
_ILLEGIBLE = "?"  # a person could not read the field


def load_truth(template: Template, *tables: str | os.PathLike) -> Dataset[dict[str, str]]:
    """Pages with their true values by name. A page lacks the fields whose value nobody gave."""
    parts = [_load_table(os.fsdecode(table), template) for table in tables]
    truth = joined(parts or [Dataset([], [])])
    if not len(truth):
        first = f" (left out {truth.left_out[0]})" if truth.left_out else ""
        raise DataError(f"{truth.name or 'the data'}: no page with a true value{first}")
    return truth


def with_documents(truth: Dataset[dict[str, str]], cutter: Cutter) -> Dataset[dict[str, str]]:
    """For a form of several pages: each row with the whole document that its page is part of."""
    files = list(dict.fromkeys(place_of(source)[0] for source in truth.images))
    size = len(cutter.pages)
    # A document's other pages are the rest of its file, or else the files beside it.
    folders = {os.path.dirname(file) or os.curdir for file in files if count_pages(file) < size}
    inputs = [
        each
        for folder in sorted(folders)
        for each in images_in(folder, True)
        if (os.path.dirname(each) or os.curdir) == folder
    ]
    inputs += [file for file in files if (os.path.dirname(file) or os.curdir) not in folders]
    pages = thread_stream(partial(read_page, cutter), single_pages(inputs))
    found: dict[tuple[str, int | None], Document] = {}
    for group in documents(progress.track(pages, "Sorting pages"), size):
        whole = Document(tuple(source_at(each.path, each.page) for each in group.pages))
        found |= {(os.path.normpath(each.path), each.page): whole for each in group.pages}
    places = ((os.path.normpath(path), page) for path, page in map(place_of, truth.images))
    pairs = zip(places, truth.images, strict=True)
    return replace(truth, images=[found.get(place) or Document((own,)) for place, own in pairs])


def _load_table(path: str, template: Template) -> Dataset[dict[str, str]]:
    if os.path.isdir(path):
        raise DataError(f"{path}: with --form, give a table with 'path' and a column a field")
    (header, *rows), notes = read_rows(path)
    own, fields = _columns(path, header, template, notes)
    rows = [row for row in rows if row.cells != header.cells]
    typed = any(row.losses is not None for row in rows)
    columns, illegible = {}, 0
    for name, at in fields.items():
        cells = [text_of_cell(row.cells[at].strip()) for row in rows]
        if _ILLEGIBLE not in template.region_of[name].choices:
            illegible += cells.count(_ILLEGIBLE)
        if template.type_of(name) is not TEXT:  # compared by value, however it is written
            columns[name] = cells
            continue
        legible = [each for each in cells if each != _ILLEGIBLE]
        legible, remarks = restored(legible, f"{path}, column '{name}'", typed)
        remaining = iter(legible)
        columns[name] = [each if each == _ILLEGIBLE else next(remaining) for each in cells]
        notes += [] if template.region_of[name].empty == "0" else remarks  # zeros are put back
    if illegible:
        notes.append(f"{path}: left out {counted(illegible, 'value')} given as '{_ILLEGIBLE}'")
    if "check" in own and "status" in own:
        notes.append(
            f"{path} holds a model's results: fields named under 'check' are left out, and the"
            " rest are taken as true. Figures measured on values that nobody checked mean little"
        )

    pages, labels, writers, left_out = [], [], [], []
    for number, row in enumerate(rows):
        if any(re.search("[\r\n]", row.cells[at].strip()) for at in fields.values()):
            raise DataError(f"{path}, line {row.line}: {RUNAWAY_CELL}")
        about = {role: text_of_cell(row.cells[at].strip()) for role, at in own.items()}
        if about.get("status") == "error":
            continue
        try:
            if row.losses is None and any(cell.strip() for cell in row.cells[len(header.cells) :]):
                raise DataError("more cells than columns; put a value with the separator in quotes")
            source = _source(path, about)
        except DataError as error:
            left_out.append(f"{path}, line {row.line}: {error}")
            continue
        values: dict[str, str] = {}
        unchecked = names_in(about.get("check", ""))
        # A value's own column comes last, to win over those of the fields that are `same_as` it.
        for name in sorted(fields.keys() - unchecked, key=lambda n: (n in template.sources, n)):
            text = normal_label(columns[name][number])
            if text == _ILLEGIBLE and text not in template.region_of[name].choices:
                values.pop(name, None)
                continue
            try:
                if fault := template.type_of(name) is TEXT and row.loss(fields[name]):
                    raise ValueError(fault)
                label = template.label_for(name, text)
            except ValueError as error:
                left_out.append(f"{path}, line {row.line}: {name} is '{text}': {error}")
                continue
            if name in template.sources or (text and template.value_of(name) not in unchecked):
                values[template.value_of(name)] = label
        if values:
            pages.append(source)
            labels.append(values)
            writers.append(about.get("writer") or title_of(*place_of(source)))
    notes += [f"{path}: {note}" for note in _mend_misfits(template, labels)]
    return Dataset(pages, labels, writers, path, left_out, notes)


def _mend_misfits(template: Template, labels: list[dict[str, str]]) -> Iterator[str]:
    """Put back the leading zeros that a value needs to fit its field; note what still does not."""
    for name in template.sources:
        region = template.region_of[name]
        padded: list[str] = []
        misfits: list[str] = []
        for values in labels if template.type_of(name) is TEXT else ():
            if (label := values.get(name)) and not region.has_room_for(label):
                longer = (label.zfill(size) for size in range(len(label), _MOST_DIGITS))
                fitting = next(filter(region.has_room_for, longer), "") if label.isdigit() else ""
                values[name] = fitting or label
                (padded if fitting else misfits).append(label)
        if padded:
            yield (
                f"{name} is too short on {len(padded):,} of the pages ({listed(padded, 3)}), so"
                " leading zeros are put back, as a spreadsheet drops them."
            )
        if misfits:
            yield (
                f"{name} cannot be read as {listed(misfits, 3)} under the template's rules, so"
                f" {len(misfits):,} of its answers count as wrong. Check the table and the"
                " template."
            )


def about_zeros(answers: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A note if some of these labels differ from their true values in leading zeros alone."""
    pairs = [
        (label, truth)
        for label, truth in answers
        if truth.isdigit() and len(label) > len(truth) and label == truth.zfill(len(label))
    ]
    if pairs:
        yield (
            f"{len(pairs):,} of the mistakes are in leading zeros alone, such as {pairs[0][0]}"
            " where"
            f" the table has {pairs[0][1]}. A spreadsheet drops them unless the column is text."
        )


def _columns(
    path: str, header: SheetRow, template: Template, notes: list[str]
) -> tuple[dict[str, int], dict[str, int]]:
    """Where the page's own columns are, and where the fields'."""
    own, fields, unknown = columns_of(path, header, template.names, _OWN_COLUMNS)
    if not fields:
        hint = suggest(unknown[0] if unknown else "", template.names)
        raise DataError(f"{path}: no column is named after a field of {template.path}. {hint}")
    for heading in unknown:
        hint = did_you_mean(heading, template.region_of.keys() - fields)
        notes.append(f"{path}: the column '{heading}' is no field, and is ignored. {hint}".strip())
    return own, fields


def _source(table: str, about: dict[str, str]) -> str | Page:
    written, page = about["path"], about.get("page", "")
    if not written:
        raise DataError("no path")
    plain = written.replace("\\", "/")
    names = [written, plain, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD"))]
    folders = [*filter(None, [about.get("working_folder")]), os.path.dirname(table), ""]
    files = (
        os.path.join(folder, name)
        for folder in folders
        for name in (*names, *ungarbled([plain]).values())
    )
    if (file := next(filter(os.path.isfile, files), None)) is None:
        raise DataError(f"{written}: no such file")
    if not page:
        if (count := count_pages(file)) > 1:
            raise DataError(f"{written} has {count:,} pages; say which in a column 'page'")
        return file
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0)?", page):
        raise DataError(f"page '{page}' is not a number from 1 up")
    return Page(file, int(float(page)))
