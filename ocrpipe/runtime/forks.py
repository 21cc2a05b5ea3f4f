"""A forked child inherits other threads' locks, but not the threads that would release them."""

import os
import sys
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any


def hold_while_forking(lock: Any, in_child: Callable[[], None] | None = None) -> None:
    """Make a fork wait until no other thread has `lock`, so that what it guards is whole."""

    def wake() -> None:
        try:
            if in_child:
                in_child()
        finally:
            lock.release()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=wake)


def _renew_property_locks() -> None:
    """Until Python 3.12, a `cached_property` has one lock for all instances."""
    modules = [each for name, each in list(sys.modules.items()) if name.startswith("ocrpipe.")]
    classes = {each for one in modules for each in vars(one).values() if isinstance(each, type)}
    for member in (member for each in classes for member in vars(each).values()):
        if isinstance(member, cached_property):
            vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork") and sys.version_info < (3, 12):
    os.register_at_fork(after_in_child=_renew_property_locks)
