"""Settings of the whole process, which the command may make and the library may not."""

import gc
import os
import sys
import threading
from importlib import import_module
from types import ModuleType
from typing import Any


def set_up_process() -> None:
    """Call this before any numerical library is imported."""
    # Idle library threads would spin on the cores that our own threads need.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ[variable] = "1"
    # Starting and compiling make many objects and next to no garbage.
    gc.set_threshold(200_000, 20, 50)
    # scikit-learn imports this for functions that we never call; it is a third of a short run.
    postpone("scipy.stats")


def postpone(name: str) -> None:
    """Let `import name` cost nothing until something in the module is used.

    The standard `LazyLoader` will not do: an import statement sets it off.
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
