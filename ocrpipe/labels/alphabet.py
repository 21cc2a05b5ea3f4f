"""The symbols that readers know beside a model's own labels."""

from collections.abc import Sequence
from enum import IntEnum

SPACE = " "
UNREADABLE = "\ufffd"
"""Stands for writing that is no character of the alphabet."""

NO_CHARACTER = "(no character)"
"""How figures name the true label `UNREADABLE`, which a person gave by discarding an image."""

PUNCTUATION = ".,-+/:%$=#*€£()"

FRACTIONS = "½¼¾⅓⅔⅛⅜⅝⅞"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"

MARKS = PUNCTUATION + FRACTIONS
"""What a label keeps beside the model's characters, under --punctuation."""

SEVERAL = "|"
"""Stands between the options of a choice that has more than one mark."""


class Absence(IntEnum):
    """What a picture may show in place of a character.

    A branch that reads pictures learns these as further classes, after its alphabet's.
    """

    BLANK = 0
    CROSSED = 1
    OTHER = 2

    @property
    def label(self) -> str:
        """Its class name. No user's label starts with a space, so none can be mistaken for it."""
        return f" {self.name.lower()}"


ABSENT_LABELS = tuple(kind.label for kind in Absence)


def is_numeric(labels: Sequence[str]) -> bool:
    """Whether a model with these labels reads nothing but numbers."""
    return set(labels) <= set("0123456789" + PUNCTUATION)
