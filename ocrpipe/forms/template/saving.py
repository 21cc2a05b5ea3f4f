"""A template's plain data as YAML text, with one line for each field."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ocrpipe.pipeline.nodes import Node, from_yaml

_NUMBERS = ("box", "cells", "rows", "columns", "length", "decimals", "min", "max")
_NUMBERS_OF_PAGES = ("page", "page_number")
_FLAGS = ("filled", "required", "unique", "several", "punctuation", "spaces", "fractions")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]+)?")
_WORD = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[^\W\d][\w./-]*( [\w./-]+)*")


def as_tree(template: Mapping[str, Any], path: str) -> Node:
    """What reading the saved file would give."""
    return from_yaml(written(template), path, kind="template")


def written(template: Mapping[str, Any]) -> str:
    """The text of a new file. Its fields come last."""
    lines = [pair(key, value) for key, value in template.items() if key != "fields"]
    lines += ["fields:", *(f"  {pair(*each)}" for each in template["fields"].items())]
    return "".join(f"{line}\n" for line in lines)


def pair(key: str, value: Any, within: str = "") -> str:
    """`key: value` on one line, in the mapping that has the key `within`."""
    return f"{flow(key)}: {flow(value, meaning_of(key, within))}"


def meaning_of(key: str, within: str) -> str:
    """The key that says how a value is written. An option's own name says nothing."""
    return "box" if within == "options" else key


def flow(value: Any, key: str = "") -> str:
    """On one line, with quotes wherever a reader of YAML could take text for something else."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(pair(*each, key) for each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(flow(each, key if key == "box" else "") for each in value) + "]"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    is_number = key in _NUMBERS + _NUMBERS_OF_PAGES and _NUMBER.fullmatch(text)
    if is_number or (key in _FLAGS and text in ("true", "false")) or _WORD.fullmatch(text):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    # JSON's pairs of surrogates would stay two characters in YAML.
    escaped = (each if ord(each) > 0xFFFF else json.dumps(each)[1:-1] for each in text)
    return f'"{"".join(escaped)}"'
