"""Changing a template's text in place, so that all else in it stays byte for byte.

Writing a parsed document out again respells its numbers and moves its comments, even with a library
that is made for round trips. So the parser only says where each value stands.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any, NamedTuple

import yaml

from ocrpipe.forms.template.saving import flow, meaning_of, pair, written
from ocrpipe.pipeline.nodes import NULLS

_MERGE = "<<"
_REST_OF_LINE = re.compile(r"[^\r\n]*")
_NEWLINE = re.compile(r"\r\n?|\n")
_ONLY_A_COMMENT = re.compile(r"[ \t]*,?[ \t]*(#[^\r\n]*)?(\r\n?|\n|$)")
_COMMA = re.compile(r"[ \t]*,[ \t]*")


@dataclass
class _Span:
    """A value between `start` and `end`. `plain` is None for a null, which a mapping leaves out."""

    start: int
    end: int
    plain: Any
    items: list["_Item"] = field(default_factory=list)
    is_block: bool = False
    alias_of: "_Span | None" = None
    is_changed: bool = False


class _Item(NamedTuple):
    """A member of a list, or a pair of a mapping with the span of its key."""

    name: str
    key: _Span | None
    value: _Span

    @property
    def start(self) -> int:
        return (self.key or self.value).start


class _Wanted(NamedTuple):
    """An item of the new value, and the one that it has been so far."""

    name: str
    value: Any
    old: _Item | None


def patched(before: str, template: Mapping[str, Any], renamed: Mapping[str, str | None]) -> str:
    """The valid YAML `before`, changed to say `template`.

    `renamed` gives each field's name in `before`, or None for a new one.
    """
    events = yaml.parse(before, Loader=yaml.SafeLoader)
    roots = [_span(each, events, {}) for each in events if isinstance(each, yaml.NodeEvent)]
    root = next((each for each in roots if each.plain), None)
    if root is None:
        return before + written(template)
    patch = _Patch(before, renamed)
    patch.change_items(root, dict(template), "")
    return patch.applied()


def _span(event: Any, events: Iterator[Any], anchors: dict[str, _Span]) -> _Span:
    span = _Span(event.start_mark.index, event.end_mark.index, None)
    if isinstance(event, yaml.AliasEvent):
        span.alias_of = anchors[str(event.anchor)]
        span.plain = span.alias_of.plain
        return span
    if isinstance(event, yaml.ScalarEvent):
        span.plain = None if event.value in NULLS and not event.style else event.value
    else:
        inner = []
        while not isinstance(event_in := next(events), yaml.CollectionEndEvent):
            inner.append((getattr(event_in, "value", None), _span(event_in, events, anchors)))
        span.is_block = not event.flow_style
        closing: Any = event_in
        span.end = inner[-1][1].end if span.is_block else closing.end_mark.index
        if isinstance(event, yaml.SequenceStartEvent):
            span.plain = [each.plain if text is None else text for text, each in inner]
            span.items = [_Item(str(each.plain), None, each) for _, each in inner]
        else:
            pairs = zip(inner[::2], inner[1::2], strict=True)
            span.items = [_Item(name or key.plain, key, value) for (name, key), (_, value) in pairs]
            own = {e.name: e.value.plain for e in span.items if e.value.plain is not None}
            span.plain = own.pop(_MERGE, {}) | own
    if event.anchor:
        anchors[event.anchor] = span
    return span


class _Patch:
    """Collects edits in the order of the text, in which an anchor comes before its aliases."""

    def __init__(self, text: str, renamed: Mapping[str, str | None]) -> None:
        self._text, self._renamed = text, renamed
        self._edits: list[tuple[int, int, str]] = []
        self._newline = match[0] if (match := _NEWLINE.search(text)) else "\n"

    def applied(self) -> str:
        parts, done = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            parts += [self._text[done:start], text]
            done = max(done, end)
        return "".join([*parts, self._text[done:]])

    def change_items(self, span: _Span, new: Any, key: str, depth: int = 0) -> None:
        wanted = self._matched(span, new, key, depth)
        now = {id(each.old): each for each in wanted if each.old}
        for at, item in enumerate(span.items):
            if id(item) in now:
                self._change(item, now[id(item)], key, depth)
            else:
                self._remove(span, at, any(id(each) in now for each in span.items[at:]))
        self._insert(span, wanted, key)

    def _matched(self, span: _Span, new: Any, key: str, depth: int) -> list[_Wanted]:
        """The new items in their order, with the old ones that they take the place of."""
        if isinstance(new, list):
            return _aligned(span.items, list(map(str, new)), new)
        if depth and key == "options":
            return _aligned(span.items, list(new), list(new.values()))
        if depth == 1:
            old = {item.name: item for item in span.items}
            wanted, last = [], -1
            for name, value in new.items():
                item = old.get(self._renamed.get(name) or "")
                item = item if item and item.start > last else None
                wanted.append(_Wanted(name, value, item))
                last = item.start if item else last
            return wanted
        return _by_key(span, new)

    def _change(self, item: _Item, wanted: _Wanted, within: str, depth: int) -> None:
        span, new = item.value, wanted.value
        key = meaning_of(wanted.name, within) if item.key else within
        key = "" if depth == 1 and item.key else key  # a field's name says nothing either
        if item.key and wanted.name != item.name:
            self._edits.append((item.key.start, item.key.end, flow(wanted.name)))
        is_fields, edits = depth == 0 and key == "fields", len(self._edits)
        if span.items and new and type(new) is type(span.plain):
            self.change_items(span, new, key, depth + 1 if is_fields else depth + 2)
        elif not _is_same(span.plain, new) or (span.alias_of and span.alias_of.is_changed):
            _give_up(span)
            if is_fields and not self._before(item.start).strip():
                self._write_fields(item, new)
            elif item.key and (span.is_block or span.start == span.end):
                self._edits.append((item.key.end, self._end_of(span), f": {flow(new, key)}"))
            else:
                self._edits.append((span.start, self._end_of(span), flow(new, key)))
        span.is_changed |= len(self._edits) > edits

    def _write_fields(self, item: _Item, fields: Mapping[str, Any]) -> None:
        assert item.key
        indent = self._newline + self._before(item.start) + "  "
        lines, end = "".join(indent + pair(*each) for each in fields.items()), item.value.end
        line_end = self._line_end(end)
        self._edits += [(item.key.end, end, ":"), (line_end, line_end, lines)]

    def _remove(self, span: _Span, at: int, is_followed: bool) -> None:
        item, text = span.items[at], self._text
        _give_up(item.value)
        start, end = item.start, self._end_of(item.value)
        rest, before = _ONLY_A_COMMENT.match(text, end), self._before(item.start)
        earlier = _COMMA.fullmatch(text, span.items[at - 1].value.end, start) if at else None
        if rest and (span.is_block or not before.strip()):
            start, end = start - len(before), rest.end()
        elif earlier and not is_followed:
            start = earlier.start()
        elif comma := re.compile(r"(\s|#.*)*,[ \t]*").match(text, end):
            self._edits.append((comma.start() + comma[0].rindex(","), comma.end(), ""))
        self._edits.append((start, end, ""))

    def _insert(self, span: _Span, wanted: list[_Wanted], key: str) -> None:
        is_list, first, previous = isinstance(span.plain, list), span.items[0], None
        indent = self._before(first.start)
        for each in wanted:
            if each.old:
                previous = each.old
                continue
            text = flow(each.value, key) if is_list else pair(each.name, each.value, key)
            if span.is_block and previous:
                end = self._line_end(previous.value.end)
                if after := _NEWLINE.match(self._text, end):
                    at, text = after.end(), indent + text + self._newline
                else:
                    at, text = end, self._newline + indent + text
            elif span.is_block:
                at, text = first.start - len(indent), indent + text + self._newline
            elif previous:
                at, text = self._end_of(previous.value), f", {text}"
            else:
                is_last = each is wanted[-1]
                at = self._text.index("[" if is_list else "{", span.start) + 1
                text = text if is_last else f"{text}, "
            self._edits.append((at, at, text))

    def _before(self, at: int) -> str:
        """The part of its line that comes before a place."""
        return self._text[max(self._text.rfind(each, 0, at) for each in "\r\n") + 1 : at]

    def _end_of(self, span: _Span) -> int:
        """A text of several lines takes in the line break after it."""
        return span.start + len(self._text[span.start : span.end].rstrip())

    def _line_end(self, at: int) -> int:
        match = _REST_OF_LINE.match(self._text, len(self._text[:at].rstrip("\r\n")))
        return match.end() if match else at


def _by_key(span: _Span, new: Mapping[str, Any]) -> list[_Wanted]:
    """For keys whose order means nothing. What a merge brings in is written out if it must be."""
    wanted, given = [], {}
    for item in span.items:
        source = item.value.alias_of or item.value
        if item.name == _MERGE and not source.is_changed and source.plain.keys() <= new.keys():
            wanted.append(_Wanted(item.name, item.value.plain, item))
            given = source.plain
        elif item.name == "page" and "page" not in new and "pages" in new:
            wanted.append(_Wanted("pages", new["pages"], item))
        elif item.name in new or item.value.plain is None:
            wanted.append(_Wanted(item.name, new.get(item.name), item))
    own = {each.name for each in wanted}
    added = [
        _Wanted(name, value, None)
        for name, value in new.items()
        if name not in own and not _is_same(given.get(name), value)
    ]
    at = next((at for at, each in enumerate(wanted) if each.name == "fields"), len(wanted))
    return [*wanted[:at], *added, *wanted[at:]]


def _aligned(items: list[_Item], names: list[str], values: Sequence[Any]) -> list[_Wanted]:
    """Items that kept their names stay, and those between them are changed in turn."""
    old: list[_Item | None] = [None] * len(names)
    matcher = SequenceMatcher(None, [each.name for each in items], names, autojunk=False)
    blocks = [("", 0, len(old), 0, len(old))] if len(items) == len(old) else matcher.get_opcodes()
    for _, first, end, start, stop in blocks:
        for at, item in zip(range(start, stop), items[first:end], strict=False):
            old[at] = item
    return list(map(_Wanted, names, values, old))


def _is_same(old: Any, new: Any) -> bool:
    """The order of options counts, and that of other keys does not."""
    if not (isinstance(old, dict) and isinstance(new, dict) and old == new):
        return bool(old == new)
    are_boxes = all(isinstance(each, list) for each in old.values())
    return (not are_boxes or list(old) == list(new)) and all(_is_same(old[k], new[k]) for k in old)


def _give_up(span: _Span) -> None:
    """Its text goes, and with it the anchors in it."""
    span.is_changed = True
    for item in span.items:
        _give_up(item.value)
