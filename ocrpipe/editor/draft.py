"""A template as the editor holds it, and the text and the reader that it stands for.

Its `form` has a `head` and a list of `fields`, each with its `name`, the name that it `was` given
in the text that the editor started from, and its `entry`. Options with their own boxes are a list
of pairs under `places`, since the objects of JavaScript put names that are numbers first.
"""

import re
from collections.abc import Mapping
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import TOP_KEYS, template_from
from ocrpipe.forms.template.patching import patched
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.nodes import Node, from_yaml


class FieldError(OcrpipeError):
    """A mistake in the field with this `index`, or in the form's head if that is None."""

    def __init__(self, message: str, index: int | None) -> None:
        super().__init__(message)
        self.index = index


def form_of(root: Node) -> dict[str, Any]:
    """For the tree of a template, which may still have mistakes in it."""
    head = _given(root.fields(TOP_KEYS, "key"))
    listed = root.value["fields"] if head.pop("fields", None) is not None else Node({}, "")
    fields = []
    for name, node in listed.fields(listed.value, "field").items():
        entry = _given(node.fields(node.value or (), "key"))
        if isinstance(entry.get("options"), dict):
            entry["options"] = {"places": list(entry["options"].items())}
        fields.append({"name": name, "was": name, "entry": entry})
    return {"head": head, "fields": fields}


class Draft:
    """The editor's `form`, for a template at `path`."""

    def __init__(self, form: Mapping[str, Any], path: str) -> None:
        self._path = path
        self._renamed = {each["name"]: each.get("was") for each in form["fields"]}
        fields = {each["name"]: _as_in_a_file(each["entry"]) for each in form["fields"]}
        if len(fields) < len(form["fields"]):
            raise OcrpipeError("two fields have one name")
        self._plain = {**form["head"], "fields": fields}

    def reader(self, model: Model) -> FormReader:
        """Making it finds every mistake that `recognize` would."""
        try:
            template = template_from(as_tree(self._plain, self._path), self._path)
            return FormReader(Cutter(template), model)
        except OcrpipeError as error:
            raise FieldError(*self.located(str(error))) from None

    def located(self, message: str) -> tuple[str, int | None]:
        """A message of that reader without its place, and the index of the field that it is about.

        The reader is made from a text with one line for each key of the head and for each field.
        """
        match = re.match(rf"{re.escape(self._path)}(?:, line (\d+))?: ", message)
        index = int(match[1] or 0) - len(self._plain) - 1 if match else -1
        return message[match.end() if match else 0 :], index if index >= 0 else None

    def text(self, base: str) -> str:
        """The file's new text, with all of `base` that still holds."""
        text = patched(base, self._plain, self._renamed)
        if Draft(form_of(from_yaml(text, self._path)), self._path)._plain != self._plain:
            raise OcrpipeError(f"the layout of {self._path} does not allow this change in place")
        return text


def _given(nodes: Mapping[str, Node]) -> dict[str, Any]:
    return {key: node.plain() for key, node in nodes.items() if not node.is_null}


def _as_in_a_file(entry: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(options := entry.get("options"), dict):
        return dict(entry)
    if len(places := dict(options["places"])) < len(options["places"]):
        raise OcrpipeError("two options have one name")
    return {**entry, "options": places}
