"""The source files that a module rests on."""

import hashlib
import os
import re
from functools import cache

# Parsing the files would slow every start. Imports in this package are absolute.
_IMPORT = re.compile(rb"\n *(?:from +([\w.]+) +import +(\([^)]*|.*)|import +([\w.]+))")
_FOR_TYPES_ONLY = re.compile(rb"\nif TYPE_CHECKING:(?:\r?\n(?: .*)?)*(?=\n)")


@cache
def fingerprint(module: str, file: str) -> str:
    """A hash of `module` and of all in its package that it imports, however indirectly.

    Empty if there is no source, as in a frozen program.
    """
    try:
        digests = sorted(_read(each)[0] for each in files_behind(module, file))
    except OSError:
        return ""
    return hashlib.sha256(b"".join(digests)).hexdigest()


def files_behind(module: str, file: str) -> set[str]:
    """The source files of `module` and of all in its package that it imports at any depth."""
    root = file
    for _ in range(module.count(".") + 1 + _is_package(file)):
        root = os.path.dirname(root)
    package = module.partition(".")[0]
    found, pending = {file}, [file]
    while pending:
        new = _imported_files(pending.pop(), root, package) - found
        found |= new
        pending += new
    return found


@cache
def _imported_files(file: str, root: str, package: str) -> frozenset[str]:
    files = set()
    for origin, names, whole in _read(file)[1]:
        module = (origin or whole).decode()
        if module.partition(".")[0] != package or not (source := _file_of(module, root)):
            continue
        if whole or not _is_package(source):
            files.add(source)
            continue
        for name in re.findall(r"(?:^|[(,])\s*(\w+|\*)", re.sub("#.*", "", names.decode())):
            files.add(_file_of(f"{module}.{name}", root) or source)
    return frozenset(files)


@cache
def _read(file: str) -> tuple[bytes, list[tuple[bytes, bytes, bytes]]]:
    with open(file, "rb") as stream:
        source = stream.read()
    # A package names its lazy exports in such a block, and those do run.
    running = source if _is_package(file) else _FOR_TYPES_ONLY.sub(b"", source)
    return hashlib.sha256(source).digest(), _IMPORT.findall(b"\n" + running)


@cache
def _file_of(module: str, root: str) -> str | None:
    stem = os.path.join(root, *module.split("."))
    return next(filter(os.path.isfile, (os.path.join(stem, "__init__.py"), stem + ".py")), None)


def _is_package(file: str) -> bool:
    return os.path.basename(file) == "__init__.py"
