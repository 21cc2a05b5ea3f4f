"""Keeping every command from writing over one of its own inputs."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images.formats import names_an_image

_OUTPUTS = ("output", "report", "review")  # the two pages must end in .html, as no input does
# What each command may replace, since its output is a new version of that.
_UPDATED = {"train": ("start",), "calibrate": ("model",)}


def check_outputs(command: str | None, given: Mapping[str, Any]) -> None:
    """`given` has the command's parameters by their names."""
    is_the_editor = command == "template"  # which saves a template over itself
    inputs = [
        path
        for name, value in given.items()
        if name not in (*_OUTPUTS, *_UPDATED.get(command or "", ()))
        for path in _paths_in(value)
        if not (is_the_editor and path.lower().endswith((".yaml", ".yml")))
    ]
    output = given.get("output")
    if not (output and os.path.isfile(output)):
        return
    if command == "recognize" and not given.get("format") and names_an_image(output):
        return  # its suffix names no format, which the command explains
    if any(_includes(each, output) for each in inputs):
        raise OcrpipeError(f"-o {output}: that is an input of this command; give another name")


def _paths_in(value: Any) -> Iterator[str]:
    values = value if isinstance(value, list | tuple) else [value]
    return (each for each in values if isinstance(each, str) and os.path.exists(each))


def _includes(source: str, file: str) -> bool:
    if not os.path.isdir(source):
        return os.path.samefile(source, file)
    inside = os.path.realpath(file).startswith(os.path.join(os.path.realpath(source), ""))
    return inside and names_an_image(file)
