"""The strings that a field may hold, as an automaton that a search can follow."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.labels.pattern import Pattern, pattern_of
from ocrpipe.labels.spelling import unspaced
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.runtime.arrays import Ints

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
        return cls._of(starts, symbols, targets, [ends(state) for state in states])

    @classmethod
    def trie(cls, values: Sequence[str], numbers: dict[str, int]) -> Self:
        """For values that are spelled by single characters with these `numbers`, level by level."""
        table = np.zeros(max(map(ord, numbers)) + 1, np.int64)
        table[list(map(ord, numbers))] = list(numbers.values())
        text = table[np.frombuffer("".join(values).encode("utf-32-le"), np.uint32)]
        lengths = np.fromiter(map(len, values), np.int64)
        ends = lengths.cumsum()
        at, states, count, edges, last = ends - lengths, np.zeros(len(ends), np.int64), 1, [], []
        while len(at):
            level, which = np.unique(states * (table.max() + 1) + text[at], return_inverse=True)
            edges.append(level)
            states, count, goes_on = which + count, count + len(level), at + 1 < ends
            last.append(states[~goes_on])
            at, states, ends = at[goes_on] + 1, states[goes_on], ends[goes_on]
        sources, symbols = np.divmod(np.concatenate(edges), table.max() + 1)
        is_end = np.bincount(np.concatenate(last), minlength=count) > 0
        return cls._of(
            np.searchsorted(sources, np.arange(count + 1)), symbols, np.arange(1, count), is_end
        )

    @classmethod
    def _of(cls, starts: Any, symbols: Any, targets: Any, is_end: Any) -> Self:
        found = [np.asarray(each, np.int64) for each in (starts, symbols, targets)]
        sources = np.repeat(np.arange(len(is_end)), np.diff(found[0]))
        to_go, distance = np.where(is_end, 0, _NEVER), 0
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
class AllowedStrings:
    """`length`, `pattern` and `values` together. `spelled` restores spaces that were not read.

    `symbols` maps the number of each symbol that may be read to its text. `length` does not count
    those among them that are `marks`.
    """

    automaton: Automaton
    symbols: dict[int, str]
    constrained: bool
    pattern: Pattern | None = None
    values: dict[str, str] | None = None

    @classmethod
    def of(
        cls, options: RecognitionOptions, symbols: dict[int, str], marks: Sequence[int] = ()
    ) -> Self:
        pattern = None if options.pattern is None else pattern_of(options.pattern)
        length, listed = options.length, None
        numbers = {text: number for number, text in symbols.items()}
        if options.values is not None:
            listed = {
                unspaced(value): value
                for value in options.values
                if not pattern or pattern.spelled(value)
            }
            readable = list(filter(set(numbers).issuperset, filter(None, listed)))
            if readable and length is None and all(len(text) == 1 for text in numbers):
                return cls(Automaton.trie(readable, numbers), symbols, True, None, listed)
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

        automaton = Automaton.explore((pattern.first if pattern else None, "", 0), edges, ends)
        if automaton.to_go[0] == _NEVER:
            known = " ".join(list(symbols.values())[:90])
            raise OcrpipeError(
                f"no answer can fit {_described(options)}: this model reads only {known}"
            )
        constrained = length is not None or pattern is not None or listed is not None
        return cls(automaton, symbols, constrained, pattern, listed)

    def spelled(self, string: Iterable[int]) -> str:
        text = "".join(self.symbols[number] for number in string)
        if self.values is not None:
            return self.values.get(text, text)
        return (self.pattern and self.pattern.spelled(text)) or text

    def fits(self, string: Iterable[int]) -> bool:
        """Whether a string that the automaton accepts also matches the pattern itself."""
        text = "".join(self.symbols[number] for number in string)
        return self.pattern is None or self.pattern.spelled(text) is not None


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


def _described(options: RecognitionOptions) -> str:
    parts = [
        options.pattern is not None and f"the pattern {options.pattern}",
        options.values is not None and f"the values (such as {options.values[0]})",
        options.length is not None and f"a length of {options.length}",
    ]
    return " and ".join(part for part in parts if part)
