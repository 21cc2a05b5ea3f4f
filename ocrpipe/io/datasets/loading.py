"""Labelled data from folders, CSV files, workbooks, .npz archives and IDX files."""

import os

import numpy as np

from ocrpipe.errors import DataError, OcrpipeError
from ocrpipe.io.datasets.archives import is_idx, load_idx, load_npz, paired_idx
from ocrpipe.io.datasets.corrections import corrected
from ocrpipe.io.datasets.dataset import Dataset, joined
from ocrpipe.io.datasets.folders import load_folder
from ocrpipe.io.datasets.label_table import NothingChecked, load_table
from ocrpipe.io.images.formats import SIGNATURE_BYTES, format_of
from ocrpipe.io.text import cause_of

_FORMS = "a folder with a subfolder per label, a CSV or .xlsx of paths and labels, .npz or IDX"


def load_dataset(*data: str | os.PathLike) -> Dataset:
    """Read labelled data in any of its forms; several are joined into one set.

    Examples
    --------
    >>> data = load_dataset("sample_images/test")
    >>> len(data), data.labels[0]
    (100, '0')
    """
    if not data:
        raise DataError(f"no data: give {_FORMS}")
    paths = [os.fsdecode(path) for path in data]
    # Both files of an IDX pair may be named, and stand for one set.
    paths = [path for path in paths if paired_idx(path, "images") not in set(paths) - {path}]
    parts: list[Dataset] = []
    unchecked = []
    for path in paths:
        try:
            parts.append(_load(path))
        except NothingChecked as error:
            unchecked.append(error)
    if not parts:
        raise unchecked[0]
    parts[0].notes.extend(map(str, unchecked))
    return joined(_with_tables_applied(parts) if len(parts) > 1 else parts)


def _with_tables_applied(parts: list[Dataset]) -> list[Dataset]:
    """A table's labels replace those that a folder or an earlier table gives the same files."""
    is_table = [isinstance(part.images, list) and os.path.isfile(part.name) for part in parts]
    for at in np.flatnonzero(is_table).tolist():
        others = [n for n in range(len(parts)) if n < at or not is_table[n]]
        relabelled, parts[at] = corrected([parts[n] for n in others], parts[at])
        for number, part in zip(others, relabelled, strict=True):
            parts[number] = part
    return parts


def _load(path: str) -> Dataset:
    try:
        dataset = load_folder(path) if os.path.isdir(path) else _load_file(path)
    except DataError:
        raise
    except OcrpipeError as error:
        raise DataError(str(error)) from None
    except OSError as error:
        raise DataError(f"{error.filename or path}: {cause_of(error)}") from None
    except MemoryError:
        raise DataError(f"{path}: not enough memory to load it") from None
    if not len(dataset):
        first = f" (left out {dataset.left_out[0]})" if dataset.left_out else ""
        raise DataError(f"{path}: no labelled images{first}")
    return dataset


def _load_file(path: str) -> Dataset:
    with open(path, "rb") as file:
        head = file.read(SIGNATURE_BYTES)
    suffix = os.path.splitext(path)[1].lower()
    if not head:
        raise DataError(f"{path}: empty file")
    if suffix in (".xlsx", ".xlsm", ".xls"):
        return load_table(path)
    if suffix in (".xlsb", ".ods", ".numbers"):
        raise DataError(f"{path}: this kind of workbook cannot be read; save it as .xlsx")
    if suffix in (".html", ".htm"):
        raise DataError(f"{path}: open the page in a browser, and name the CSV that it exports")
    if suffix in (".zip", ".tar", ".tgz", ".7z") or path.lower().endswith((".tar.gz", ".csv.gz")):
        raise DataError(f"{path}: unpack the archive, and name what was in it")
    if suffix == ".npz" or head.startswith(b"PK\3\4"):
        return load_npz(path)
    if is_idx(head):
        return load_idx(path)
    if format_of(head) or suffix in (".npy", ".ocrp", ".json", ".jsonl", ".yaml", ".yml"):
        raise DataError(f"{path}: not labelled data; give {_FORMS}")
    return load_table(path)
