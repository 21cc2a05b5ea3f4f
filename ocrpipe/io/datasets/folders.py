"""Labelled data as a folder with a subfolder per label."""

import os
from pathlib import Path

from ocrpipe.errors import DataError
from ocrpipe.io.datasets.dataset import Dataset
from ocrpipe.io.datasets.folder_names import label_of_folder
from ocrpipe.io.images.discover import images_in, list_folder

_TRAINING = {"train", "training"}
_SPLITS = _TRAINING | {"test", "testing", "val", "valid", "validation", "dev", "eval", "extra"}
_DATA_FILES = (".csv", ".tsv", ".xlsx", ".npz", "images-idx3-ubyte", "images-idx3-ubyte.gz")


def load_folder(folder: str) -> Dataset:
    """The images under each subfolder, labelled by that subfolder's name."""
    subfolders, loose = list_folder(folder)
    real = Path(os.path.realpath(folder))
    images: list[str] = []
    labels: list[str] = []
    filled, notes = [], []
    for name in subfolders:
        path = os.path.join(folder, name)
        if real.is_relative_to(os.path.realpath(path)):
            continue  # A link that loops.
        found = list(images_in(path))
        images += found
        labels += [label_of_folder(name)] * len(found)
        if found:
            filled.append(name)
        else:
            notes.append(f"{path} holds no images")
    _check_layout(folder, filled, bool(loose))
    left_out = [f"{os.path.join(folder, name)}: not in a label's folder" for name in loose]
    return Dataset(images, labels, name=folder, left_out=left_out, notes=notes)


def _check_layout(folder: str, subfolders: list[str], has_loose_images: bool) -> None:
    splits = [name for name in subfolders if name.lower() in _SPLITS]
    if len(splits) > 1 or (splits and len(subfolders) == 1):
        train = next((name for name in splits if name.lower() in _TRAINING), splits[0])
        raise DataError(
            f"{folder} holds {' and '.join(name + '/' for name in splits)} instead of a folder per"
            f" label; name one of them, such as {os.path.join(folder, train)}"
        )
    data_files = sorted(name for name in os.listdir(folder) if name.lower().endswith(_DATA_FILES))
    data_files = [name for name in data_files if name[0] not in ".~"]
    only_storage = len(subfolders) == 1 and subfolders[0].lower() in ("images", "img", "fields")
    if data_files and (not subfolders or only_storage):
        raise DataError(
            f"{folder} has no folder per label; to use a data file in it, name that file,"
            f" such as {os.path.join(folder, data_files[0])}"
        )
    if not subfolders:
        found = "images but no labels" if has_loose_images else "no images"
        raise DataError(
            f"{folder} holds {found}; put each label's images in a subfolder named after it,"
            " or list paths and labels in a CSV file"
        )
