"""A table of pages and their true values, as a person types it or the review page exports it."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ocrpipe.errors import DataError, suggest
from ocrpipe.forms.tables import names_in
from ocrpipe.forms.template import PAGE_COLUMNS, REVIEW_COLUMNS, SEVERAL, Region, Template
from ocrpipe.io.altered import restored, ungarbled
from ocrpipe.io.images import Page, count_pages
from ocrpipe.io.labels import normal_label, unspaced
from ocrpipe.io.rows import RUNAWAY_CELL, Row, read_rows
from ocrpipe.io.tables import text_of_cell

_OWN_COLUMNS = (*PAGE_COLUMNS, *REVIEW_COLUMNS, "writer")
_THOUSANDS = re.compile(r"\d{1,3}([,.'’]\d{3})+")  # as a spreadsheet may show a number


class Known(NamedTuple):
    """One page. `values` lacks the fields whose value nobody gave."""

    source: str | Page
    values: dict[str, str]
    writer: str

    @property
    def title(self) -> str:
        page = f", page {self.source.number}" if isinstance(self.source, Page) else ""
        return f"{os.fspath(self.source)}{page}"


@dataclass
class Truth:
    name: str
    pages: list[Known] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def load_truth(template: Template, *tables: str | os.PathLike) -> Truth:
    paths = [os.fsdecode(table) for table in tables]
    truth = Truth(" + ".join(paths))
    for path in paths:
        if os.path.isdir(path):
            raise DataError(f"{path}: with --form, give a table with 'path' and a column a field")
        _add_table(truth, path, template)
    if not truth.pages:
        first = f" (left out {truth.left_out[0]})" if truth.left_out else ""
        raise DataError(f"{truth.name or 'the data'}: no page with a true value{first}")
    return truth


def _add_table(truth: Truth, path: str, template: Template) -> None:
    (header, *rows), notes = read_rows(path)
    truth.notes += notes
    own, fields = _columns(path, header, template, truth.notes)
    rows = [row for row in rows if row.cells != header.cells]
    typed = any(row.losses is not None for row in rows)
    columns = {}
    for name, at in fields.items():
        cells = [text_of_cell(row.cells[at].strip()) for row in rows]
        columns[name], remarks = restored(cells, f"{path}, column '{name}'", typed)
        truth.notes += remarks[: 0 if _pads(template.region_of[name]) else None]
    if "check" in own and "status" in own:
        truth.notes.append(
            f"{path} holds a model's results: fields named under 'check' are left out, and the"
            " rest are taken as true. Figures measured on values that nobody checked mean little"
        )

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
            truth.left_out.append(f"{path}, line {row.line}: {error}")
            continue
        values, unchecked = {}, names_in(about.get("check", ""))
        # A value's own column comes last, to win over those of the fields that are `same_as` it.
        for name in sorted(fields.keys() - unchecked, key=lambda n: (n in template.witnesses, n)):
            text, region = normal_label(columns[name][number]), template.region_of[name]
            if fault := row.loss(fields[name]) or _fault(text, region):
                truth.left_out.append(f"{path}, line {row.line}: {name} is '{text}': {fault}")
            elif name in template.witnesses or (text and template.value_of(name) not in unchecked):
                values[template.value_of(name)] = _as_read(text, region)
        if values:
            known = Known(source, values, "")
            truth.pages.append(known._replace(writer=about.get("writer") or known.title))


def _columns(
    path: str, header: Row, template: Template, notes: list[str]
) -> tuple[dict[str, int], dict[str, int]]:
    """Where the page's own columns are, and where the fields'."""
    folded = {_folded(name): name for name in template.names}
    own, fields, unknown = {}, {}, []
    for at, cell in enumerate(header.cells):
        heading = normal_label(text_of_cell(cell.strip()))
        name = heading if heading in template.region_of else folded.get(_folded(heading))
        if name in fields:
            raise DataError(f"{path}, line {header.line}: two columns are named '{name}'")
        if name:
            fields[name] = at
        elif _folded(heading) in _OWN_COLUMNS:
            own[_folded(heading)] = at
        elif heading:
            unknown.append(heading)
    if not fields:
        hint = suggest(unknown[0] if unknown else "", template.names)
        raise DataError(f"{path}: no column is named after a field of {template.path}. {hint}")
    for heading in unknown:
        hint = suggest(heading, template.region_of.keys() - fields).partition("Valid names")[0]
        notes.append(f"{path}: the column '{heading}' is no field, and is ignored. {hint}".strip())
    return own, fields


def _folded(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", heading).casefold())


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


def _pads(region: Region) -> bool:
    return region.empty == "0"


def _as_read(text: str, region: Region) -> str:
    """In the one spelling that a right answer has: 7 in three cells is 007, and C|A is A|C."""
    slots = region.slots // len(region.names)
    if region.kind == "line" or not text:
        return text
    if region.kind == "marks" and slots == 1:
        return SEVERAL.join(
            each for each in region.options if each in _chosen(text, region.options)
        )
    text = text if any(" " in option for option in region.options) else unspaced(text)
    if len(text) > slots and _THOUSANDS.fullmatch(text):
        text = re.sub(r"\D", "", text)
    return text.zfill(slots) if _pads(region) and text.isdigit() else text


def _chosen(text: str, options: Sequence[str]) -> list[str]:
    folded = {option.casefold(): option for option in options}
    parts = [part.strip() for part in text.split(SEVERAL)]
    return [part if part in options else folded.get(part.casefold(), part) for part in parts]


def _fault(text: str, region: Region) -> str:
    if text and region.kind == "marks" and region.slots == len(region.names):
        for part in _chosen(text, region.options):
            if part not in region.options:
                return f"no such option. {suggest(part, region.options)}"
    return ""
