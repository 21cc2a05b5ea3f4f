"""The answers that a field may have, as an automaton that a search can follow."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ocrpipe.arrays import Ints
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.labels import normal_label, unspaced
from ocrpipe.pipeline.options import Reading

_MOST_STATES = 3_000_000
_NEVER = 1 << 40


class Automaton(NamedTuple):
    """State s has the edges `starts[s]` to `starts[s + 1]`, and 0 is the first state.

    `to_go` is the fewest symbols that lead from a state to an answer's end.
    """

    starts: Ints
    symbols: Ints
    targets: Ints
    to_go: Ints

    @classmethod
    def explore(
        cls,
        first: Hashable,
        edges: Callable[[Any], Iterable[tuple[int, Hashable]]],
        ends: Callable[[Any], bool],
    ) -> Self:
        numbers, states, starts, symbols, targets = {first: 0}, [first], [0], [], []
        for state in states:
            for symbol, target in edges(state):
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                symbols.append(symbol)
                targets.append(numbers[target])
            starts.append(len(symbols))
            if len(states) > _MOST_STATES:
                raise OcrpipeError("the allowed answers are too many, or too intricate, to search")
        found = [np.array(each, np.int64) for each in (starts, symbols, targets)]
        sources = np.repeat(np.arange(len(states)), np.diff(found[0]))
        to_go, distance = np.where([ends(state) for state in states], 0, _NEVER), 0
        while len(nearer := sources[(to_go[found[2]] == distance) & (to_go[sources] == _NEVER)]):
            to_go[nearer] = distance = distance + 1
        return cls(found[0], found[1], found[2], to_go.astype(np.int64))

    def accepts(self, string: Iterable[int]) -> bool:
        state = 0
        for symbol in string:
            edges = slice(self.starts[state], self.starts[state + 1])
            if not len(found := self.targets[edges][self.symbols[edges] == symbol]):
                return False
            state = found[0]
        return bool(self.to_go[state] == 0)


@dataclass(frozen=True)
class Answers:
    """`length`, `pattern` and `values` together. No reader sees spaces, so `spelled` restores them.

    `symbols` maps the number of each symbol that may be read to its text. `length` does not count
    those among them that are `marks`.
    """

    automaton: Automaton
    symbols: dict[int, str]
    constrained: bool
    pattern: Any = None
    values: dict[str, str] | None = None

    @classmethod
    def of(cls, reading: Reading, symbols: dict[int, str], marks: Sequence[int] = ()) -> Self:
        pattern = None if reading.pattern is None else _Pattern(reading.pattern)
        length, listed = reading.length, None
        if reading.values is not None:
            listed = {unspaced(value): value for value in reading.values}
        numbers = {text: number for number, text in symbols.items()}
        following = None if listed is None else _prefixes(listed, numbers)

        def edges(state: tuple[Any, str, int]) -> Iterable[tuple[int, Hashable]]:
            places, prefix, count = state
            for number in symbols if following is None else following.get(prefix, ()):
                text, counted = symbols[number], length is not None and number not in marks
                onward = pattern.after(places, text) if pattern else None
                if (onward or not pattern) and count + counted <= (length or 0):
                    yield number, (onward, prefix + text if following else "", count + counted)

        def ends(state: tuple[Any, str, int]) -> bool:
            places, prefix, count = state
            fits = (not pattern or pattern.ends(places)) and (listed is None or prefix in listed)
            return fits and count == (length or 0)

        automaton = Automaton.explore((pattern and pattern.first, "", 0), edges, ends)
        if automaton.to_go[0] == _NEVER:
            known = " ".join(list(symbols.values())[:90])
            raise OcrpipeError(
                f"no answer can fit {_described(reading)}: this model reads only {known}"
            )
        constrained = length is not None or pattern is not None or listed is not None
        return cls(automaton, symbols, constrained, pattern, listed)

    def spelled(self, string: Iterable[int]) -> str:
        text = "".join(self.symbols[number] for number in string)
        if self.values is not None:
            return self.values.get(text, text)
        return text if self.pattern is None else str(self.pattern.with_spaces(text))


class _Pattern:
    """A regular expression's automaton, in which a space may be skipped."""

    def __init__(self, pattern: str) -> None:
        import interegular

        try:
            re.compile(pattern)
            bare = re.sub(r"^(\^|\\A)|(?<!\\)(\$|\\Z)$", "", normal_label(pattern))
            self._machine: Any = interegular.parse_pattern(bare).to_fsm()
        except (re.error, interegular.InvalidSyntax) as error:
            raise OcrpipeError(
                f"the pattern {pattern} is not a regular expression: {error}"
            ) from None
        except (interegular.Unsupported, ValueError, RecursionError) as error:
            raise OcrpipeError(
                f"the pattern {pattern} cannot be searched with ({error}); use characters, "
                r"classes, groups, | and repeats, and write a dollar sign as \$"
            ) from None
        self.first = self._past_spaces([self._machine.initial])

    def after(self, places: frozenset[int], text: str) -> frozenset[int]:
        for character in text:
            places = self._past_spaces(self._step(place, character) for place in places)
        return places

    def ends(self, places: frozenset[int]) -> bool:
        return not places.isdisjoint(self._machine.finals)

    def with_spaces(self, text: str) -> str:
        """`text` with the fewest spaces that make it match."""
        waiting, seen = [(self._machine.initial, 0, "")], set()
        for place, done, written in waiting:
            if done == len(text) and place in self._machine.finals:
                return written
            for character in (*text[done : done + 1], " "):
                state = self._step(place, character), done + (character != " ")
                if state[0] is not None and state not in seen:
                    seen.add(state)
                    waiting.append((*state, written + character))
        return text

    def _step(self, place: int, character: str) -> Any:
        alphabet = self._machine.alphabet
        if character not in alphabet and character.isdecimal():  # \d is any script's digit
            character = str(int(character))
        return self._machine.map.get(place, {}).get(alphabet[character])

    def _past_spaces(self, places: Iterable[int | None]) -> frozenset[int]:
        reached: set[int] = set()
        for place in places:
            while place is not None and place not in reached:
                reached.add(place)
                # A dot or a negated class takes a space too, but stands for something written.
                spaced = self._step(place, " ")
                place = None if spaced == self._step(place, "\ufffd") else spaced
        return frozenset(reached)


def _prefixes(values: Iterable[str], numbers: dict[str, int]) -> dict[str, set[int]]:
    """For each beginning of a value, the symbols that can come next."""
    following: dict[str, set[int]] = {"": set()}
    sizes = sorted({len(text) for text in numbers})
    for value in values:
        for start in range(len(value)):
            for size in sizes:
                if (number := numbers.get(value[start : start + size])) is not None:
                    following.setdefault(value[:start], set()).add(number)
    return following


def _described(reading: Reading) -> str:
    parts = [
        reading.pattern is not None and f"the pattern {reading.pattern}",
        reading.values is not None and f"the values (such as {reading.values[0]})",
        reading.length is not None and f"a length of {reading.length}",
    ]
    return " and ".join(part for part in parts if part)
