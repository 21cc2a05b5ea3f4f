"""Imports that a library makes at its start but seldom uses."""

import sys
import threading
from importlib import import_module
from types import ModuleType
from typing import Any


def postpone(name: str) -> None:
    """Let `import name` cost nothing until something in the module is used.

    This changes the whole process, so it is for the command, not for the library. The standard
    `LazyLoader` will not do: an import statement sets it off.
    """
    lock, placeholder = threading.Lock(), ModuleType(name)

    def find(attribute: str) -> Any:
        if attribute == "__file__":  # `inspect` asks this of every module
            raise AttributeError(attribute)
        with lock:
            if sys.modules.get(name) is placeholder:
                del sys.modules[name]
        return getattr(import_module(name), attribute)

    vars(placeholder)["__getattr__"] = find
    sys.modules.setdefault(name, placeholder)
