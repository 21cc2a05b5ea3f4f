"""Which scanned pages make one document.

Pages that follow each other make a document, in any order. They are split into groups in every way
that leaves the fewest groups incomplete, and only what all those ways agree on is kept together.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import IO, Generic, NamedTuple, Protocol, TypeVar

# A stack could be a page short at either end, and only its end would show that. So that rows need
# not wait for it, a document counts as whole once this many follow it in the template's order.
LONG_RUN = 20
_IN_MEMORY = 8 << 20  # bytes of waiting pages


class ScannedPage(Protocol):
    """`number` says which of the template's pages it is, from 0. It is None for any other page."""

    @property
    def path(self) -> str: ...
    @property
    def page(self) -> int | None: ...
    @property
    def number(self) -> int | None: ...
    @property
    def is_separator(self) -> bool: ...


AnyPage = TypeVar("AnyPage", bound=ScannedPage)


class Group(NamedTuple, Generic[AnyPage]):
    """Pages in the order of their scanning: a whole document, a part of one, or a foreign page."""

    pages: list[AnyPage]
    is_complete: bool


def documents(
    scanned: Iterable[AnyPage],
    size: int,
    starts_whole: bool = False,
    on_separator: Callable[[], None] = lambda: None,
) -> Iterator[Group[AnyPage]]:
    """Groups of up to `size` pages. With `starts_whole`, the first pages are known to be one.

    No document spans a foreign page, two folders, or the end of a file that could hold it whole.
    """
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        stack: _Stack[AnyPage] = _Stack(size, spool)
        last: AnyPage | None = None
        for page in scanned:
            if last and _lie_apart(last, page, size):
                yield from stack.take(len(stack.numbers))
            last = page
            if page.is_separator:
                on_separator()
            elif page.number is None:
                yield from stack.take(len(stack.numbers))
                yield Group([page], False)
            else:
                if stack.numbers[-1:] == [page.number]:
                    yield from stack.take(len(stack.numbers))
                stack.add(page)
                if starts_whole and len(stack.numbers) == size:
                    yield from stack.take(size)
                    starts_whole = False
                yield from stack.take(stack.settled())
        yield from stack.take(len(stack.numbers))


def possible_cuts(numbers: Sequence[int], size: int) -> list[int]:
    """The places at which some best way to group these pages starts or ends a group."""

    def fewest_incomplete(order: Sequence[int]) -> list[int]:
        costs = [0]
        for end in range(1, len(order) + 1):
            starts = range(max(end - size, 0), end)
            distinct = (at for at in starts if len(set(order[at:end])) == end - at)
            costs.append(min(costs[at] + (end - at < size) for at in distinct))
        return costs

    before, after = fewest_incomplete(numbers), fewest_incomplete(numbers[::-1])[::-1]
    return [at for at in range(len(numbers) + 1) if before[at] + after[at] == before[-1]]


class _Stack(Generic[AnyPage]):
    """The pages that wait for their documents to be known. Many wait on disk."""

    def __init__(self, size: int, spool: IO[bytes]) -> None:
        self.numbers: list[int] = []
        self._size, self._spool, self._first = size, spool, 0
        self._run = list(range(size)) * (LONG_RUN + 1)
        self._expects_the_usual_order = True

    def add(self, page: AnyPage) -> None:
        assert page.number is not None
        self._spool.seek(0, os.SEEK_END)
        pickle.dump(page, self._spool)
        self.numbers.append(page.number)

    def settled(self) -> int:
        """The size of a document, if the first one starts a long run in the usual order; else 0."""
        return self._size * (self._expects_the_usual_order and self.numbers == self._run)

    def take(self, count: int) -> Iterator[Group[AnyPage]]:
        taken, self.numbers = self.numbers[:count], self.numbers[count:]
        cuts = possible_cuts(taken, self._size)
        for start, end in pairwise(cuts):
            self._spool.seek(self._first)
            pages = [pickle.load(self._spool) for _ in range(end - start)]
            self._first = self._spool.tell()
            if is_complete := end - start == self._size:
                self._expects_the_usual_order = taken[start:end] == self._run[: self._size]
            yield Group(pages, is_complete)
        if count and not self.numbers:
            self._spool.truncate(0)
            self._first = 0


def _lie_apart(last: ScannedPage, page: ScannedPage, size: int) -> bool:
    if page.path == last.path and (page.page or 0) > (last.page or 0):
        return False
    return (last.page or 1) >= size or os.path.dirname(last.path) != os.path.dirname(page.path)
