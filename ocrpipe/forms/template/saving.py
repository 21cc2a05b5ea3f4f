"""Writing a template's file, so that what was not changed stays as it was typed."""

import io
import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import SingleQuotedScalarString

from ocrpipe.pipeline.nodes import Node, from_yaml

_NUMBERS = (
    "box",
    "cells",
    "rows",
    "columns",
    "length",
    "decimals",
    "fractions",
    "min",
    "max",
    "page",
    "page_number",
    "table",
)
_FLAGS = ("filled", "required", "unique", "several", "punctuation", "spaces")
_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[^\W\d][\w./-]*")


def as_tree(template: Mapping[str, Any], path: str) -> Node:
    """What reading the saved file would give."""
    return from_yaml(written(template), path, kind="template")


def written(
    template: Mapping[str, Any], before: str = "", renamed: Mapping[str, str] | None = None
) -> str:
    """The YAML for a template's plain data. Comments and spellings are kept from the text `before`.

    `renamed` gives the earlier name of each field that has another now.
    """
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 1 << 16
    old = from_yaml(before, "", kind="template").plain() or {}
    document = yaml.load(before) or CommentedMap()
    fields = document.get("fields")
    if isinstance(fields, CommentedMap) and fields and not fields.fa.flow_style():
        indent = fields.lc.col or 2
        yaml.indent(mapping=indent, sequence=indent + 2, offset=indent)
    if not isinstance(fields, CommentedMap):
        fields = document["fields"] = CommentedMap()
    head = {key: value for key, value in template.items() if key != "fields"}
    _update(document, {key: value for key, value in old.items() if key != "fields"}, head, "fields")

    # The two parsers may take a name such as 1 or no differently, but agree on its place.
    earlier = old.get("fields") or {}
    keys = dict(zip(earlier, fields, strict=False))
    entries, comments = dict(fields), dict(fields.ca.items)
    fields.clear()
    for name, entry in template["fields"].items():
        if (was := (renamed or {}).get(name, name)) in keys:
            key = keys.pop(was)
            own = key if was == name else _styled(name)
            fields[own] = entries[key]
            _update(fields[own], earlier[was], entry)
            if key in comments:
                fields.ca.items[own] = comments[key]
        else:
            fields[_styled(name)] = _styled(entry)
    stream = io.StringIO()
    yaml.dump(document, stream)
    return stream.getvalue()


def _update(
    target: CommentedMap, old: Mapping[str, Any], new: Mapping[str, Any], last: str = ""
) -> None:
    for key in old.keys() - new.keys():
        target.pop(key, None)
    for key, value in new.items():
        if key in target or not last:
            if value != old.get(key):
                target[key] = _styled(value, key)
        else:
            target.insert(list(target).index(last), key, _styled(value, key))


def _styled(value: Any, key: str = "") -> Any:
    """On one line, with quotes wherever a reader of YAML could take text for something else."""
    if isinstance(value, Mapping):
        inner = {"options": "box", "table": "table"}.get(key)
        found: Any = CommentedMap(
            (_styled(name), _styled(each, inner or name)) for name, each in value.items()
        )
    elif isinstance(value, list):
        found = CommentedSeq(_styled(each, key if key == "box" else "") for each in value)
    elif not isinstance(value, str):
        return value
    elif key in _NUMBERS and re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.[0-9]+)?", value):
        return float(value) if "." in value else int(value)
    elif key in _FLAGS and value in ("true", "false"):
        return value == "true"
    else:
        return value if _PLAIN.fullmatch(value) else SingleQuotedScalarString(value)
    found.fa.set_flow_style()
    return found
