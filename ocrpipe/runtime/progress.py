"""How long work reports its progress without knowing who listens."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
Advance: TypeAlias = Callable[[int], None]
Display: TypeAlias = Callable[[str, int | None], AbstractContextManager[Advance]]
"""Given a description and a total, opens a bar and yields the function that advances it."""

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    """Send the progress of everything inside the block, worker threads included, to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Advance]:
    """Show a bar of `total` steps during the block, which gets the function that advances it."""
    display = _display.get()
    if display is None:
        yield lambda _steps: None
    else:
        with display(description, total) as advance:
            yield advance


def track(items: Iterable[Item], description: str) -> Iterator[Item]:
    """Yield `items`, and advance a progress bar after each."""
    with task(description, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)
