"""The forms in which labels are compared."""

import unicodedata
from collections.abc import Collection


def normal_label(text: str) -> str:
    """The form in which labels compare: é is the same label as e with a combining accent."""
    return unicodedata.normalize("NFC", text)


def unspaced(label: str) -> str:
    """Without any spaces, which count only where they were asked for."""
    return "".join(normal_label(label).split())


def are_strings_of(labels: Collection[str], alphabet: Collection[str]) -> bool:
    """Whether most of `labels` are several characters of `alphabet`, as those of fields are."""
    return 2 * sum(sum(part in alphabet for part in label) > 1 for label in labels) > len(labels)


def bare(label: str) -> str:
    """`label` without its punctuation and spaces."""
    return "".join(filter(str.isalnum, label))
