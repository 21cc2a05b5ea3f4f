"""A trained pipeline."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ocrpipe.errors import warn
from ocrpipe.io.images import ImageSource
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline.container import write_model
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.reader import CharacterReader, sources_of
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class Recognizer(Model):
    """A trained, calibrated model. It never changes, so threads can share it.

    `ocrpipe.load` and `ocrpipe.train` make one. `labels` are the answers that it can give, and
    `info` says what it was trained on.
    """

    def __repr__(self) -> str:
        return f"<Recognizer '{self.name}': {len(self.labels)} labels>"

    def recognize(
        self,
        images: ImageSource | Iterable[ImageSource],
        *,
        top: int = 1,
        allow: str | Iterable[str] | None = None,
        subset: str | None = None,
        ink: Literal["dark", "light"] | None = None,
        max_error: float | str | None = None,
        reject_rate: float | str | None = None,
        min_confidence: float | str | None = None,
        no_reject: bool = False,
        jobs: int | None = None,
    ) -> list[Result]:
        """One result per image, in order; an unreadable one has the status "error".

        `images` are files, folders, PIL images or arrays, or one array of stacked images. The
        options are those of `ocrpipe recognize`.
        """
        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        reader = CharacterReader(self, rule, Reading(top=top, allow=allow, subset=subset, ink=ink))
        warn(reader.threshold.warning)
        with using_cores(jobs):
            return list(reader.stream(sources_of(images)))

    def save(self, path: str | os.PathLike) -> None:
        """Write the model file; a file already there is replaced only by a whole new one."""
        write_model(path, *self.export())
