"""YAML as a tree that remembers where each value came from.

Scalars stay text. The parameter that receives one decides what it is, so that `1e-3` can be a
number while the labels `no` and `01` remain labels.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from ocrpipe.errors import PipelineError, suggest

MAX_DEPTH = 32
MAX_NODES = 100_000
NULLS = ("", "~", "null", "Null", "NULL")


@dataclass
class Node:
    """`value` is a scalar, a list of nodes or a dict of them; `where` starts an error message."""

    value: Any
    where: str
    quoted: bool = False

    @property
    def is_null(self) -> bool:
        return self.value is None or (not self.quoted and self.value in NULLS)

    def fail(self, problem: str) -> NoReturn:
        raise PipelineError(f"{self.where}: {problem}")

    def fields(self, valid: Iterable[str], what: str) -> dict[str, "Node"]:
        """The entries of a mapping whose keys must be among `valid`."""
        if self.is_null:
            return {}
        if not isinstance(self.value, dict):
            self.fail(f"expected 'name: value' pairs here, each a {what}")
        names = list(valid)
        for key, node in self.value.items():
            if key not in names:
                node.fail(f"unknown {what} '{key}'. {suggest(key, names)}")
        return dict(self.value)

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value


def from_data(data: Any, where: str, depth: int = 0) -> Node:
    """The tree for plain Python data; errors name `where` in place of a line."""
    if depth > MAX_DEPTH:
        raise PipelineError(f"{where}: nested more than {MAX_DEPTH} deep")
    if isinstance(data, dict):
        return Node({str(key): from_data(data[key], where, depth + 1) for key in data}, where)
    if isinstance(data, list | tuple):
        return Node([from_data(item, where, depth + 1) for item in data], where)
    return Node(data.item() if isinstance(data, np.generic) else data, where, quoted=True)


def from_yaml(text: str, source: str, numbered: bool = True, kind: str = "pipeline") -> Node:
    """Built from the parser's events: no tag is ever acted on, and the limits apply as it reads."""
    import yaml

    def place(line: int) -> str:
        return f"{source}, line {line + 1}" if numbered else source

    anchors: dict[str, tuple[Node, int]] = {}
    count = 0

    def read(event: Any, events: Iterator[Any], depth: int) -> Node:
        nonlocal count
        node, first = Node(None, place(event.start_mark.line)), count
        count += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                node.fail(f"no finished value has the anchor '&{event.anchor}'")
            count += anchors[event.anchor][1]
        if depth > MAX_DEPTH or count > MAX_NODES:
            node.fail(f"too large: the limits are {MAX_DEPTH} levels and {MAX_NODES:,} values")
        if isinstance(event, yaml.AliasEvent):
            node = deepcopy(anchors[str(event.anchor)][0])
            from_data(node.plain(), node.where, depth)  # aliases nest too
            return node
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool")):
            node.fail(f"the YAML tag '{event.tag}' has no meaning in a {kind} file")
        if isinstance(event, yaml.ScalarEvent):
            node.value, node.quoted = event.value, bool(event.style)
        else:
            items = []
            while not isinstance(inner := next(events), yaml.CollectionEndEvent):
                items.append(read(inner, events, depth + 1))
            node.value = items if isinstance(event, yaml.SequenceStartEvent) else _paired(items)
        if event.anchor:
            anchors[event.anchor] = node, count - first
        return node

    try:
        events = yaml.parse(text, Loader=yaml.SafeLoader)
        roots = [read(event, events, 0) for event in events if isinstance(event, yaml.NodeEvent)]
    except yaml.MarkedYAMLError as error:
        where = place(error.problem_mark.line) if error.problem_mark else source
        tabs = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise PipelineError(f"{where}: not valid YAML: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, PipelineError):
            raise
        raise PipelineError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    roots = [root for root in roots if not root.is_null]
    if len(roots) > 1:
        roots[1].fail(f"a second YAML document starts here; a file holds one {kind}")
    return roots[0] if roots else Node(None, source)


def _paired(items: list[Node]) -> dict[str, Node]:
    entries: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key, node in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            key.fail("a key must be a plain name")
        if key.value in entries:
            key.fail(f"'{key.value}' is given twice")
        node.where = key.where
        if key.value == "<<" and isinstance(node.value, dict):
            merged |= node.value
        else:
            entries[key.value] = node
    return merged | entries


def override(root: Node, key: str, value: object) -> None:
    """Set the value at a dotted `key`. In a list, a step goes by its name or by its position."""
    where = f"--set {key}"
    new = from_yaml(value, where, False) if isinstance(value, str) else from_data(value, where)
    *path, last = key.split(".")
    if len(path) > MAX_DEPTH:
        new.fail("the key is too long")
    node = root
    for part in path:
        node = _child(node, part, where)
    if path == ["reject"]:
        node.value = {}  # there is only one rule, so the new one replaces it
    target = _child(node, last, where)
    target.value, target.where, target.quoted = new.value, where, new.quoted


def _child(node: Node, name: str, where: str) -> Node:
    if isinstance(node.value, list):
        if name.isdecimal() and int(name) < len(node.value):
            found: Node = node.value[int(name)]
            return found
        steps = {key: item for item in node.value[::-1] for key in _as_mapping(item, where)}
        if name not in steps:
            raise PipelineError(f"{where}: there is no step '{name}' here. {suggest(name, steps)}")
        node = steps[name]
    return _as_mapping(node, where).setdefault(name, Node(None, where))


def _as_mapping(node: Node, where: str) -> dict[str, Node]:
    """A step written by its name alone becomes `name: {}`."""
    if node.is_null:
        node.value = {}
    elif isinstance(node.value, str):
        node.value = {node.value: Node(None, node.where)}
    elif not isinstance(node.value, dict):
        raise PipelineError(f"{where}: that key leads into a plain value")
    mapping: dict[str, Node] = node.value
    return mapping
