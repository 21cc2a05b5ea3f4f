"""What else a field's crop shows: neighbours, captions, plates, bezels and a scan's edges."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import UNIT, GlyphSource
from ocrpipe.synth.lines import Stage
from ocrpipe.synth.rows import TextLine
from ocrpipe.synth.sampling import around, between, one_of, sometimes
from ocrpipe.synth.sheet import Bounds, Canvas, line_width, shaped
from tools.scenes.small_digits import MADE_OF_DIGITS


def crowd(
    stage: Stage, other_row: Callable[[], TextLine], small_print: GlyphSource, rng: Generator
) -> None:
    """A caption, the rows above and below where the crop cuts them off, and ghosts of writing."""
    sheet, field = stage.sheet, Bounds.around([stage.body, *stage.cells])
    for above, room in ((True, field.top), (False, sheet.height - field.bottom)):
        if stage.shown and sometimes(rng, 0.08):  # by itself, a caption is writing
            size, gap = between(rng, 0.2, 0.42), between(rng, 2, max(room, 3))
            top = field.top - gap - size * UNIT if above else field.bottom + gap
            print_words(sheet, small_print, between(rng, -9, sheet.width / 2), top, size, rng)
        elif room > 4 and sometimes(rng, 0.13):
            shown = between(rng, 2, min(0.5 * UNIT, room - 1))
            top, x = shown - UNIT if above else sheet.height - shown, between(rng, -UNIT, UNIT)
            for _ in range(one_of(rng, (1, 1, 2, 3))):
                if sometimes(rng, 0.6):
                    stage.write(
                        row := other_row(), x - stage.origin[0], top - stage.origin[1], False
                    )
                    x += row.body.right + UNIT * between(rng, 0.5, 2)
                else:
                    size = between(rng, 0.7, 1.1)
                    x = print_words(
                        sheet, small_print, x, top + (1 - size) * UNIT * above, size, rng, 7
                    )
    if stage.shown and sometimes(rng, 0.04):  # rubbed out, or showing through from the back
        ghost, row = Canvas(sheet.width, sheet.height, rng), other_row()
        across, down = between(rng, 0, sheet.width - UNIT), field.top + around(rng, 0.3 * UNIT)
        for _, ink, box in row.placed:
            ghost.stamp(ink, box.left + across, box.top + down)
        faint = cv2.GaussianBlur(ghost.ink, (0, 0), between(rng, 1, 2.5)) * between(rng, 0.1, 0.28)
        np.maximum(sheet.ink, faint[:, :: one_of(rng, (1, -1))].astype(np.uint8), out=sheet.ink)
    if sometimes(rng, 0.03):
        black_edge(sheet, field, rng)


def cell_walls(sheet: Canvas, rng: Generator) -> None:
    """The rules of a table, of which a cell's crop holds some along its edges."""
    width = line_width(rng)
    for axis, side in ((0, 0), (0, 1), (1, 0), (1, 1)):
        if sometimes(rng, 0.6):
            ends = np.array([[-9.0, -9.0], [sheet.width + 9, sheet.height + 9]])
            inset = between(rng, 0, 0.2 * UNIT) + rng.normal(0, 1, 2)
            ends[:, axis] = (sheet.width, sheet.height)[axis] - inset if side else inset
            sheet.rule(*map(tuple, ends), width)


def black_edge(sheet: Canvas, field: Bounds, rng: Generator) -> None:
    """Where the scanner saw past the paper."""
    turns = int(rng.integers(4))
    room = (field.top, sheet.width - field.right, sheet.height - field.bottom, field.left)[turns]
    np.rot90(sheet.ink, turns)[: max(int(room * between(rng, 0.2, 0.8)), 0)] = 255


def frame_display(stage: Stage, small_print: GlyphSource, rng: Generator) -> None:
    """A bezel, and the small words and signs that a display has beside its digits."""
    sheet, body = stage.sheet, stage.body
    if sometimes(rng, 0.5):
        room = np.array([*body[:2], sheet.width - body.right, sheet.height - body.bottom]) / UNIT
        sheet.windows(
            [body.with_margins(room * rng.uniform(0.5, 1.4, 4) + 0.08)], one_of(rng, (0, 6))
        )
    for _ in range(one_of(rng, (0, 0, 1, 1, 2))):
        size, along = between(rng, 0.18, 0.42), between(rng, 0, sheet.width)
        left, top = one_of(
            rng,
            (
                (along, body.top - 3 - size * UNIT),
                (along, body.bottom + 3),
                (body.right + between(rng, 2, 12), body.top + between(rng, 0, 1 - size) * UNIT),
            ),
        )
        print_words(sheet, small_print, left, top, size, rng, 4, sheet.ink)


def plate_margins(rng: Generator) -> np.ndarray:
    """With room for an emblem at either end, and for small print above or below."""
    extras = rng.uniform(0.3, (0.9, 0.55, 0.9, 0.55)) * (rng.random(4) < (0.4, 0.35, 0.15, 0.4))
    return rng.uniform(0.05, 0.5, 4) + extras


def frame_plate(
    sheet: Canvas, body: Bounds, plate: Bounds, small_print: GlyphSource, rng: Generator
) -> None:
    """A number plate or a label: its rim, emblems, small print and screws."""
    rounding = one_of(rng, (0, 4, 9))
    if sometimes(rng, 0.7):
        sheet.windows([plate], rounding)
    if sometimes(rng, 0.6):
        sheet.frame(plate.grown(-1.5, -1.5), line_width(rng), rounding=rounding)
    for left, right in ((plate.left, body.left - 5), (body.right + 5, plate.right)):
        if right - left > 0.45 * UNIT:
            _emblem(sheet, Bounds(left, plate.top, right, plate.bottom), small_print, rng)
    for top, bottom in ((plate.top, body.top), (body.bottom, plate.bottom)):
        if bottom - top > 0.4 * UNIT:
            size = min(between(rng, 0.5, 0.75) * (bottom - top) / UNIT, 0.42)
            left = between(rng, plate.left, (plate.left + plate.right) / 2)
            print_words(sheet, small_print, left, (top + bottom - size * UNIT) / 2, size, rng)
        if bottom - top > 0.25 * UNIT and sometimes(rng, 0.3):  # screws
            for share in (0.2, 0.8):
                spot = (plate.left + share * (plate.right - plate.left), (top + bottom) / 2)
                pens.draw(sheet.printed, [spot, spot], between(rng, 3, 8))


def _emblem(sheet: Canvas, box: Bounds, small_print: GlyphSource, rng: Generator) -> None:
    """A band or a badge, with a pattern and a few small letters."""
    width, height = int(box.right - box.left), int(box.bottom - box.top)
    band = sometimes(rng, 0.6)
    height = height if band else min(int(width * between(rng, 0.9, 1.4)), height)
    blots = cv2.resize(rng.random((height // 4 + 2, width // 4 + 2)), (width, height))
    patch = np.where(blots > between(rng, 0.45, 1), 40, between(rng, 110, 255)).astype(np.uint8)
    if not band:
        y, x = np.ogrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]
        patch[x**2 + y**2 > between(rng, 0.7, 1.5)] = 0
    elif sometimes(rng, 0.7):
        letters = Canvas(width, height, rng)
        print_words(letters, small_print, 3, 0.6 * height, between(rng, 0.2, 0.35), rng, 2)
        patch = patch - np.minimum(patch, letters.printed)
    sheet.stamp(patch, box.left, (box.top + box.bottom - height) / 2, sheet.printed)


def print_words(
    sheet: Canvas,
    source: GlyphSource,
    x: float,
    top: float,
    size: float,
    rng: Generator,
    most: int = 14,
    layer: np.ndarray | None = None,
) -> float:
    """Up to `most` random characters, which are not to be read. Gives where they end."""
    style, labels = (
        source.style(rng),
        sorted(set(filter(str.isalnum, source.labels)) - {*MADE_OF_DIGITS}),
    )
    for _ in range(int(between(rng, 1, most + 1))):
        glyph = style(one_of(rng, labels))
        ink = shaped(glyph.ink, size, size)
        sheet.stamp(ink, x, top + glyph.top * size, sheet.printed if layer is None else layer)
        x += ink.shape[1] + size * UNIT * one_of(rng, (0.1,) * 5 + (0.5,))
    return x
