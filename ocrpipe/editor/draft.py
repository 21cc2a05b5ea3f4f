"""A template while it is being edited: checking it and saving it."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.finding.first_template import fields_on, first_template, named
from ocrpipe.forms.template.file import blank_sources, read_tree, template_from
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.template.saving import as_tree, written
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.images.sources import named_picture
from ocrpipe.io.text import read_text
from ocrpipe.pipeline.nodes import from_yaml

_MOST_BYTES = 4 << 20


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


def _free_name(blank: str) -> str:
    names = (
        os.path.join(os.path.dirname(blank), f"form{n}.yaml")
        for n in ["", *(f"-{n}" for n in range(2, 1000))]
    )
    return next(name for name in names if not os.path.exists(name))
