"""What a run's results suggest: an option that was forgotten, or a reason for care."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from ocrpipe.cli.tally import Tally
from ocrpipe.errors import ImageError, listed
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.pipeline.protocol import Reader

_PAGE_SIDE = 700  # pixels; a crop of a character or a field is seldom this large both ways
_FEWEST_TO_COMPARE, _CLEAR_STEP = 10, 0.1


def advice(tally: Tally, reader: "Reader", given: "RecognitionOptions") -> Iterator[str]:
    """Options to try on these images."""
    counts, examples = tally.kinds, tally.examples
    mostly_rejected = tally.rows["rejected"] > tally.rows["accepted"]
    if (error := examples.get("template")) is not None:
        yield f"To read pages by a template, name it with --form {error.path}."
    elif mostly_rejected and _is_a_page(examples["rejected"]):
        yield "If these are whole pages, read them with --form; 'ocrpipe template' starts one."
    elif mostly_rejected and not given.is_field and reader.model.provenance.trained_on_fields:
        yield "This model was trained on fields: add --field to read more than one character."
    elif counts["several"]:
        yield f"{counts['several']:,} seemed to hold several characters: try --field."
    if mostly_rejected and (given.pattern or given.values):
        yield (
            "--pattern and --values must match all that is written, points and dashes too. To "
            "pass over those, use --length and --allow."
        )


def cautions(tally: Tally, reader: "Reader", given: "RecognitionOptions") -> Iterator[str]:
    """Why the results may not be what the user takes them for."""
    if count := tally.kinds["lost marks"]:
        lost = tally.examples["lost marks"]
        yield (
            f"{count:,} accepted field{'s' * (count != 1)} lost a sign, separator or unit: "
            f"{lost.text} has the label {lost.label}. The column 'text' keeps them all"
            + (
                "."
                if given.keeps_punctuation
                else "; --punctuation puts points and signs in the label."
            )
        )
    pages = tally.rows["accepted"] + tally.rows["rejected"] - tally.kinds["unfamiliar"]
    if pages > 1 and (never := [name for name, count in tally.unplaced.items() if count == pages]):
        yield (
            f"{listed(never, 5, '')} could not be placed on any page. 'ocrpipe inspect --form' with"
            " --image and -o draws where the boxes fall."
        )
    yield _unusual_rejection(tally, reader)


def _unusual_rejection(tally: Tally, reader: "Reader") -> str:
    from ocrpipe.reject.rules import percent

    rejected = tally.kinds["ambiguous"] + tally.kinds["unfamiliar"]
    count, calibration = tally.rows["accepted"] + rejected, reader.calibrations.get("")
    held_out = calibration and calibration.held_out
    if not held_out or count < _FEWEST_TO_COMPARE or reader.thresholds[""].min_margin:
        return ""
    usual = held_out.outcome(reader.thresholds[""])[0]
    # Twice the usual share, by a clear step, and beyond what chance does to a small run.
    noise = 4 * (usual * (1 - usual) / count) ** 0.5
    if rejected / count <= usual + max(usual, _CLEAR_STEP, noise):
        return ""
    field = " --field" * reader.reads_strings
    return (
        f"{rejected / count:.0%} were rejected, where calibration expects {percent(usual)}. "
        "These images are unlike the model's, so its confidence and error rate may not hold "
        f"for them. Label a sample, then run 'ocrpipe calibrate{field}' on it to know the "
        f"rate, or 'ocrpipe train{field}' to read them better."
    )


def _is_a_page(result: Result) -> bool:
    from ocrpipe.io.images.reading import read_picture
    from ocrpipe.io.images.sources import source_at

    with suppress(ImageError):
        source = source_at(result.path, result.page)
        return os.path.isfile(result.path) and min(read_picture(source).shape[:2]) >= _PAGE_SIDE
    return False
