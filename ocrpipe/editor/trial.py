"""Trying a draft on filled pages."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from ocrpipe.editor.draft import Draft
from ocrpipe.forms.cutting import blank_of
from ocrpipe.forms.kinds.base import Region
from ocrpipe.forms.registration.geometry import Sheet, View, Warp
from ocrpipe.forms.registration.page import Registration, identified
from ocrpipe.io.images.sources import named_picture, place_of, single_pages
from ocrpipe.pipeline.model import Model
from ocrpipe.rows import title_of
from ocrpipe.runtime.arrays import Picture

_MOST_TRIED = 20


class TrialPages:
    """Filled pages on which the editor shows what a draft reads with this `model`."""

    def __init__(self, files: Sequence[str], model: Model) -> None:
        self.model, sources = model, list(islice(single_pages(files), _MOST_TRIED))
        self.titles = [title_of(*place_of(each)) for each in sources]
        self._pages = [Sheet(named_picture(each)) for each in sources]
        self._placed: list[tuple[Warp | None, tuple[int, ...]]] = []

    def place_on(self, blanks: Sequence[Picture]) -> list[dict[str, Any]]:
        """Find which of these each page is."""
        registrations = [
            Registration(blank_of(each, [], None)[0]) for each in blanks if self.titles
        ]
        found = [identified(registrations, page) for page in self._pages]
        self._placed = [(alignment.warp, blanks[number].shape) for number, alignment in found]
        return [
            {"title": title, "page": number, "isFound": bool(alignment.warp)}
            for title, (number, alignment) in zip(self.titles, found, strict=True)
        ]

    def upright(self, index: int) -> Picture:
        """A tried page in the frame of its blank."""
        page, (warp, (height, width, *_)) = self._pages[index], self._placed[index]
        if warp is None:
            return page.grey
        return page.draw(View(page.box._replace(width=width, height=height), 1), warp, 255)

    def report(self, draft: Draft, index: int | None) -> dict[str, Any]:
        """The draft's warnings, the outlines that it finds, and its readings on a tried page."""
        reader, answers = draft.reader(self.model), {}
        if index is not None:
            answers = reader.read_cutouts([reader.cutter.cut(self._pages[index])]).answers

        def described(region: Region) -> dict[str, Any]:
            cutter = reader.cutter.cutters[region]
            outlines = [each.round(1) for name in region.names for each in cutter.outlines(name)]
            readings = [
                {"name": name, "label": answers[name].label, "reason": answers[name].reason}
                for name in region.names
                if answers and answers[name].reason != "incomplete"
            ]
            found = {"outlines": [each.tolist() for each in outlines], "fit": not cutter.warning}
            return {"found": found, "readings": readings}

        warnings = [draft.located(each) for each in reader.cutter.warnings]
        return {"warnings": warnings, "fields": list(map(described, reader.template.regions))}
