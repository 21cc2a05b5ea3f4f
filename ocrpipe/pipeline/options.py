"""How one run reads its images. The commands import this early, so it must stay light."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, TypeAlias

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.text import read_text
from ocrpipe.labels.spelling import normal_label, unspaced

Values: TypeAlias = str | os.PathLike | Iterable[str] | None

MOST_VALUES = 2_000_000
_MOST_BYTES_OF_VALUES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class RecognitionOptions:
    """Each attribute is the option of `ocrpipe recognize` with that name.

    `values` holds the valid answers themselves; `valid_answers` makes it from what a user gave.
    """

    form: str | os.PathLike | None = None
    top: int = 1
    allow: str | Iterable[str] | None = None
    subset: str | None = None
    ink: Literal["dark", "light"] | None = None
    field: bool = False
    length: int | None = None
    punctuation: bool = False
    spaces: bool = False
    pattern: str | None = None
    values: tuple[str, ...] | None = None
    engine: str | os.PathLike | None = None
    engine_below: float | None = None

    def __post_init__(self) -> None:
        if self.top < 1:
            raise OcrpipeError(f"top must be at least 1, not {self.top}")
        if self.length is not None and self.length < 1:
            raise OcrpipeError(f"length must be at least 1, not {self.length}")
        if self.engine_below is not None and self.engine is None:
            raise OcrpipeError("engine_below says when to ask an engine, so it needs engine too")
        if self.engine_below is not None and not 0 <= self.engine_below <= 1:
            raise OcrpipeError(f"engine_below must lie between 0 and 1, not {self.engine_below}")
        if self.ink not in (None, "dark", "light"):
            raise OcrpipeError(f"ink must be 'dark' or 'light', not {self.ink!r}")
        if not isinstance(self.allow, str | None):  # an iterator would serve only one reader
            object.__setattr__(self, "allow", tuple(self.allow))

    def with_top(self, top: int) -> "RecognitionOptions":
        """The same options, with at least `top` guesses."""
        return replace(self, top=max(self.top, top))

    def compared(self, text: str) -> str:
        """The form in which a field's answer and its truth compare."""
        return " ".join(normal_label(text).split()) if self.spaces else unspaced(text)

    def identity(self) -> list[object]:
        """All that changes an answer, with files by their content and not by their names."""
        engine = self.engine
        if engine is not None and os.path.isfile(engine):
            with open(engine, "rb") as file:
                engine = hashlib.file_digest(file, "sha256").hexdigest()
        own = (
            getattr(self, each.name) for each in fields(self) if each.name not in ("form", "engine")
        )
        return [*own, engine]

    @cached_property
    def listed(self) -> dict[str, str]:
        """The `values`, by their spelling without spaces."""
        return {unspaced(value): value for value in self.values or ()}

    @property
    def is_field(self) -> bool:
        """Whether --field is given or implied."""
        implied = self.spaces or self.length is not None or self.keeps_punctuation
        return self.field or implied or (self.engine is not None and self.form is None)

    @property
    def kind(self) -> Literal["characters", "fields", "forms"]:
        """What each image holds."""
        if self.form is not None:
            return "forms"
        return "fields" if self.is_field else "characters"

    @property
    def takes_pdfs(self) -> bool:
        """Whether the PDF files in a folder count as inputs."""
        return self.form is not None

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
    if len(answers) > MOST_VALUES:
        raise OcrpipeError(f"{source}: lists more than {MOST_VALUES:,} answers; use a pattern")
    if not answers:
        raise OcrpipeError(f"{source}: lists no valid answer")
    return answers
