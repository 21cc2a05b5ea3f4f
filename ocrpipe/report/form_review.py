"""The rejected fields of a run over forms, as one HTML file in which a person settles them."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ocrpipe import progress
from ocrpipe.errors import ImageError
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.results import PageResult
from ocrpipe.forms.tables import cells_of, csv_line
from ocrpipe.forms.template import PAGE_COLUMNS, REVIEW_COLUMNS
from ocrpipe.io.images import Page, read_picture
from ocrpipe.io.tables import FORMULA
from ocrpipe.io.text import printable
from ocrpipe.parallel import thread_stream
from ocrpipe.report.form_pictures import Straightened, upright
from ocrpipe.report.rendering import data_url, write_page

_PAGE_PIXELS, _PAGE_QUALITY = 900_000, 55
_MOST_WHOLE_PAGES = 500  # about 50 MB, which a browser still opens at once
_WORTH_OFFERING, _MOST_OFFERED = 0.001, 3


class FormReviewPage:
    """Keeps the rows as text. The rejected pages are read again, one by one, as it is written."""

    def __init__(self, path: str | os.PathLike, reader: FormReader) -> None:
        self.path, self._reader = path, reader
        self._names = reader.template.names
        self._rows: list[list[str]] = []
        self._rejected: list[tuple[int, str, int | None, list[str]]] = []
        self._strangers: list[tuple[str, str, str]] = []
        # The browser keeps decisions under this key, so other pages must never share it.
        self._fingerprint = hashlib.sha256(ascii((os.getcwd(), self._names)).encode())

    def add(self, result: PageResult) -> None:
        cells = [str(cell or "") for cell in cells_of(result, self._names)]
        if result.status == "error" or result.reason == "unfamiliar":
            why = "not this form" if result.status == "rejected" else result.reason
            self._strangers.append((result.title, _link(result.path, result.page), why))
        elif result.status == "rejected":
            self._rejected.append((len(self._rows), result.path, result.page, result.check))
            with suppress(OSError):
                self._fingerprint.update(ascii((cells, os.path.getsize(result.path))).encode())
        self._rows.append(cells)

    def write(self) -> None:
        columns = [*PAGE_COLUMNS, *self._names]
        data = {
            "key": self._fingerprint.hexdigest()[:20],
            "file": Path(self.path).stem + ".csv",
            "columns": columns,
            "header": csv_line([*columns, *REVIEW_COLUMNS]),
            "folder": os.getcwd(),
            "formula": FORMULA,
            "fields": True,
            "rows": self._rows,
        }
        numbers = progress.track(range(len(self._rejected)), "Making the review page")
        write_page(
            self.path,
            "form_review.html",
            model=self._reader.template.name,
            data=data,
            nothing="empty",
            rejected=len(self._rejected) + len(self._strangers),
            strangers=self._strangers,
            pages=thread_stream(self._page, numbers),
        )

    def _page(self, number: int) -> dict[str, Any]:
        row, path, page, check = self._rejected[number]
        template, cells = self._reader.template, self._rows[row]
        try:
            picture, is_readable = read_picture(Page(path, page) if page else path), True
        except ImageError:  # gone since it was read
            picture, is_readable = np.zeros((1, 1), np.uint8), False
        cutout = self._reader.cutter.cut(picture)
        results, beliefs = self._reader.judge(cutout).fields, self._reader.guesses(cutout)
        whole, to_shares = upright(picture, cutout.finding.warp, template.regions[0].box)
        straightened, items = Straightened(picture), []
        for name in dict.fromkeys(map(template.value_of, check)):
            region, crop = template.region_of[name], straightened.value(template, name, cutout)
            label = cells[len(PAGE_COLUMNS) + self._names.index(name)]
            settles = [each for each in template.witnesses[name] if each in (name, *check)]
            chances = beliefs[name].chances.items() if name in beliefs else ()
            others = [(v, round(c, 4)) for v, c in chances if v != label and c >= _WORTH_OFFERING]
            outline = []
            if name in cutout.warps:
                corners = cutout.warps[name](region.box_of(name).corners)
                outline = to_shares(corners).round(4).tolist()
            items.append(
                {
                    "field": name,
                    "settles": settles,
                    "label": label,
                    "text": results[name].text,
                    "confidence": round(results[name].confidence, 4),
                    "reason": next(filter(None, (results[each].reason for each in settles)), ""),
                    "options": region.options if region.slots == len(region.names) else [],
                    "others": others[:_MOST_OFFERED],
                    "image": "" if crop is None else data_url(crop, crop.size),
                    "outline": outline,
                }
            )
        is_held = is_readable and number < _MOST_WHOLE_PAGES
        return {
            "row": row,
            "name": printable(path) + (f", page {page}" if page else ""),
            "link": _link(path, page),
            "picture": data_url(whole, _PAGE_PIXELS, _PAGE_QUALITY) if is_held else "",
            "items": items,
        }


def _link(path: str, page: int | None) -> str:
    return Path(path).absolute().as_uri() + (f"#page={page}" if page else "")
