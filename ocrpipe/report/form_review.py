"""What the review page shows of forms."""

import os
from contextlib import suppress
from typing import Any

from ocrpipe.errors import ImageError
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.scanned import read_cutout
from ocrpipe.io.images.sources import source_at
from ocrpipe.io.results.tables import REVIEW_COLUMNS
from ocrpipe.io.spreadsheets.csv_text import csv_line
from ocrpipe.jobs.details import of_document, reason_for
from ocrpipe.report.form_pictures import PlacedPage, crop_of, upright
from ocrpipe.report.rendering import data_url
from ocrpipe.report.review import ReviewPage, heading_of
from ocrpipe.results import PageResult
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import thread_stream

_PAGE_PIXELS, _PAGE_QUALITY, _TERM_PIXELS = 900_000, 55, 6000
_MOST_WHOLE_PAGES = 500  # about 50 MB, which a browser still opens at once


class FormReview(ReviewPage):
    """An item for each rejected value. Its page is read again while the review is written."""

    template, kind = "form_review.html", "forms"
    _reader: FormReader

    def _exported(self, row: PageResult) -> list[str]:
        labels = [
            row.fields[name].label if row.fields else "" for name in self._reader.template.names
        ]
        return [
            row.path,
            str(row.page or ""),
            row.status,
            row.reason,
            ", ".join(row.check),
            *labels,
        ]

    def _contents(self) -> tuple[list[Any], dict[str, Any], dict[str, Any]]:
        folder, table = os.getcwd(), self._reader.table()
        identity: list[Any] = [(folder, self._reader.template.names)]
        to_check, unread = [], []
        for number, row in self._rejected.items():
            if row.status == "error" or row.reason in ("unfamiliar", "incomplete"):
                why = "not this form" if row.reason == "unfamiliar" else row.reason
                unread.append(heading_of(number, row) | {"reason": why})
            else:
                to_check.append(number)
                with suppress(OSError):
                    identity.append((self._rows[number], os.path.getsize(row.path)))
        data = {
            "columns": table.columns,
            "typed": list(table.values),
            "header": csv_line([*table.columns, *REVIEW_COLUMNS]),
            "folder": folder,
        }
        numbers = enumerate(progress.track(to_check, "Making the review page"))
        pages = thread_stream(
            lambda each: self._document(each[1], each[0] < _MOST_WHOLE_PAGES), numbers
        )
        return identity, data, {"rejected": len(self._rejected), "unread": unread, "pages": pages}

    def _document(self, number: int, is_held: bool) -> dict[str, Any]:
        row, reader, template = self._rejected[number], self._reader, self._reader.template
        pages: list[PlacedPage] = []
        for each in row.pages or [row]:
            with suppress(ImageError):  # gone since it was read
                pages.append(PlacedPage(reader.cutter, source_at(each.path, each.page)))
        rules = {each.name: each for each in self._rules}
        details = of_document(
            reader, [read_cutout(page.cutout, reader.contents) for page in pages], row, rules
        )

        def image(name: str, pixels: int = 90_000) -> str:
            crop = crop_of(pages, name)
            return "" if crop is None else data_url(crop, pixels)

        items, pictures = [], {}
        for name in dict.fromkeys(map(template.value_of, row.check)):
            item: dict[str, Any] = details[name] | {
                "field": name,
                "rules": list(rules).index(name),
                "settles": [each for each in template.sources[name] if each in (name, *row.check)],
                "label": row.fields[name].label,
                "reason": reason_for(row, rules[name]),
                "image": image(name),
                "sheet": (sheet := template.region_of[name].page),
                "outline": [],
            }
            item["sides"] = [
                {"field": each, "label": label, "image": image(each)}
                for each, label in item.get("sides", ())
            ]
            if rules[name].terms:
                parts = (*rules[name].terms, name)
                item["sum"] = [
                    {
                        "field": each,
                        "label": row.fields[each].label,
                        "image": image(each, _TERM_PIXELS),
                    }
                    for each in parts
                ]
            for page in (page for page in pages if page.cutout.number == sheet):
                whole, to_shares = upright(page.picture, page.cutout.alignment.warp)
                if is_held and sheet not in pictures:
                    pictures[sheet] = data_url(whole, _PAGE_PIXELS, _PAGE_QUALITY)
                if warp := page.cutout.warps.get(name):
                    item["outline"] = (
                        to_shares(warp(reader.cutter.of(name).box_of(name).corners))
                        .round(4)
                        .tolist()
                    )
            items.append(item)
        return heading_of(number, row) | {"pictures": pictures, "items": items}
