"""The rejected answers of a run as one HTML file, in which a person settles them."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ocrpipe.io.images.sources import source_at
from ocrpipe.io.spreadsheets.csv_text import FORMULA
from ocrpipe.io.text import printable
from ocrpipe.jobs.details import details_of, reason_for
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.pages import RowPictures
from ocrpipe.pipeline.reader import Reader
from ocrpipe.report.rendering import data_url, write_page
from ocrpipe.rows import Row, title_of
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import thread_stream
from ocrpipe.tasks.levels import ANSWER_STYLES

_MOST_VALUES = 200_000
_CROP_PIXELS, _TERM_PIXELS, _PAGE_PIXELS, _PAGE_QUALITY = 90_000, 6000, 900_000, 55
_MOST_WHOLE_PAGES = 500  # about 50 MB, which a browser still opens at once


class ReviewPage:
    """Collects rows as they stream by, then writes a page with an item for each rejected value."""

    def __init__(self, path: str | os.PathLike, reader: Reader) -> None:
        self.path, self._reader, self._table = path, reader, reader.table()
        self._rules = reader.typing_rules()
        self._cells: list[list[str]] = []
        self._to_check: dict[int, Row] = {}
        self._unread: list[dict[str, Any]] = []

    def add(self, row: Row) -> None:
        """Only the rows that have something to check are kept whole."""
        number = len(self._cells)
        self._cells.append(self._table.texts(row))
        if row.status == "error" or row.flag in ("unfamiliar", "incomplete"):
            reason = "not this form" if row.flag == "unfamiliar" else row.reason
            self._unread.append(_heading(number, row) | {"reason": reason})
        elif row.status == "rejected":
            self._to_check[number] = row

    def write(self) -> None:
        """Write the page. The rejected rows' images are read again, for their pictures."""
        # Blank images come last, since they are seldom worth a look.
        numbers = sorted(self._to_check, key=lambda each: self._to_check[each].reason == "blank")
        ranked = enumerate(progress.track(numbers, "Making the review page"))
        described: Iterable[dict[str, Any]] = thread_stream(
            lambda each: self._described(each[1], each[0]), ranked
        )
        # The browser keeps decisions under a key, which other images must never share. It must also
        # stay the same from release to release, or decisions that are not yet exported are lost.
        style = ANSWER_STYLES[self._reader.options.kind]
        if style.on_pages:  # too large to hold all at once
            identity = self._identity_by_files()
        else:
            described = list(described)
            identity = _identity_by_pictures(described)
        data = {
            "key": hashlib.sha256("".join(map(ascii, identity)).encode()).hexdigest()[:20],
            "file": Path(self.path).stem + ".csv",
            "folder": os.getcwd(),
            "formula": FORMULA,
            "style": style._asdict(),
            "labels": self._reader.model.labels,
            "rules": list(map(for_the_page, self._rules)),
            "columns": self._table.columns,
            "typed": list(self._table.typed),
            "rows": self._cells,
        }
        write_page(
            self.path,
            "run_review.html",
            data=data,
            model=self._reader.name,
            unit=self._reader.row_unit,
            layout=self._table.layout,
            rejected=len(self._to_check) + len(self._unread),
            unread=self._unread,
            pages=described,
        )

    def _identity_by_files(self) -> Iterator[object]:
        yield os.getcwd(), list(self._table.names)
        for number, row in self._to_check.items():
            with suppress(OSError):
                yield self._cells[number], os.path.getsize(row.path)

    def _described(self, number: int, rank: int) -> dict[str, Any]:
        """A row with its items. Of the first rows, the whole pages are held too."""
        row = self._to_check[number]
        places = [(each.path, each.page) for each in row.pages or ()] or [(row.path, row.page)]
        pictures = self._reader.pictures_of([source_at(*each) for each in places])
        row, items, whole_pages = pictures.in_detail(row), [], {}
        for position, rules in enumerate(self._rules):
            # A decision about a term may break a sum that holds now.
            has_open_terms = any(row.answers[name].reason for terms in rules.sums for name in terms)
            if not (reason_for(row, rules) or has_open_terms):
                continue
            items.append(item := _item(row, rules, pictures) | {"rules": position})
            if overview := pictures.overview(rules.name):
                item |= {"sheet": overview.number, "outline": overview.outline}
                if rank < _MOST_WHOLE_PAGES and overview.number not in whole_pages:
                    url = data_url(overview.picture, _PAGE_PIXELS, _PAGE_QUALITY)
                    whole_pages[overview.number] = url
        return _heading(number, row) | {"pictures": whole_pages, "items": items}


def _identity_by_pictures(described: Iterable[dict[str, Any]]) -> Iterator[object]:
    yield os.getcwd()
    for row in described:
        yield from ((row["name"], item["label"], item["image"]) for item in row["items"])


def _item(row: Row, rules: FieldRules, pictures: RowPictures) -> dict[str, Any]:
    """One rejected value, as `review.js` shows it."""

    def shown(name: str, label: str, most_pixels: int) -> dict[str, str]:
        return {"field": name, "label": label, "image": data_url(pictures.crop(name), most_pixels)}

    answer = row.answers[rules.name]
    item = details_of(answer, rules) | shown(rules.name, answer.label, _CROP_PIXELS)
    item["reason"] = reason_for(row, rules)
    item["unexplained"] = pictures.shows_unexplained_ink(rules.name)
    item["settles"] = [rules.name, *(name for name in rules.repeats if row.answers[name].reason)]
    item["sides"] = [shown(name, label, _CROP_PIXELS) for name, label in answer.sides]
    if rules.terms:
        parts = (*rules.terms, rules.name)
        item["sum"] = [shown(name, row.answers[name].label, _TERM_PIXELS) for name in parts]
    return item


def _heading(number: int, row: Row) -> dict[str, Any]:
    """Which row of the table an item belongs to, and where its image is."""
    link = Path(row.path).absolute().as_uri() + (f"#page={row.page}" if row.page else "")
    return {"row": number, "name": title_of(printable(row.path), row.page), "link": link}


def for_the_page(rules: FieldRules) -> dict[str, Any]:
    """A list of valid answers that would make the page slow is not checked."""
    is_long = len(rules.values or ()) > _MOST_VALUES
    return asdict(replace(rules, values=None) if is_long else rules) | {
        "expected": rules.value_type.description
    }
