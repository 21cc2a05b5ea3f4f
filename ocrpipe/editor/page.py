"""The page on which a person draws a template, and the routes behind it."""

import hashlib
import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

import cv2
from flask import Blueprint, Response, abort, request

from ocrpipe.editor.blanks import BlankPages
from ocrpipe.editor.draft import Draft, FieldError, form_of
from ocrpipe.editor.template_file import TemplateFile
from ocrpipe.editor.trial import TrialPages
from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.template.file import read_tree
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.io.results.page_table import PAGE_COLUMNS
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.report.rendering import data_url, rendered

_PIXELS, _QUALITY = 6_000_000, 88


class Editor:
    """Edits the template at `path`, or the `first` one until that file exists.

    Without `trial` pages there is no server, and the page downloads what it saves.
    """

    def __init__(
        self,
        path: str,
        first: Mapping[str, Any] | None = None,
        trial: TrialPages | None = None,
        engine: str | None = None,
    ) -> None:
        self.file, self.blanks, self.trial = TemplateFile(path), BlankPages(path, engine), trial
        self._first = None if first is None else form_of(as_tree(first, path))
        if self._first:
            self.blanks.remember(self._first)
        for number, page in enumerate(self.blanks.of(self._form()["head"])):
            self.blanks.found_on(page, number)  # now, so that a mistake shows in the terminal

    def values(self) -> dict[str, Any]:
        """What `editor.html` is filled with."""
        form, (base, seen), path = self._form(), self.file.read(), self.file.path
        if not (seen or self.trial):
            form = form | {"fields": []}
        data = self.pages_of(form["head"]) | {
            "form": form,
            "base": base,
            "seen": seen,
            "file": path if self.trial else os.path.basename(path),
            "isServed": self.trial is not None,
            "unsaved": self._unsaved_work(form) if self.trial else None,
            "reserved": [*PAGE_COLUMNS, *REVIEW_COLUMNS],
        }
        # A browser keeps the work on an editor without a server under this key.
        data["key"] = hashlib.sha256(ascii((os.path.abspath(path), data)).encode()).hexdigest()
        files = self.blanks.files_beside() if self.trial else []
        return {"data": data, "models": list(shipped_models()), "files": files}

    def pages_of(self, head: Mapping[str, Any]) -> dict[str, Any]:
        """The blank pages that a head names, what is found on them, and the tried pages."""
        pages = self.blanks.of(head)
        return {
            "pages": [
                {
                    "size": page.picture.shape[1::-1],
                    "image": data_url(page.picture, _PIXELS, _QUALITY),
                    "place": page.place,
                    "found": self.blanks.found_on(page, number),
                }
                for number, page in enumerate(pages)
            ],
            "tried": self.trial.place_on([each.picture for each in pages]) if self.trial else [],
        }

    def _form(self) -> dict[str, Any]:
        if self._first and not os.path.exists(self.file.path):
            return self._first
        return form_of(read_tree(self.file.path))

    def _unsaved_work(self, form: Mapping[str, Any]) -> dict[str, Any] | None:
        """Unless it is about another form, which had the same name."""
        work = self.file.unsaved() or {}
        try:
            first_pages = {self.blanks.of(each["head"])[0].place for each in (form, work["form"])}
        except (OcrpipeError, LookupError, TypeError):
            return None
        return work if len(first_pages) == 1 else None


def editor_routes(editor: Editor) -> Blueprint:
    """What the served editor asks for."""
    routes, one_at_a_time = Blueprint("editor", __name__), threading.Lock()
    file, trial = editor.file, editor.trial
    assert trial

    def route(respond: Callable[[Any], dict[str, Any]]) -> None:
        def view() -> Any:
            try:
                with one_at_a_time:
                    return respond(request.json)
            except FieldError as error:
                return {"error": str(error), "field": error.index}, 422

        routes.add_url_rule(f"/{respond.__name__}", respond.__name__, view, methods=["POST"])

    @routes.get("/")
    def page() -> str:
        with one_at_a_time:
            return "".join(rendered("editor.html", **editor.values()))

    @routes.get("/tried/<int:index>")
    def tried(index: int) -> Response:
        if index >= len(trial.titles):
            abort(404)
        with one_at_a_time:
            picture = trial.upright(index)
        return Response(cv2.imencode(".jpg", picture)[1].tobytes(), mimetype="image/jpeg")

    @routes.post("/keep")
    def keep() -> dict[str, Any]:
        file.keep(request.json["work"])
        return {}

    @route
    def pages(asked: Any) -> dict[str, Any]:
        return editor.pages_of(asked["head"])

    @route
    def check(asked: Any) -> dict[str, Any]:
        draft = Draft(asked["form"], file.path)
        return trial.report(draft, asked["tried"]) | {"yaml": draft.text(asked["base"])}

    @route
    def save(asked: Any) -> dict[str, Any]:
        draft = Draft(asked["form"], file.path)
        draft.reader(trial.model)
        return {"seen": file.write(draft.text(asked["base"]), asked["seen"])}

    return routes
