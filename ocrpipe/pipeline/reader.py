"""A model and one run's options, applied to a stream of images."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from ocrpipe.io.discover import images_in
from ocrpipe.io.images import ImageSource
from ocrpipe.parallel import thread_stream
from ocrpipe.pipeline import intake
from ocrpipe.pipeline.allowed import allowed_labels, subset_labels
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.reject.confidence import margins
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule, Threshold, percent
from ocrpipe.results import Guess, Result

_FEWEST_TO_JUDGE, _CLEAR_STEP = 10, 0.1


class Reader(ABC):
    """Holds no state between batches, so that they can run on any thread or machine."""

    field: ClassVar[bool] = False
    batch_size: ClassVar[int] = intake.LARGEST_BATCH
    model: Model
    reading: Reading
    threshold: Threshold
    top: int = 1

    @abstractmethod
    def read(self, sources: Sequence[ImageSource]) -> list[Result]:
        """A result for every page of every source in one of `batches`."""

    def batches(self, sources: Iterable[ImageSource]) -> Iterator[Sequence[ImageSource]]:
        return intake.batches(sources, self.batch_size)

    def stream(self, sources: Iterable[ImageSource]) -> Iterator[Result]:
        return self.read_all(self.batches(sources))

    def read_all(self, batches: Iterable[Sequence[ImageSource]]) -> Iterator[Result]:
        return chain.from_iterable(thread_stream(self.read, batches, ahead=4))

    @property
    def held_out(self) -> HeldOut | None:
        """The answers that say how many rejections to expect."""
        return self.model.calibration.held_out

    def unexpected(self, rejected: int, judged: int) -> str:
        """A caution, if far more of the images that are not blank were rejected than is usual."""
        if not self.held_out or judged < _FEWEST_TO_JUDGE or self.threshold.min_margin:
            return ""
        usual = self.held_out.outcome(self.threshold)[0]
        # Twice the usual share, by a clear step, and beyond what chance does to a small run.
        noise = 4 * (usual * (1 - usual) / judged) ** 0.5
        if rejected / judged <= usual + max(usual, _CLEAR_STEP, noise):
            return ""
        field = " --field" * self.field
        return (
            f"{rejected / judged:.0%} were rejected, where calibration expects {percent(usual)}. "
            "These images are unlike the model's, so its confidence and error rate may not hold "
            f"for them. Label a sample, then run 'ocrpipe calibrate{field}' on it to know the "
            f"rate, or 'ocrpipe train{field}' to read them better."
        )

    def _placed(self, entries: list[intake.Entry], parts: list[list[Result]]) -> list[Result]:
        """The results of the pictures that could be read, among errors for the others."""
        answers, results = chain.from_iterable(parts), []
        for _, path, page, error in entries:
            result = Result(path, "", 0.0, "error", error) if error else next(answers)
            result.path, result.page = path, page
            results.append(result)
        return results


class CharacterReader(Reader):
    """Reads each image as one character. Without a `rule`, the model's own holds."""

    def __init__(
        self, model: Model, rule: Rule | None = None, reading: Reading | None = None
    ) -> None:
        self.model, self.reading = model, (reading := reading or Reading())
        self._allow = allowed_labels(model.labels, reading.allow)
        self._subset = subset_labels(model.labels, model.pipeline.branch.classifier, reading.subset)
        limited = self._subset is not None or not (self._allow is None or self._allow.all())
        self.threshold = model.calibration.held_out.threshold(
            rule or model.pipeline.rule, "calibrated with all labels allowed" * limited
        )
        possible = [int(mask.sum()) for mask in (self._allow, self._subset) if mask is not None]
        self.top = min(reading.top, len(model.labels), *possible)
        self._ink = reading.ink

    def read(self, sources: Sequence[ImageSource]) -> list[Result]:
        see = partial(self.model.see, allow=self._allow, subset=self._subset, polarity=self._ink)
        return self._placed(
            *intake.read_with(sources, lambda pictures: self._answers(see(pictures)))
        )

    def _answers(self, evidence: Evidence) -> list[Result]:
        best = evidence.probabilities.argmax(axis=1)
        confidence = evidence.probabilities[np.arange(len(best)), best]
        margin = margins(evidence.logits) if self.threshold.min_margin else np.ones_like(confidence)
        labels = self.model.labels
        results = [
            Result("", labels[number], chance, "accepted")
            for number, chance in zip(best.tolist(), confidence.tolist(), strict=True)
        ]
        if self.top > 1:
            self._add_runners_up(results, evidence)
        for at in np.flatnonzero(~self.threshold.accepts(confidence, evidence.strangeness, margin)):
            results[at].status = "rejected"
            results[at].reason = self.threshold.reason(
                confidence[at], evidence.strangeness[at], margin[at]
            )
        if np.isfinite(self.threshold.max_strangeness):
            for at in np.flatnonzero(evidence.several):
                crowd = results[at]
                crowd.status, crowd.reason, crowd.several = "rejected", "unfamiliar", True
                crowd.confidence, crowd.alternatives = 0.0, ()
        for at in np.flatnonzero(evidence.is_blank()):
            results[at] = Result("", "", 0.0, "rejected", "blank")
        return results

    def _add_runners_up(self, results: list[Result], evidence: Evidence) -> None:
        ranked = np.argsort(-evidence.probabilities, axis=1, kind="stable")[:, 1 : self.top]
        chances = np.take_along_axis(evidence.probabilities, ranked, axis=1)
        for result, numbers, row in zip(results, ranked.tolist(), chances.tolist(), strict=True):
            result.alternatives = tuple(map(Guess, (self.model.labels[n] for n in numbers), row))


def sources_of(images: Any) -> Iterable[ImageSource]:
    """What a Python caller passed, as a series of images, with folders opened."""
    if isinstance(images, np.ndarray) and images.dtype.kind in "biuf":
        single = images.ndim < 3 or (images.ndim == 3 and images.shape[2] in (1, 3, 4))
        return [images] if single else images
    if isinstance(images, str | bytes | os.PathLike) or not isinstance(images, Iterable):
        images = [images]
    if isinstance(images, list) and set(map(type, images)) == {np.ndarray}:
        return images
    return chain.from_iterable(
        images_in(os.fsdecode(image))
        if isinstance(image, str | os.PathLike) and os.path.isdir(image)
        else (image,)
        for image in images
    )
