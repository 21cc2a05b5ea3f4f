"""Errors that a user can mend. Their text is shown as it is, without a traceback."""

import warnings
from collections.abc import Iterable, Sequence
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
    return f"{did_you_mean(name, names)} Valid names: {', '.join(names) or 'none'}.".lstrip()


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A question that offers the nearest valid name; empty if none is near."""
    nearest = get_close_matches(name, sorted(valid), n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else ""


def listed(names: Sequence[str], most: int = 10, quote: str = "'") -> str:
    """The first few `names` for a message, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quote + name + quote for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    """For a message: "1 page", or "1,200 pages"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
