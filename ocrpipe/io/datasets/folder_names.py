"""Labels as folder names that every file system keeps apart."""

import re
from collections.abc import Collection

from ocrpipe.labels.spelling import normal_label

_SPELLED = re.compile(r"U\+(?:10|[0-9A-F])?[0-9A-F]{4}(?:_U\+(?:10|[0-9A-F])?[0-9A-F]{4})*", re.I)
_UNFIT = re.compile(
    r'[<>:"/\\|?*]|^[.\s]|[.\s]$|^(?:CON|PRN|AUX|NUL|COM\d|LPT\d)(?:\.|$)|^(?:__|@eaDir|\$REC)',
    re.I,
)


def folder_name(label: str, alphabet: Collection[str] | None = None) -> str:
    """The label itself where that is safe, and otherwise its code points: `/` is `U+002F`.

    A label with capitals is spelled out if `alphabet` has one that differs from it only in case,
    or if no alphabet is given.
    """
    label = normal_label(label)
    folded = label.casefold()
    clashes = label != folded and (
        alphabet is None
        or any(other.casefold() == folded and normal_label(other) != label for other in alphabet)
    )
    if clashes or not label.isprintable() or _UNFIT.search(label) or _SPELLED.fullmatch(label):
        return "_".join(f"U+{ord(character):04X}" for character in label)
    return label


def label_of_folder(name: str) -> str:
    """The label that a folder's name stands for: the inverse of `folder_name`."""
    if _SPELLED.fullmatch(name):
        name = "".join(chr(int(point[2:], 16)) for point in name.split("_"))
    return normal_label(name)
