"""How one run reads its images. The commands import this early, so it must stay light."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.text import read_text

Values: TypeAlias = str | os.PathLike | Iterable[str] | None

_MOST_BYTES_OF_VALUES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each attribute is the option of `ocrpipe recognize` with that name.

    `values` holds the valid answers themselves; `valid_answers` makes it from what a user gave.
    """

    top: int = 1
    allow: str | Iterable[str] | None = None
    subset: str | None = None
    ink: Literal["dark", "light"] | None = None
    field: bool = False
    length: int | None = None
    punctuation: bool = False
    pattern: str | None = None
    values: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if self.top < 1:
            raise OcrpipeError(f"top must be at least 1, not {self.top}")
        if self.length is not None and self.length < 1:
            raise OcrpipeError(f"length must be at least 1, not {self.length}")
        if self.ink not in (None, "dark", "light"):
            raise OcrpipeError(f"ink must be 'dark' or 'light', not {self.ink!r}")
        if not isinstance(self.allow, str | None):  # an iterator would serve only one reader
            object.__setattr__(self, "allow", tuple(self.allow))

    @property
    def is_field(self) -> bool:
        return self.field or self.length is not None or self.keeps_punctuation

    @property
    def keeps_punctuation(self) -> bool:
        """Whether `label` is all that is written."""
        return self.punctuation or self.pattern is not None or self.values is not None


def valid_answers(values: Values) -> tuple[str, ...] | None:
    """The lines of a file, or the strings given: trimmed, each once, and none empty."""
    if values is None:
        return None
    if isinstance(values, str | os.PathLike):
        source, listed = os.fspath(values), read_text(values, _MOST_BYTES_OF_VALUES).split("\n")
    else:
        source, listed = "values", list(values)
    for value in listed:
        if not isinstance(value, str):  # a number has lost its leading zeros by now
            raise OcrpipeError(f"values must be strings, not {type(value).__name__}: {value!r}")
    answers = tuple(dict.fromkeys(filter(None, map(str.strip, listed))))
    if not answers:
        raise OcrpipeError(f"{source}: lists no valid answer")
    return answers
