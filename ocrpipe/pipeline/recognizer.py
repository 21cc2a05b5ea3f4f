"""A trained pipeline."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ocrpipe.arrays import Bools, Floats
from ocrpipe.errors import warn
from ocrpipe.io.images import ImageSource
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline.novelty import Novelty
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.confidence import restrict
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result


class Evidence(NamedTuple):
    """Each class's chance, and the distance from the likeliest class: above 1 is unfamiliar."""

    probabilities: Floats
    strangeness: Floats
    logits: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Recognizer:
    """A trained, calibrated model. It never changes, so threads can share it.

    `ocrpipe.load` and `ocrpipe.train` make one. `labels` are the answers that it can give, and
    `info` says what it was trained on.
    """

    labels: tuple[str, ...]
    pipeline: Pipeline
    novelty: Novelty
    calibration: Calibration
    info: dict[str, Any] = field(default_factory=dict)
    field_calibration: HeldOut | None = None

    def __repr__(self) -> str:
        return f"<Recognizer '{self.name}': {len(self.labels)} labels>"

    @property
    def name(self) -> str:
        return self.pipeline.name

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
        from ocrpipe.pipeline.reader import CharacterReader, sources_of

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        reader = CharacterReader(self, rule, Reading(top=top, allow=allow, subset=subset, ink=ink))
        warn(reader.threshold.warning)
        with using_cores(jobs):
            return list(reader.stream(sources_of(images)))

    def save(self, path: str | os.PathLike) -> None:
        """Write the model file; a file already there is replaced only by a whole new one."""
        from ocrpipe.pipeline.model_file import save_model

        save_model(self, path)

    def weigh(
        self, planes: Planes, allow: Bools | None = None, subset: Bools | None = None
    ) -> Evidence:
        """Classes outside `allow` are taken as rare, and those outside `subset` as absent."""
        logits, vectors = self.pipeline.branch.judge(planes)
        if subset is not None:
            logits = np.where(subset, logits, np.float32(-1e20))
        distances = self.novelty.distances(vectors, logits.argmax(axis=1))
        probabilities = self.calibration.confidence.probabilities(logits)
        if allow is not None:
            probabilities = restrict(probabilities, allow)
        strangeness = distances / np.float32(self.calibration.distance_limit)
        return Evidence(probabilities, strangeness, logits)
