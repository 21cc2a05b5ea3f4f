"""What a picture may show in place of a character."""

from enum import IntEnum


class Absence(IntEnum):
    """A branch that reads pictures learns these as further classes, after its alphabet's."""

    BLANK = 0
    CROSSED = 1
    OTHER = 2

    @property
    def label(self) -> str:
        """No user's label starts with a space, so it cannot be mistaken for one."""
        return f" {self.name.lower()}"


ABSENT_LABELS = tuple(kind.label for kind in Absence)
