"""A regular expression as a nondeterministic automaton, by Thompson's construction.

Python's own parser reads it, so it means what it means to `re`. The automaton ignores lookarounds,
anchors and possessiveness, and so may allow too much: `spelled` has the last word.
"""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from re import _compiler, _parser  # type: ignore[attr-defined]
from typing import Any, TypeAlias

from ocrpipe.errors import OcrpipeError
from ocrpipe.labels.spelling import normal_label

Places: TypeAlias = frozenset[int]

MOST_STATES = 20_000
_END, _ANYTHING = 0, "\ufffd"


class Pattern:
    """In it, a space may be skipped, since spaces are seldom read."""

    def __init__(self, pattern: str) -> None:
        self.text = pattern
        self._tests: list[Callable[[str], Any] | None] = [None]
        self._onward: list[list[int]] = [[]]
        self._compiled: dict[tuple[str, int], Callable[[str], Any]] = {}
        self._steps: dict[tuple[Places, str], Places] = {}
        self._states: dict[Places, Places] = {}
        try:
            self._whole = re.compile(normal_label(pattern)).fullmatch
            tree = _parser.parse(normal_label(pattern))
            self._start = self._built(tree, _END, tree.state.flags)
        except (re.error, OverflowError) as error:
            raise OcrpipeError(
                f"the pattern {pattern} is not a regular expression: {error}"
            ) from None
        except RecursionError:
            raise self._refused("it is nested too deep") from None
        self._is_space = [bool(test and test(" ") and not test(_ANYTHING)) for test in self._tests]
        self.first = self._closure([self._start])

    def after(self, places: Places, text: str) -> Places:
        """Where reading `text` leads; nowhere if it cannot come next."""
        for character in text:
            if (places, character) not in self._steps:
                found = self._closure(self._taking(places, character))
                self._steps[places, character] = self._states.setdefault(found, found)
                if len(self._states) > MOST_STATES:
                    raise self._refused(f"it has more than {MOST_STATES:,} states")
            places = self._steps[places, character]
        return places

    def ends(self, places: Places) -> bool:
        """Whether an answer may stop there."""
        return _END in places

    def names(self, characters: Iterable[str]) -> bool:
        """Whether it asks for any of these, other than by a dot or a negated class."""
        tests = [test for test in self._compiled.values() if not test(_ANYTHING)]
        return any(test(character) for character in characters for test in tests)

    def spelled(self, text: str) -> str | None:
        """`text` with the fewest spaces that make it match; None if it cannot."""
        if self._whole(text):
            return text
        waiting, seen = [(self._closure([self._start], False), 0, "")], set()
        for places, done, written in waiting if any(self._is_space) else ():
            if done == len(text) and _END in places and self._whole(written):
                return written
            spaces = [place for place in places if self._is_space[place]]
            for among, character, used in ((places, text[done : done + 1], 1), (spaces, " ", 0)):
                state = self._closure(self._taking(among, character), False), done + used
                if state[0] and state not in seen:
                    seen.add(state)
                    waiting.append((*state, written + character))
        return None

    def _taking(self, places: Iterable[int], character: str) -> list[int]:
        return [
            self._onward[at][0] for at in places if (test := self._tests[at]) and test(character)
        ]

    def _closure(self, places: list[int], skips_spaces: bool = True) -> Places:
        reached = set()
        while places:
            if (at := places.pop()) not in reached:
                reached.add(at)
                if self._tests[at] is None or (skips_spaces and self._is_space[at]):
                    places += self._onward[at]
        return frozenset(at for at in reached if self._tests[at] or at == _END)

    def _built(self, tree: Any, then: int, flags: int) -> int:
        """The place from which `tree` leads to `then`."""
        for operation, given in reversed(tree):
            name = str(operation)
            if name in ("LITERAL", "NOT_LITERAL", "ANY", "IN"):
                then = self._new(self._test((operation, given), flags), [then])
            elif name == "SUBPATTERN":
                then = self._built(given[3], then, (flags | given[1]) & ~given[2])
            elif name == "ATOMIC_GROUP":
                then = self._built(given, then, flags)
            elif name == "BRANCH":
                then = self._new(None, [self._built(each, then, flags) for each in given[1]])
            elif name.endswith("_REPEAT"):
                then = self._repeated(given[0], given[1], given[2], then, flags)
            elif name not in ("AT", "ASSERT", "ASSERT_NOT", "FAILURE"):
                raise self._refused("it refers back to a group")
        return then

    def _repeated(self, least: int, most: int, tree: Any, then: int, flags: int) -> int:
        end = then
        if most == _parser.MAXREPEAT:
            then, most = self._new(None, [end]), least
            self._onward[then].append(self._built(tree, then, flags))
        for count in range(most, 0, -1):
            then = self._new(None, [self._built(tree, then, flags), *[end] * (count > least)])
        return then

    def _test(self, node: Any, flags: int) -> Callable[[str], Any]:
        if (key := (repr(node), flags)) not in self._compiled:
            flags &= ~re.UNICODE if flags & re.ASCII else -1
            one = _compiler.compile(_parser.SubPattern(_parser.State(), [node]), flags)
            self._compiled[key] = one.fullmatch
        return self._compiled[key]

    def _new(self, test: Callable[[str], Any] | None, onward: list[int]) -> int:
        if len(self._tests) > MOST_STATES:
            raise self._refused(f"it has more than {MOST_STATES:,} states")
        self._tests.append(test)
        self._onward.append(onward)
        return len(self._tests) - 1

    def _refused(self, why: str) -> OcrpipeError:
        return OcrpipeError(f"the pattern {self.text} cannot be searched with, since {why}")

    def __reduce__(self) -> tuple[Any, ...]:
        return pattern_of, (self.text,)


@lru_cache(maxsize=64)
def pattern_of(text: str) -> Pattern:
    """The same object for the many fields of a form that share a pattern."""
    return Pattern(text)
