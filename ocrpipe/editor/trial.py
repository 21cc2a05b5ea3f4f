"""Trying a draft on filled pages."""

from collections.abc import Mapping, Sequence
from typing import Any

from ocrpipe.editor.draft import Draft
from ocrpipe.forms.cutting import Cutter, blank_of
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Sheet, View, Warp
from ocrpipe.forms.registration.page import Registration, identified
from ocrpipe.io.images.sources import named_picture, place_of, single_pages
from ocrpipe.pipeline.model import Model
from ocrpipe.rows import title_of
from ocrpipe.runtime.arrays import Picture

_MOST_TRIED = 20


class TrialPages:
    """Filled pages on which the editor shows what a draft reads."""

    def __init__(self, draft: Draft, files: Sequence[str], model: Model) -> None:
        self._draft, self._model = draft, model
        sources = [each for each, _ in zip(single_pages(files), range(_MOST_TRIED), strict=False)]
        self.titles = [title_of(*place_of(each)) for each in sources]
        self._pages = [Sheet(named_picture(each)) for each in sources]
        blanks = [Registration(blank_of(page, [], None)[0]) for page in draft.pages if sources]
        self.placed: list[tuple[int, Warp | None]] = []
        for page in self._pages:
            number, alignment = identified(blanks, page)
            self.placed.append((number, alignment.warp))

    def upright(self, index: int) -> Picture:
        """A tried page in the frame of its blank."""
        number, warp = self.placed[index]
        page, (height, width) = self._pages[index], self._draft.pages[number].shape[:2]
        return (
            page.grey
            if warp is None
            else page.draw(View(page.box._replace(width=width, height=height), 1), warp, 255)
        )

    def report(self, form: Mapping[str, Any], index: int | None) -> dict[str, Any]:
        """The draft's warnings, the outlines that it finds, and its readings on a tried page."""
        text, template = self._draft.checked(form)
        reader = FormReader(Cutter(template), self._model)
        answers = {}
        if index is not None:
            answers = reader.read_cutouts([reader.cutter.cut(self._pages[index])]).answers

        def described(name: str) -> dict[str, Any]:
            cutter = reader.cutter.of(name)
            outlines = [each.round(1).tolist() for each in cutter.outlines(name)]
            field = {"name": name, "box": list(cutter.box_of(name)), "outlines": outlines}
            if answers:
                field |= {"label": answers[name].label, "reason": answers[name].reason}
            return field

        regions = [list(map(described, region.names)) for region in template.regions]
        return {"yaml": text, "warnings": reader.cutter.warnings, "regions": regions}
