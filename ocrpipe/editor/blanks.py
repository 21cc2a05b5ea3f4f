"""The blank pages that a draft names, and the fields that are found on them."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ocrpipe.editor.draft import form_of
from ocrpipe.forms.finding.first_template import fields_on, named
from ocrpipe.forms.template.file import blank_pages
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.io.images.discover import list_folder
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import place_of
from ocrpipe.runtime.arrays import Picture

_MOST_FILES = 200


class BlankPage(NamedTuple):
    """`place` is its file and its number there."""

    place: tuple[str, int]
    source: ImageSource
    picture: Picture


class BlankPages:
    """For the template at `path`. Fields are sought once on each page; an `engine` names them."""

    def __init__(self, path: str, engine: str | None) -> None:
        self._path, self._engine = path, engine
        self._found: dict[tuple[tuple[str, int], int], list[dict[str, Any]]] = {}

    def of(self, head: Mapping[str, Any]) -> list[BlankPage]:
        pages = blank_pages(as_tree({**head, "fields": {}}, self._path), self._path)
        places = (place_of(source) for source, _ in pages)
        return [
            BlankPage((os.path.realpath(file), number or 1), *page)
            for (file, number), page in zip(places, pages, strict=True)
        ]

    def found_on(self, page: BlankPage, number: int) -> list[dict[str, Any]]:
        """As fields of the editor, if this is the template's page of that `number`, from 0."""
        if (page.place, number) not in self._found:
            fields = named([*[[]] * number, fields_on(page.source, page.picture, self._engine)])
            self._found[page.place, number] = form_of(as_tree({"fields": fields}, ""))["fields"]
        return self._found[page.place, number]

    def remember(self, form: Mapping[str, Any]) -> None:
        """A first template has the best that can be found on its pages."""
        for number, page in enumerate(self.of(form["head"])):
            own = (e for e in form["fields"] if e["entry"].get("page", "1") == str(number + 1))
            self._found[page.place, number] = list(own)

    def files_beside(self) -> list[str]:
        """Those in the template's folder that could be a further page."""
        return list_folder(os.path.dirname(self._path) or os.curdir, pdfs=True)[1][:_MOST_FILES]
