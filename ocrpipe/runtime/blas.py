"""Keep BLAS, OpenMP and OpenCV on one thread while we work, and leave them as they were found."""

import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from ocrpipe.runtime.forks import hold_while_forking

_lock = threading.RLock()  # the collector may close an abandoned stream while its thread has it
_users: Counter[int] = Counter()
_former_counts: dict[str, tuple[Any, int]] = {}
_known: tuple[int, list[Any]] = (0, [])


class _OpenCV:
    """OpenCV's own pool of threads, in the shape of threadpoolctl's controllers."""

    filepath = internal_api = "opencv"

    @property
    def num_threads(self) -> int:
        return int(sys.modules["cv2"].getNumThreads())

    def set_num_threads(self, count: int) -> None:
        sys.modules["cv2"].setNumThreads(count)


@contextmanager
def single_threaded() -> Iterator[None]:
    """A limit on the whole process is lifted by its last user; one on a thread by that thread."""
    me, own = threading.get_ident(), []
    try:
        with _lock:
            _users[me] += 1
            for library in _libraries():
                if (count := library.num_threads or 1) == 1:
                    continue
                if _serves_all_threads(library):
                    _former_counts.setdefault(library.filepath, (library, count))
                else:
                    own.append((library, count))
                _set_threads(library, 1)
        yield
    finally:
        with _lock:
            for library, count in own:
                _set_threads(library, count)
            _users.subtract([me])
            if _users[me] <= 0:
                del _users[me]
            _restore_if_unused()


def _libraries() -> list[Any]:
    """Searching takes milliseconds, and new libraries come with new modules."""
    global _known
    if _known[0] != len(sys.modules):
        opencv = [_OpenCV()] if hasattr(sys.modules.get("cv2"), "setNumThreads") else []
        _known = len(sys.modules), [*ThreadpoolController().lib_controllers, *opencv]
    return _known[1]


def _serves_all_threads(library: Any) -> bool:
    by_openmp = getattr(library, "threading_layer", None) == "openmp"
    return library.internal_api in ("openblas", "blis", "flexiblas", "opencv") and not by_openmp


def _set_threads(library: Any, count: int) -> None:
    # threadpoolctl silently ignores every thread but the one that last set OpenBLAS.
    disown = getattr(library, "clear_controlling_thread", lambda force: None)
    disown(force=True)
    library.set_num_threads(count)
    disown(force=True)


def _restore_if_unused() -> None:
    while _former_counts and not _users:
        _set_threads(*_former_counts.popitem()[1])


def _forget_other_threads() -> None:
    for thread in set(_users) - {threading.get_ident()}:
        del _users[thread]
    _restore_if_unused()


hold_while_forking(_lock, _forget_other_threads)
