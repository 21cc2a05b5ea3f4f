"""Which of a model's labels the user will take as answers."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.labels.spelling import normal_label
from ocrpipe.runtime.arrays import Bools


def allowed_labels(labels: Sequence[str], allow: str | Iterable[str] | None) -> Bools | None:
    """A mask over `labels`. Text is characters (`0123`), ranges (`0-9`) or labels with commas."""
    if allow is None:
        return None
    known = set(labels)
    if isinstance(allow, str):
        wanted = _split(normal_label(allow), known)
    else:
        wanted = [normal_label(str(label)) for label in allow]
    if not wanted:
        raise OcrpipeError("no label is allowed; name at least one")
    if unknown := [label for label in wanted if label not in known]:
        more = " ..." if len(labels) > 70 else ""
        if unknown[0] in PUNCTUATION:
            more += ". A field keeps its points and signs by 'punctuation' or a 'pattern'"
        raise OcrpipeError(
            f"cannot allow '{unknown[0]}': the model's labels are {' '.join(labels[:70])}{more}"
        )
    return np.isin(labels, wanted)


def subset_labels(labels: Sequence[str], classifier: Any, subset: str | None) -> Bools | None:
    """A mask over `labels`, for a classifier that knows named subsets."""
    if subset is None:
        return None
    if not hasattr(classifier, "subset_classes"):
        raise OcrpipeError(f"cannot use the subset '{subset}': this model has no subsets")
    return np.isin(np.arange(len(labels)), classifier.subset_classes(subset))


def _split(text: str, known: set[str]) -> list[str]:
    if text in known:
        return [text]
    listed = [part.strip() for part in text.split(",") if part.strip()]
    has_words = any(len(part) > 1 and part in known for part in listed)
    if has_words or all(len(label) > 1 for label in known):
        return listed

    def spelled_out(match: re.Match[str]) -> str:
        first, last = ord(match[1]), ord(match[2])
        if first >= last or not (match[1] in known and match[2] in known):
            return match[0]
        return "".join(label for label in known if len(label) == 1 and first <= ord(label) <= last)

    characters = re.sub(r"(\w)-(\w)", spelled_out, text)
    return [character for character in characters if character in known or character not in ", "]
