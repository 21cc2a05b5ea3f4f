"""A template while it is being edited: checking it, trying it on pages, and saving it."""

import os
import threading
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import cv2
from flask import Blueprint, Response, abort, request

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.cutting import Cutter, blank_of
from ocrpipe.forms.finding.first_template import fields_on, first_template, named
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Sheet, View, Warp
from ocrpipe.forms.registration.page import Registration, identified
from ocrpipe.forms.scanned import read_cutout
from ocrpipe.forms.template.file import blank_sources, read_tree, template_from
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.template.saving import as_tree, written
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.images.sources import named_picture, place_of, single_pages
from ocrpipe.io.text import read_text
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.nodes import from_yaml
from ocrpipe.results import title_of
from ocrpipe.runtime.arrays import Picture

_MOST_TRIED, _MOST_BYTES = 20, 4 << 20


class Draft:
    """The template that is at `path`, or that will be once it is saved."""

    def __init__(self, sources: Sequence[str], path: str | None = None) -> None:
        """`sources` is a template, or else the pages of a blank form."""
        self.is_new = not sources[0].lower().endswith((".yaml", ".yml"))
        if not self.is_new and len(sources) > 1:
            raise OcrpipeError("give one template, or the pages of one blank form")
        self.path = (path or _free_name(sources[0])) if self.is_new else sources[0]
        self._text = "" if self.is_new else read_text(self.path, _MOST_BYTES)
        root = (
            as_tree(first_template(sources, self.path), self.path)
            if self.is_new
            else read_tree(self.path)
        )
        self.sources = blank_sources(root, self.path)
        self.pages = [named_picture(source) for source, _ in self.sources]
        self.plain: dict[str, Any] = root.plain()
        listed = root.value.get("fields")
        entries = listed.value if listed and isinstance(listed.value, dict) else {}
        self.plain["fields"] = {
            name: {
                key: each.plain()
                for key, each in node.fields(node.value or (), "key").items()
                if not each.is_null
            }
            for name, node in entries.items()
        }

    @cached_property
    def found(self) -> list[dict[str, Any]]:
        """The entries for all the fields that its pages show."""
        pages = (
            fields_on(source, page)
            for (source, _), page in zip(self.sources, self.pages, strict=True)
        )
        fields = (
            self.plain["fields"]
            if self.is_new
            else as_tree({"fields": named(list(pages))}, "").plain()["fields"]
        )
        return listed_fields(fields)

    def checked(self, form: Mapping[str, Any]) -> tuple[str, Template]:
        """The text that the editor's `form` would be saved as, and the template that it is."""
        fields = {each["name"]: each["entry"] for each in form["fields"]}
        if len(fields) < len(form["fields"]):
            raise OcrpipeError("two fields have one name")
        head = {
            key: value
            for key, value in self.plain.items()
            if key not in ("name", "filled", "cancel")
        }
        head |= {
            key: form["head"][key] for key in ("name", "filled", "cancel") if key in form["head"]
        }
        ordered = {key: head[key] for key in ("name", *head) if key in head}
        renamed = {each["name"]: each.get("was", "") for each in form["fields"]}
        text = written(ordered | {"fields": fields}, self._text, renamed)
        return text, template_from(from_yaml(text, self.path, kind="template"), self.path)

    def save(self, form: Mapping[str, Any]) -> None:
        """Unless the template is wrong, or another program has changed its file."""
        text, _ = self.checked(form)
        if (
            read_text(self.path, _MOST_BYTES) if os.path.exists(self.path) else self._text
        ) != self._text:
            raise OcrpipeError(
                f"{self.path} was changed by another program, so it is not overwritten. Copy"
                " your changes from under 'YAML'"
            )
        with atomic_write(self.path) as file:
            file.write(text.encode("utf-8", "backslashreplace"))
        self._text = text
        self.plain = {
            **form["head"],
            "fields": {each["name"]: each["entry"] for each in form["fields"]},
        }


def listed_fields(fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    """As the editor holds them. Its objects would put names that are numbers first."""
    return [{"name": name, "was": name, "entry": entry} for name, entry in fields.items()]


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
        fields = {}
        if index is not None:
            fields = reader.decide(
                [read_cutout(reader.cutter.cut(self._pages[index]), reader.contents)]
            ).fields
        regions = [
            [
                {
                    "name": name,
                    "box": list(reader.cutter.of(name).box_of(name)),
                    "outlines": [
                        each.round(1).tolist() for each in reader.cutter.of(name).outlines(name)
                    ],
                    **(
                        {"label": fields[name].label, "reason": fields[name].reason}
                        if fields
                        else {}
                    ),
                }
                for name in region.names
            ]
            for region in template.regions
        ]
        return {"yaml": text, "warnings": reader.cutter.warnings, "regions": regions}


def editor_routes(draft: Draft, trial: TrialPages, html: Any) -> Blueprint:
    """`html` makes the page, as the draft then is."""
    routes, one_at_a_time = Blueprint("editor", __name__), threading.Lock()

    @routes.get("/")
    def page() -> str:
        return str(html())

    @routes.get("/tried/<int:index>")
    def tried(index: int) -> Response:
        if index >= len(trial.titles):
            abort(404)
        return Response(
            cv2.imencode(".jpg", trial.upright(index))[1].tobytes(), mimetype="image/jpeg"
        )

    @routes.post("/check")
    def check() -> dict[str, Any]:
        with one_at_a_time:
            return trial.report(request.json["form"], request.json["tried"])

    @routes.post("/save")
    def save() -> dict[str, Any]:
        with one_at_a_time:
            draft.save(request.json["form"])
        return {}

    return routes


def _free_name(blank: str) -> str:
    names = (
        os.path.join(os.path.dirname(blank), f"form{n}.yaml")
        for n in ["", *(f"-{n}" for n in range(2, 1000))]
    )
    return next(name for name in names if not os.path.exists(name))
