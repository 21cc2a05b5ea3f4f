"""A trained pipeline, as a Python program holds it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, TypeAlias, TypeVar

from ocrpipe.api.info import info_of
from ocrpipe.errors import warn
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import sources_of
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result, as_result
from ocrpipe.rows import Row
from ocrpipe.runtime.parallel import using_cores
from ocrpipe.tasks.levels import level_for
from ocrpipe.tasks.recognize import recognize

Location: TypeAlias = str | os.PathLike
Images: TypeAlias = ImageSource | Iterable[ImageSource]
Polarity: TypeAlias = Literal["dark", "light"] | None
Rate: TypeAlias = float | str | None
View = TypeVar("View")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recognizer(Model):
    """A trained, calibrated model. It never changes, so threads can share it.

    `ocrpipe.load` and `ocrpipe.train` make one, and `save` writes it to a file.

    Attributes
    ----------
    name : the name of its pipeline.
    labels : the answers that it can give.
    info : what it was trained on.

    Examples
    --------
    >>> import ocrpipe
    >>> model = ocrpipe.load("digits")
    >>> model, model.labels[:3]
    (<Recognizer 'digits': 10 labels>, ('0', '1', '2'))
    """

    def __repr__(self) -> str:
        return f"<Recognizer '{self.name}': {len(self.labels)} labels>"

    @property
    def info(self) -> dict[str, Any]:
        """What it was trained and calibrated on, as plain data."""
        return info_of(self)

    def recognize(
        self,
        images: Images,
        *,
        top: int = 1,
        allow: str | Iterable[str] | None = None,
        subset: str | None = None,
        ink: Polarity = None,
        max_error: Rate = None,
        reject_rate: Rate = None,
        min_confidence: Rate = None,
        no_reject: bool = False,
        jobs: int | None = None,
    ) -> list[Result]:
        """Read each image as one character; the options are those of `ocrpipe recognize`.

        `images` are files, folders, Pillow images, or arrays of shape (height, width) or
        (height, width, channels); or one array of shape (n, height, width). There is a result for
        each, in order, and an unreadable one has the status "error".

        Examples
        --------
        >>> [result] = load().recognize("sample_images/test/7/1.png", top=2)
        >>> result.label, result.status, len(result.alternatives)
        ('7', 'accepted', 1)
        """
        options = RecognitionOptions(top=top, allow=allow, subset=subset, ink=ink)
        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        return recognized(self, images, options, rule, jobs, as_result)


def load(model: Location = "digits") -> Recognizer:
    """The model in an `.ocrp` file, or the built-in one of that name.

    Examples
    --------
    >>> load("upper")
    <Recognizer 'upper': 26 labels>
    """
    return Recognizer(**vars(load_model(model)))


def model_of(model: Model | Location) -> Model:
    """The model itself, or the one that is saved there."""
    return model if isinstance(model, Model) else load_model(model)


def recognized(
    model: Model | Location,
    images: Images,
    options: RecognitionOptions,
    rule: Rule | None,
    jobs: int | None,
    view: Callable[[Row], View],
) -> list[View]:
    """The `view` of each row, for a public function. Warnings point at that function's caller."""
    with using_cores(jobs):
        reader = level_for(options).reader(model_of(model), rule)
        warn(" ".join(reader.warnings), stacklevel=4)
        batches = recognize(reader, sources_of(images, options.takes_pdfs))
        return list(map(view, chain.from_iterable(batches)))
