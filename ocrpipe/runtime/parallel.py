"""Work spread over threads, never on more cores than were asked for.

BLAS, OpenMP and OpenCV stay on one thread inside `using_cores`. All parallelism is then ours, over
pieces that do not depend on the number of jobs, so neither do the results.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import chain, islice
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.runtime.blas import single_threaded

Item = TypeVar("Item")
Value = TypeVar("Value")
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class _Cores:
    """The cores of one call. A task holds one while it runs and lends it out while it waits."""

    def __init__(self, jobs: int | None) -> None:
        if jobs is not None and jobs < 1:
            raise OcrpipeError(f"jobs must be at least 1, not {jobs}")
        self.count = jobs or available_cores()
        self.free = threading.Semaphore(self.count)


_cores: ContextVar[_Cores | None] = ContextVar("cores", default=None)
_holds_core: ContextVar[bool] = ContextVar("holds_core", default=False)
_remote: ContextVar[Mapper | None] = ContextVar("remote", default=None)


def available_cores() -> int:
    """How many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """Let the block use `jobs` cores; None keeps an outer block's number, or takes them all."""
    _keep_freed_memory()
    token = _cores.set(_cores.get() if jobs is None and _cores.get() else _Cores(jobs))
    try:
        with single_threaded():
            yield
    finally:
        _cores.reset(token)


def thread_map(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """`function` of every item, in order. Calls may nest: they share the same cores."""
    return list(thread_stream(function, items, ahead=None))


def side_by_side(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
    """The results of two different jobs, which run at once if there are cores for both."""
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = thread_map(lambda job: job(), jobs)
    return one, other


@contextmanager
def using_machines(mapper: Mapper) -> Iterator[None]:
    """Inside the block, `spread_map` hands its work to `mapper`."""
    token = _remote.set(mapper)
    try:
        yield
    finally:
        _remote.reset(token)


def other_machines() -> Mapper | None:
    """The mapper of the `using_machines` block that this runs in, if there is one."""
    return _remote.get()


def spread_map(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Like `thread_map`, for work that can be pickled and so may run on other machines."""
    return list((_remote.get() or thread_map)(function, items))


def thread_stream(
    function: Callable[[Item], Value], items: Iterable[Item], ahead: int | None = 2
) -> Iterator[Value]:
    """Like `thread_map`, but lazy: at most `ahead` items a core are in flight."""
    cores = _cores.get() or _Cores(None)

    def run(item: Item) -> Value:
        _cores.set(cores)
        _holds_core.set(True)
        with cores.free, single_threaded():
            return function(item)

    def finish(future: Future[Value]) -> Value:
        if future.done() or not _holds_core.get():
            return future.result()
        cores.free.release()
        try:
            return future.result()
        finally:
            cores.free.acquire()

    _keep_freed_memory()
    with single_threaded():
        if cores.count == 1:
            yield from map(function, items)
            return
        if ahead is not None and not _holds_core.get():
            items = iter(items)
            first = list(islice(items, 2))
            if len(first) < 2:  # starting a thread would take longer than a small batch
                yield from (copy_context().run(run, item) for item in first)
                return
            items = chain(first, items)
        pool = ThreadPoolExecutor(cores.count)
        pending: deque[Future[Value]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(copy_context().run, run, item))
                if ahead is not None and len(pending) >= ahead * cores.count:
                    yield finish(pending.popleft())
            while pending:
                yield finish(pending.popleft())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@cache
def _keep_freed_memory() -> None:
    """Having freed one large block, glibc keeps a batch's arrays for the next batch.

    Otherwise it returns them to the system, and faults them in again.
    """
    np.empty(31 << 20, np.uint8)
