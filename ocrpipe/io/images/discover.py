"""Finding the images under files and folders, in natural order."""

import heapq
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images.formats import IMAGE_SUFFIXES, SIGNATURE_BYTES, format_of
from ocrpipe.io.text import cause_of

_CLUTTER = frozenset({"__MACOSX", "__pycache__", "@eaDir", "$RECYCLE.BIN", "Thumbs.db"})
_split_at_numbers = re.compile(r"([0-9]+)").split
_NAMES_SORTED_AT_ONCE = 1 << 16
_FOLDER_MARK = "/"


def find_images(inputs: Sequence[str | os.PathLike], pdfs: bool = False) -> Iterator[str]:
    """The named files, and the images at any depth under the named folders; PDFs too if `pdfs`.

    A missing input raises at once. A folder that cannot be listed is yielded like an image, so
    that it becomes an error row and is not lost in silence.
    """
    paths = [os.fsdecode(path) for path in inputs]
    for path in paths:
        try:
            os.lstat(path)
        except (OSError, ValueError) as error:
            raise OcrpipeError(f"{path}: {cause_of(error)}") from None
    return chain.from_iterable(
        images_in(path, pdfs) if os.path.isdir(path) else [path] for path in paths
    )


def some_images(inputs: Sequence[str], pdfs: bool) -> Iterator[str]:
    """`find_images`, but it is an error at once if there are none."""
    images = find_images(inputs, pdfs)
    if (first := next(images, None)) is None:
        raise OcrpipeError(f"no images in {', '.join(inputs)}")
    return chain([first], images)


def images_in(folder: str, pdfs: bool = False) -> Iterator[str]:
    """Links are followed, but to no folder twice, and never back up to one that holds this one."""
    visited = {str(parent) for parent in Path(os.path.realpath(folder)).parents}
    return _walk(folder, visited, pdfs)


def list_folder(folder: str, pdfs: bool = False) -> tuple[list[str], list[str]]:
    """The names of the subfolders and of the images directly in `folder`."""
    names = list(_in_natural_order(_entries(folder, pdfs)))
    subfolders = [name[:-1] for name in names if name[-1] == _FOLDER_MARK]
    return subfolders, [name for name in names if name[-1] != _FOLDER_MARK]


def natural_key(name: str) -> str:
    """Sorts 2 before 10, and without regard to case."""
    parts = _split_at_numbers(name.casefold())
    for index in range(1, len(parts), 2):
        parts[index] = parts[index].zfill(20)
    parts.append("\0" + name)
    return "".join(parts)


def _walk(folder: str, visited: set[str], pdfs: bool) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in visited:
        return
    visited.add(real)
    try:
        names = _in_natural_order(_entries(folder, pdfs))
    except OSError:
        yield folder
        return
    prefix = os.path.join(folder, "")
    for name in names:
        if name[-1] == _FOLDER_MARK:
            yield from _walk(prefix + name[:-1], visited, pdfs)
        else:
            yield prefix + name


def _entries(folder: str, pdfs: bool = False) -> Iterator[str]:
    suffixes = IMAGE_SUFFIXES | {"pdf"} if pdfs else IMAGE_SUFFIXES
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name
            if name[0] == "." or name in _CLUTTER:
                continue
            named_as_image = name.rpartition(".")[2].lower() in suffixes
            try:
                is_file, is_folder = entry.is_file(), entry.is_dir()
            except OSError:  # A link that leads to itself.
                is_file = is_folder = False
            if is_folder:
                yield name + _FOLDER_MARK
            elif is_file:
                if named_as_image or _starts_as_image(entry.path):
                    yield name
            elif named_as_image and not os.path.exists(entry.path):
                yield name  # A broken link deserves its error row; a pipe would only block.


def _starts_as_image(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return format_of(file.read(SIGNATURE_BYTES)) not in (None, "PDF")
    except OSError:
        return False


def _in_natural_order(names: Iterator[str]) -> Iterable[str]:
    """A huge folder is kept as sorted runs, each one string: a fifth of a list's memory."""
    runs: list[str] = []
    while run := sorted(islice(names, _NAMES_SORTED_AT_ONCE), key=natural_key):
        if not runs and len(run) < _NAMES_SORTED_AT_ONCE:
            return run
        runs.append("\0".join(run))
        del run
    unpacked = ((match[0] for match in re.finditer("[^\0]+", run)) for run in runs)
    return heapq.merge(*unpacked, key=natural_key)
