"""The printed words of a blank page: where they stand, and what they say."""

import os
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.fields.readers import own_reader
from ocrpipe.forms.finding.printed import LINE, PrintedPage, filtered, inside, shape_sizes
from ocrpipe.forms.registration.geometry import Box, Sheet, View
from ocrpipe.io.images.pdf_text import words_of
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import place_of
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.runtime.arrays import Bytes, Picture
from ocrpipe.runtime.parallel import thread_map

_WIDEST_SPACE, _LOWEST_LETTER = 0.45 * LINE, 0.2 * LINE
_LEGIBLE = 0.8  # the engine's mean probability of a phrase's characters
_LINES_TO_TURN_BY, _CLEARLY_BETTER, _FEWEST_LETTERS = 16, 2, 15


class Phrase(NamedTuple):
    """Words that stand together on one line."""

    box: Box
    text: str


def phrases_on(
    source: ImageSource, picture: Picture, taken: Sequence[Box], engine: str | os.PathLike | None
) -> list[Phrase]:
    """Those outside the boxes that are `taken`: a PDF's own text, or else what an engine reads."""
    words = words_of(*place_of(source), (picture.shape[1], len(picture)))
    if not words and engine is None:
        return []
    boxes = text_lines(picture, taken)
    if not words:
        return _read(Sheet(picture), boxes, engine or "")
    middles = np.array([Box(*each.box).centre for each in words])
    found = []
    for box in boxes:
        is_inside = (np.abs(middles - box.centre) < np.array(box.grown(2)[2:]) / 2).all(axis=1)
        own = sorted((words[at] for at in np.flatnonzero(is_inside)), key=lambda each: each.box[0])
        found += [Phrase(box, " ".join(each.text for each in own))] * bool(own)
    return found


def text_lines(picture: Picture, taken: Sequence[Box] = ()) -> list[Box]:
    """The boxes of all phrases."""
    page = PrintedPage.of(picture)
    barred = np.zeros_like(page.black)
    for rule in ((1, 2 * LINE), (LINE, 1)):
        barred |= filtered(filtered(page.black, cv2.MORPH_OPEN, rule), cv2.MORPH_DILATE, (3, 3))
    for box in taken:
        inside(barred, Box(*np.multiply(box, page.scale)).grown(1))[:] = True
    ink = page.black & ~barred
    # Without the dots of a line, which would join all that stands on it.
    letters = ink & (shape_sizes(ink)[1] >= _LOWEST_LETTER)
    ink &= filtered(letters, cv2.MORPH_DILATE, (LINE / 4, LINE / 4))
    joined = filtered(ink, cv2.MORPH_CLOSE, (1, _WIDEST_SPACE)) & ~barred
    boxes = cv2.connectedComponentsWithStats(joined.view(np.uint8))[2][1:, :4]
    is_text = (boxes[:, 3] >= _LOWEST_LETTER) & (boxes[:, 3] < 1.5 * LINE) & (boxes[:, 2] > 2)
    return [Box(*each) for each in (boxes[is_text] / page.scale).tolist()]


def turns_to_upright(picture: Picture) -> int:
    """Quarter turns, after which its print reads clearly better; none for another script."""
    options = RecognitionOptions(field=True, spaces=True)
    reader, scores = own_reader(load_model("alphanumeric"), None, options), [0.0] * 4
    for turns in (0, 1):
        sheet = Sheet(np.rot90(picture, turns))
        boxes = [each for each in text_lines(sheet.grey) if each.width > 3 * each.height]
        boxes = sorted(boxes, key=lambda each: -each.height)[:_LINES_TO_TURN_BY]
        crops = [
            _crop(sheet, each._replace(width=min(each.width, 8 * each.height))) for each in boxes
        ]
        for half in (0, 2) if crops else ():
            read = reader.decode([np.ascontiguousarray(np.rot90(each, half)) for each in crops])
            scores[turns + half] = sum(len(each.label) * each.confidence for each in read)
    best = int(np.argmax(scores))
    return best if scores[best] > max(_CLEARLY_BETTER * scores[0], _FEWEST_LETTERS) else 0


def _read(sheet: Sheet, boxes: list[Box], name: str | os.PathLike) -> list[Phrase]:
    from ocrpipe.fields.engine.model import load_engine

    engine = load_engine(name)

    def phrase(box: Box) -> Phrase:
        frames = engine.run(_crop(sheet, box))[0]
        best = frames.argmax(axis=1)
        is_legible = best.any() and frames.max(axis=1)[best > 0].mean() > _LEGIBLE
        text = "".join(engine.characters[at] for at, _ in groupby(best.tolist()) if at)
        return Phrase(box, text.strip() if is_legible else "")

    return [each for each in thread_map(phrase, boxes) if each.text]


def _crop(sheet: Sheet, box: Box) -> Bytes:
    return sheet.draw(View(box.grown(0.2 * box.height), LINE / box.height))
