"""Errors that a user can mend. Their text is shown as it is, without a traceback."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class OcrpipeError(ValueError):
    """Bad input of any kind; the message names the file and the cause."""


class ImageError(OcrpipeError):
    """One image cannot be read; the message is the cause alone, as a result row shows it."""


class DataError(OcrpipeError):
    """A labelled data set cannot be used."""


class PipelineError(OcrpipeError):
    """A pipeline file, or a step's parameter, is wrong."""


class ModelError(OcrpipeError):
    """A model file is missing, damaged or too new."""


class OcrpipeWarning(UserWarning):
    """The work was done, but not quite as asked."""


def warn(message: str, stacklevel: int = 3) -> None:
    """Warn the caller of a public function, unless `message` is empty."""
    if message:
        warnings.warn(message, OcrpipeWarning, stacklevel)


def suggest(name: str, valid: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest valid one, then all of them."""
    names = sorted(valid)
    nearest = get_close_matches(name, names, n=1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Valid names: {', '.join(names) or 'none'}."
