"""Compiled kernels on disk.

Numba's own cache checks only the file that a kernel is written in, though the constants and
kernels of other files are compiled into it. It also needs a folder that can be written, and an
index that can disagree with the code. Here each signature is one file that vouches for itself.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from ocrpipe.runtime.sources import fingerprint

_config: Any = numba.config
_CHECKSUM_BYTES = 16


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._file = function.__code__.co_filename
        # Taken at import: by the first call, an upgrade may have replaced the files.
        self._sources = fingerprint(function.__module__, self._file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled code for a signature, or None if no valid file holds it."""
        name = self._name(sig, target_context.codegen())
        for folder in self._folders():
            with suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                checksum, code = file.read(_CHECKSUM_BYTES), file.read()
                if self._sources and checksum == self._checksum(code):
                    _prepare(target_context, code)
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(code))
            if _is_writable(folder):
                break
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep newly compiled code, if there is a folder that can be written."""
        folder = self.cache_path
        if folder is None or cres.library.has_dynamic_globals:  # addresses in this process
            return
        code = serialize.dumps(cres._reduce())
        target = os.path.join(folder, self._name(sig, cres.codegen))
        draft = f"{target}.{os.urandom(4).hex()}"
        try:
            with open(draft, "xb") as file:
                file.write(self._checksum(code) + code)
            os.replace(draft, target)
        except OSError:  # a full disk should cost the cache, not the run
            with suppress(OSError):
                os.remove(draft)

    @property
    def cache_path(self) -> str | None:
        """Where new code is kept, if anywhere."""
        return next(filter(_is_writable, self._folders()), None) if self._sources else None

    def _folders(self) -> Iterator[str]:
        """Numba's places, in its order: NUMBA_CACHE_DIR, the install, the user's cache."""
        places: list[Any] = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
        if _config.CACHE_DIR:
            places.insert(0, caching.UserProvidedCacheLocator)
        return (place(self._function, self._file).get_cache_path() for place in places)

    def _name(self, signature: Any, codegen: Any) -> str:
        """Machines that share a folder keep their own files; newer code overwrites older."""
        arguments = [str(each) for each in getattr(signature, "args", signature)]
        variant = arguments, codegen.magic_tuple(), sys.implementation.cache_tag
        module = self._function.__module__.rpartition(".")[2]
        name = re.sub(r"[^\w.]", "", f"{module}.{self._function.__qualname__}")
        return f"{name}-{hashlib.sha256(repr(variant).encode()).hexdigest()[:16]}.kernel"

    def _checksum(self, code: bytes) -> bytes:
        """Fails alike for damaged code, and for code from other sources or another compiler."""
        tools = numba.__version__, np.__version__, _config.BOUNDSCHECK, int(_config.OPT)
        origin = repr((self._sources, tools)).encode()
        return hashlib.sha256(origin + code).digest()[:_CHECKSUM_BYTES]


def _prepare(target_context: Any, code: bytes) -> None:
    """Loading needs Numba's runtime, but of the compiler's many modules only that for `hash`."""
    rtsys.initialize(target_context)
    if b"_numba_hashsecret" in code:
        target_context.refresh()


@cache
def _is_writable(folder: str) -> bool:
    try:
        os.makedirs(folder, exist_ok=True)
        # On Windows `tempfile` would try name after name in a folder that cannot be written.
        probe = os.path.join(folder, f".{os.urandom(8).hex()}.tmp")
        open(probe, "xb").close()
        os.remove(probe)
    except OSError:
        return False
    return True
