"""Files that appear whole or not at all."""

import io
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.job_header import is_job
from ocrpipe.io.text import cause_of

ON_WINDOWS = os.name == "nt"


def check_writable(path: str | os.PathLike) -> None:
    """Raise now the error that `atomic_write` would raise after the work."""
    with write_errors_named(path):
        _check_target(path)
        if not is_stream(path):
            draft = _draft_beside(os.path.realpath(path))
            open(draft, "xb").close()
            os.remove(draft)
        if ON_WINDOWS and os.path.isfile(path):
            try:  # `os.access` does not see another program's lock
                open(path, "r+b").close()
            except PermissionError as error:
                raise in_use(error) from None


@contextmanager
def atomic_write(path: str | os.PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an error."""
    with write_errors_named(path):
        _check_target(path)
        if is_stream(path):
            with open(path, "wb") as file:
                yield file
            return
        target = os.path.realpath(path)
        draft = _draft_beside(target)
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            _put_in_place(draft, target)
        finally:
            with suppress(OSError):
                os.remove(draft)


@contextmanager
def atomic_text(path: str | os.PathLike) -> Iterator[TextIO]:
    """The same for UTF-8 text, in which a file name that is no text keeps its bytes."""
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "surrogateescape", newline="")
        yield text
        text.detach()


def copy_beside(path: str, tag: str) -> str:
    """Copy a file to the first free NAME-TAG-N, and return that name."""
    stem, suffix = os.path.splitext(path)
    names = (f"{stem}-{tag}-{number}{suffix}" for number in itertools.count(1))
    copy = next(name for name in names if not os.path.exists(name))
    shutil.copyfile(path, copy)
    return copy


@contextmanager
def write_errors_named(path: str | os.PathLike) -> Iterator[None]:
    """Turn an `OSError` in the block into an error that names `path`; a broken pipe passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OcrpipeError(f"cannot write {path}: {cause_of(error)}") from None


def in_use(error: PermissionError) -> OSError:
    """Windows lets no one replace a file that a program has open."""
    return OSError(f"{cause_of(error)}; if it is open in another program, such as Excel, close it")


def is_stream(path: str | os.PathLike) -> bool:
    """A device or a pipe, such as /dev/stdout, which is written to and never replaced."""
    if os.fspath(path) in ("/dev/stdout", "/dev/stderr"):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _check_target(path: str | os.PathLike) -> None:
    folder, name = os.path.split(path)
    if os.path.isdir(path) or not name:
        raise OSError("it is a folder; give the name of a file")
    if not os.path.isdir(folder or "."):
        raise OSError(f"the folder {folder} does not exist")
    with suppress(FileNotFoundError):
        os.stat(path)  # Also fails on a name that is too long, and on a link that loops.
        if not os.access(path, os.W_OK):
            raise OSError("the file is read-only")
        if is_job(path):
            raise OSError("it is a job, which is never written over; give another name")


def _put_in_place(draft: str, target: str) -> None:
    try:
        os.replace(draft, target)
    except PermissionError as error:  # opened since the check, which should not cost the work
        stem, suffix = os.path.splitext(target)
        spare = f"{stem}.{os.urandom(2).hex()}{suffix}"
        os.rename(draft, spare)
        raise OSError(f"{in_use(error)}. The new file is kept as {spare}") from None


def _draft_beside(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".{name[:40]}.{os.urandom(4).hex()}.tmp")
