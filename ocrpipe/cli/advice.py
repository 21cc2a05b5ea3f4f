"""What to try when a run's results suggest that an option was forgotten."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from ocrpipe.errors import ImageError
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

_PAGE_SIDE = 700  # pixels; a crop of a character or a field is seldom this large both ways


def advice(counts: Counter[str], examples: dict[str, Result], reader: "Reader") -> Iterator[str]:
    """`examples` has the first result that was "rejected", and the first for a "template" file."""
    from ocrpipe.fields.confidence import OF_FIELDS

    mostly_rejected = counts["rejected"] > counts["accepted"]
    if (error := examples.get("template")) is not None:
        yield f"To read pages by a template, name it with --form {error.path}."
    elif mostly_rejected and _is_a_page(examples["rejected"]):
        yield "If these are whole pages, read them with --form; 'ocrpipe template' starts one."
    elif mostly_rejected and not reader.field and reader.model.info.get(OF_FIELDS):
        yield "This model was trained on fields: add --field to read more than one character."
    elif counts["several"]:
        yield f"{counts['several']:,} seemed to hold several characters: try --field."
    if mostly_rejected and (reader.reading.pattern or reader.reading.values):
        yield (
            "--pattern and --values must match all that is written, points and dashes too. To "
            "pass over those, use --length and --allow."
        )


def _is_a_page(result: Result) -> bool:
    from ocrpipe.io.images import Page, read_picture

    with suppress(ImageError):
        source = Page(result.path, result.page) if result.page else result.path
        return os.path.isfile(result.path) and min(read_picture(source).shape[:2]) >= _PAGE_SIDE
    return False
