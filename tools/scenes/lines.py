"""The kinds of line that the line networks learn from. Each function draws one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import UNREADABLE
from ocrpipe.synth import pens
from ocrpipe.synth.camera import CameraConditions
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.lines import CAMERA, Line, Stage, empty_line, margins, resolution, two_rows
from ocrpipe.synth.rows import Habits, Scribe, TextLine
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.sheet import Bounds, Canvas, shaped
from tools.scenes import blemishes, surroundings, texts
from tools.scenes.blemishes import Blemish
from tools.scenes.displays import display_row
from tools.scenes.printing import by_till, typeset, worn
from tools.scenes.sources import GlyphSources
from tools.scenes.traces import inked

_PAPER = CameraConditions(softest=0.065, scanned=0.18, patterned=0.12, inverted=0.04, noise=0.5)
_CHEQUE = CameraConditions(
    softest=0.04, scanned=0.05, faint=0.07, patterned=0.7, inverted=0.0, noise=0.5
)
_PRINT = CameraConditions(
    softest=0.06, scanned=0.22, faint=0.15, patterned=0.1, inverted=0.12, noise=0.6
)
_RECEIPT = CameraConditions(
    softest=0.05, scanned=0.4, faint=0.1, patterned=0, inverted=0.02, noise=0.35
)
_CARD = CameraConditions(
    softest=0.05, scanned=0.0, faint=0.15, patterned=0.5, inverted=0.6, embossed=1
)
_DISPLAY = CameraConditions(softest=0.09, scanned=0.03, faint=0.45, patterned=0.05, inverted=0.22)


def written_number(sources: GlyphSources, rng: Generator) -> Line:
    """In a logbook's cell, on a form, or in haste on a cheque."""
    setting = by_weight(rng, {"cell": 3, "form": 4, "cheque": 3})
    return _written(sources, "pen_digits", texts.number(rng, False), setting, rng)


def written_amount(sources: GlyphSources, rng: Generator) -> Line:
    setting = by_weight(rng, {"cell": 4.5, "form": 1, "cheque": 4.5})
    return _written(sources, "pen_digits", texts.amount(rng, False), setting, rng)


def written_in_cells(sources: GlyphSources, rng: Generator) -> Line:
    """With many a 1, which a ledger's rules would otherwise teach the network to pass over."""
    text = [one_of(rng, "111230456789") for _ in range(one_of(rng, (2, 3, 3, 4, 5)))]
    return _written(sources, "pen_digits", text, "cells", rng)


def written_on_a_cheque(sources: GlyphSources, rng: Generator) -> Line:
    return _written(sources, "pen_digits", texts.amount(rng, False), "cheque", rng)


def written_capitals(sources: GlyphSources, rng: Generator) -> Line:
    return _written(sources, "pen_letters", texts.by_hand(texts.words(rng, True), rng), "form", rng)


def written_words(sources: GlyphSources, rng: Generator) -> Line:
    return _written(sources, "pen_letters", texts.words(rng, False), "form", rng)


def written_code(sources: GlyphSources, rng: Generator) -> Line:
    return _written(sources, "pen_letters", texts.code(rng, sometimes(rng, 0.2)), "form", rng)


def printed_number(sources: GlyphSources, rng: Generator) -> Line:
    return _printed(sources, "printed_digits", texts.number(rng, True), rng)


def printed_amount(sources: GlyphSources, rng: Generator) -> Line:
    """Scanned from a till's receipt or a price list, or copied from a screen."""
    row = typeset(sources.pick("printed_digits", rng)[0], texts.amount(rng, True), rng)
    if not any(each.ink.any() for each in row.placed):
        return printed_amount(sources, rng)
    stage = Stage(row, margins(rng, 12), rng)
    stage.write(row)
    surroundings.crowd(stage, lambda: row, sources.pick("print", rng)[0], rng)
    for damage, share in ((by_till, 0.35), (worn, 0.25)):
        stage.sheet.ink = damage(stage.sheet.ink, rng) if sometimes(rng, share) else stage.sheet.ink
    return stage.taken(resolution(rng), _RECEIPT)


def printed_unit(sources: GlyphSources, rng: Generator) -> Line:
    return _printed(sources, "print", texts.measurement(rng), rng, plates=0)


def printed_words(sources: GlyphSources, rng: Generator) -> Line:
    return _printed(sources, "print", texts.words(rng, sometimes(rng, 0.45)), rng)


def printed_code(sources: GlyphSources, rng: Generator) -> Line:
    return _printed(sources, "print", texts.code(rng, sometimes(rng, 0.2)), rng, plates=0.45)


def fraction(sources: GlyphSources, rng: Generator) -> Line:
    return _written_or_printed(sources, texts.with_fraction(rng), 0.8, rng)


def raised_digit(sources: GlyphSources, rng: Generator) -> Line:
    return _written_or_printed(sources, texts.with_raised_digit(rng), 0.3, rng)


def signed_number(sources: GlyphSources, rng: Generator) -> Line:
    return _written_or_printed(sources, texts.signed(rng), 0.65, rng)


def struck_out(sources: GlyphSources, rng: Generator) -> Line:
    return _written_or_printed(sources, _any_amount(rng), 0.6, rng, blemishes.strike_through)


def covered(sources: GlyphSources, rng: Generator) -> Line:
    return _written_or_printed(sources, _any_amount(rng), 0.4, rng, blemishes.cover)


def stamped(sources: GlyphSources, rng: Generator) -> Line:
    stamp = partial(blemishes.stamp, sources.pick("print", rng)[0])
    return _written_or_printed(sources, _any_amount(rng), 0.5, rng, stamp)


def on_dotted_line(sources: GlyphSources, rng: Generator) -> Line:
    text = texts.day(rng) if sometimes(rng, 0.5) else texts.amount(rng, False)
    return _written(sources, "pen_digits", text, "line", rng, blemishes.dotted_line)


def written_date(sources: GlyphSources, rng: Generator) -> Line:
    return _written(sources, "pen_digits", texts.day(rng), one_of(rng, ("line", "form")), rng)


def dash(sources: GlyphSources, rng: Generator) -> Line:
    """Alone in its field, it says that there is no value."""
    length, width = UNIT * log_between(rng, 0.35, 1.3), 2 * pens.radius(rng)
    length = min(length, 16 * width)  # a longer one could be the line to write on
    ends = np.array([[0, 0], [length / 2, 0], [length, 0]])
    ends[:, 1] = rng.normal(0, one_of(rng, (0, 0.03, 0.05)) * length, 3)
    row = TextLine()
    row.add("-", inked([pens.curve(ends)], width / 2, False, rng), 0, 0.5 * UNIT)
    stage = Stage(row, rng.uniform(0.15, 1.3, 4), rng)
    stage.write(row)
    if sometimes(rng, 0.3):
        surroundings.cell_walls(stage.sheet, rng)
    return stage.taken(resolution(rng), one_of(rng, (_PAPER, _RECEIPT)))


def line_to_write_on(sources: GlyphSources, rng: Generator) -> Line:
    """Empty, whole or dotted, and with both of its ends in the picture."""
    row, width = TextLine(), between(rng, 1, 2.5)
    row.add("-", np.zeros((UNIT, int(UNIT * between(rng, 3, 8))), np.uint8), 0, 0)
    stage = Stage(row, margins(rng) + 0.1, rng)
    if sometimes(rng, 0.5):
        blemishes.dotted_line(stage, rng)
    else:
        stage.sheet.rule((stage.body.left, stage.body.bottom), stage.body[2:], width)
    return stage.taken(resolution(rng), _PAPER)


def real_number(sources: GlyphSources, rng: Generator) -> Line:
    """From a notary's ledger, with other margins, slant, sharpness and contrast."""
    data = sources.ledger_numbers
    at = int(rng.integers(len(data)))
    grey = data.images[at]
    height, width = grey.shape
    top, bottom = (height * rng.uniform(0, 0.12, 2) * sometimes(rng, 0.5)).astype(int)
    lean = between(rng, -0.1, 0.3) * sometimes(rng, 0.6)  # most of these hands lean to the right
    room = int(abs(lean) * height / 2)
    matrix = np.array([[1, lean, room - lean * height / 2], [0, 1, -top]])
    size = width + 2 * room, height - top - bottom
    grey = cv2.warpAffine(grey, matrix, size, borderMode=cv2.BORDER_REPLICATE)
    if sometimes(rng, 0.25):
        grey = one_of(rng, (cv2.erode, cv2.dilate))(grey, np.ones((2, 2))) // 2 + grey // 2
    zoom = min(log_between(rng, 26, 90) / len(grey), 1)
    size = max(round(size[0] * zoom * log_between(rng, 0.75, 1.3)), 8), round(len(grey) * zoom)
    grey = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    levels = 255 * (grey / 255) ** log_between(rng, 0.6, 1.6)
    levels += rng.normal(0, between(rng, 0, 5), grey.shape)
    return Line(levels.clip(0, 255).astype(np.uint8), list(data.labels[at]), None)


def display(sources: GlyphSources, rng: Generator) -> Line:
    """A seven-segment display, whose crop may have been stretched to any width."""
    row, room = display_row(texts.reading(rng), rng), margins(rng, 2.5) + 0.07
    room[0] += 2 * sometimes(rng, 0.1)  # a short reading stands at the right
    stage = Stage(row, room, rng)
    stage.write(row)
    surroundings.frame_display(stage, sources.pick("print", rng)[0], rng)
    line = stage.taken(resolution(rng), _DISPLAY, -between(rng, 0, 0.22) * sometimes(rng, 0.7))
    return _stretched(line, log_between(rng, 0.7, 2.3) if sometimes(rng, 0.5) else 1)


def real_words(sources: GlyphSources, rng: Generator) -> Line:
    """People's own words, on other paper and before a camera."""
    ink, label = one_of(rng, sources.words)
    zoom = UNIT * between(rng, 1.1, 1.5) / max(len(ink), 24)
    ink = shaped(ink, zoom * between(rng, 0.9, 1.5), zoom, around(rng, 0.12))
    ink, row = (
        pens.swollen(pens.bent(ink, between(rng, 0, 2), rng), one_of(rng, (0, 1, 1, 2))),
        TextLine(),
    )
    row.add(UNREADABLE, cv2.normalize(ink, None, 0, 255, cv2.NORM_MINMAX), 0, 0)
    stage = Stage(row, margins(rng, 20), rng)
    stage.write(row)
    stage.rule()
    return Line(stage.taken(between(rng, 24, UNIT), _PAPER).picture, list(label), None)


def nothing(sources: GlyphSources, rng: Generator) -> Line:
    """An empty field, with all that may stand around one."""
    if sometimes(rng, 0.35):
        return empty_line(rng)
    scribe = _scribe(sources, "pen_digits", Habits.random(rng, sometimes(rng, 0.2)), rng)
    stage = Stage(_any_row(scribe, rng), margins(rng), rng)
    surroundings.cell_walls(stage.sheet, rng) if sometimes(rng, 0.4) else stage.rule()
    surroundings.crowd(stage, lambda: _any_row(scribe, rng), sources.pick("print", rng)[0], rng)
    if sometimes(rng, 0.15):
        surroundings.black_edge(stage.sheet, stage.body, rng)
    return stage.taken(resolution(rng), CAMERA)


def unreadable(sources: GlyphSources, rng: Generator) -> Line:
    """Two rows, a column, a line on its side, or another script: writing, but not to be read."""
    scribe, face = (
        _scribe(sources, "pen_letters", Habits.random(rng), rng),
        sources.pick("print", rng)[0],
    )
    printed = sometimes(rng, 0.5)

    def any_row(most: int = 7) -> TextLine:
        text = (texts.number(rng, False) if sometimes(rng, 0.7) else texts.code(rng))[:most]
        text = [each for each in text if each.isalnum() and each in sources.pen.labels] or ["7"]
        return typeset(face, text, rng) if printed else scribe.row(text)

    flaw = by_weight(rng, {"rows": 4, "column": 2, "sideways": 2, "script": 2})
    if flaw == "rows":
        stage = two_rows(any_row(), any_row(), rng)
    else:
        row = TextLine()
        if flaw == "column":
            for at in range(one_of(rng, (2, 3, 4, 5))):
                row.add("0", any_row(1).placed[0].ink, around(rng, 2), 1.3 * UNIT * at)
        elif flaw == "sideways":
            row.add("0", np.rot90(_ink_of(any_row()), one_of(rng, (1, 3))), 0, 0)
        else:
            source, labels = sources.pick(one_of(rng, ("arabic", "other_scripts")), rng)
            style, x = source.style(rng), 0.0
            for _ in range(one_of(rng, (2, 3, 4, 5))):
                row.add("0", *(glyph := style(one_of(rng, labels)))[:1], x, glyph.top)
                x = row.body.right + between(rng, 1, 9)
        stage = Stage(row, margins(rng), rng)
        stage.write(row, is_read=False)
        stage.shown = [(UNREADABLE, stage.body)]
    stage.rule()
    return stage.taken(resolution(rng), _PAPER)


def lost_in_a_cell(sources: GlyphSources, rng: Generator) -> Line:
    """Small writing anywhere in a large cell, whose walls or black edge keep the crop wide."""
    if sometimes(rng, 0.5):
        row = _any_row(_scribe(sources, "pen_digits", Habits.random(rng), rng), rng)
    else:
        row = typeset(sources.pick("print", rng)[0], texts.reading(rng)[-4:].strip("_"), rng)
    stage = Stage(row, rng.uniform(0.2, log_between(rng, 1.2, 6), 4), rng)
    stage.write(row)
    surroundings.cell_walls(stage.sheet, rng)
    if sometimes(rng, 0.4):
        surroundings.black_edge(stage.sheet, stage.body, rng)
    return stage.taken(log_between(rng, 10, 20), _PAPER)


KINDS: dict[str, Callable[[GlyphSources, Generator], Line]] = {
    draw.__name__: draw
    for draw in (
        *(written_number, written_amount, written_capitals, written_words, written_code),
        *(printed_number, printed_amount, printed_unit, printed_words, printed_code, display),
        *(fraction, raised_digit, signed_number, struck_out, covered, stamped, on_dotted_line),
        *(written_in_cells, written_on_a_cheque, written_date, dash, line_to_write_on, real_number),
        *(real_words, nothing, unreadable, lost_in_a_cell),
    )
}


def _scribe(sources: GlyphSources, kind: str, habits: Habits, rng: Generator) -> Scribe:
    return Scribe(sources.pick(kind, rng)[0], habits, rng, sources.spare_pen)


def _any_row(scribe: Scribe, rng: Generator) -> TextLine:
    return scribe.row([scribe.any() for _ in range(int(rng.integers(1, 6)))])


def _any_amount(rng: Generator) -> list[str]:
    return texts.day(rng) if sometimes(rng, 0.1) else texts.amount(rng, False)


def _written_or_printed(
    sources: GlyphSources,
    text: list[str],
    by_hand: float,
    rng: Generator,
    blemish: Blemish | None = None,
) -> Line:
    if not sometimes(rng, by_hand):
        return _printed(sources, "printed_digits", text, rng, 0, blemish)
    setting = by_weight(rng, {"cell": 3, "line": 4, "form": 1, "cheque": 1})
    return _written(sources, "pen_digits", text, setting, rng, blemish)


def _written(
    sources: GlyphSources,
    kind: str,
    text: list[str],
    setting: str,
    rng: Generator,
    blemish: Blemish | None = None,
) -> Line:
    habits = Habits.random(rng, setting == "cells" or (setting == "form" and sometimes(rng, 0.4)))
    if setting == "cheque":
        habits = replace(
            habits,
            slant=habits.slant + between(rng, 0, 0.3),
            wide=habits.wide * between(rng, 1, 1.25),
            gap=habits.gap * between(rng, 0.3, 1),
            unsteady=habits.unsteady + between(rng, 0, 0.5),
        )
    elif kind == "pen_letters":
        habits = replace(habits, gap=habits.gap + 0.06, tails=0, joins=habits.joins / 3)
    scribe = _scribe(sources, kind, habits, rng)
    row = scribe.row([s for s in text if scribe.can_write(s)] or [scribe.any()])
    room = margins(rng, {"cell": 1, "cells": 4, "form": 4, "line": 3, "cheque": 20}[setting])
    stage = Stage(row, room - (setting == "cheque") * np.array([0, 0.05, 0, 0.05]), rng)
    stage.write(row)
    if blemish:
        blemish(stage, rng)
    if setting == "cell":
        surroundings.cell_walls(stage.sheet, rng)
    if not (setting == "cell" or (row.cells and sometimes(rng, 0.25))):  # a comb may drop out
        stage.rule()
    surroundings.crowd(stage, lambda: _any_row(scribe, rng), sources.pick("print", rng)[0], rng)
    if setting == "cheque":
        return stage.taken(log_between(rng, 26, UNIT), _CHEQUE)
    line = stage.taken(log_between(rng, 11, 26) if setting == "cell" else resolution(rng), _PAPER)
    return _stretched(line, log_between(rng, 0.65, 1.7) if sometimes(rng, 0.1) else 1)


def _printed(
    sources: GlyphSources,
    kind: str,
    text: list[str],
    rng: Generator,
    plates: float = 0.08,
    blemish: Blemish | None = None,
) -> Line:
    source, small_print = sources.pick(kind, rng)[0], sources.pick("print", rng)[0]
    setting = by_weight(rng, {"plain": 0.75, "cells": 0.1, "card": 0.07, "plate": plates})
    row = typeset(source, text, rng, cells=setting == "cells")
    if not any(each.ink.any() for each in row.placed):  # the face has none of these characters
        return _printed(sources, kind, text, rng, plates, blemish)
    plate = surroundings.plate_margins(rng) * (setting == "plate")
    stage = Stage(row, plate + margins(rng, 9), rng)
    stage.write(row)
    if blemish:
        blemish(stage, rng)
    sheet = stage.sheet
    if setting == "plate":
        surroundings.frame_plate(
            sheet, stage.body, stage.body.with_margins(plate), small_print, rng
        )
    elif setting != "card":
        if row.cells or sometimes(rng, 0.4):
            stage.rule()
        surroundings.crowd(stage, lambda: row, small_print, rng)
        for damage, share in ((by_till, 0.22), (worn, 0.15)):
            sheet.ink = damage(sheet.ink, rng) if sometimes(rng, share) else sheet.ink
    line = stage.taken(resolution(rng), {"card": _CARD, "plate": CAMERA}.get(setting, _PRINT))
    return _stretched(line, log_between(rng, 0.6, 2) if sometimes(rng, 0.12) else 1)


def _stretched(line: Line, factor: float) -> Line:
    if factor == 1:
        return line
    size = max(round(factor * line.picture.shape[1]), 2), len(line.picture)
    picture = cv2.resize(
        line.picture, size, interpolation=cv2.INTER_AREA if factor < 1 else cv2.INTER_LINEAR
    )
    return line._replace(picture=picture, boxes=line.boxes * (factor, 1, factor, 1))


def _ink_of(row: TextLine) -> np.ndarray:
    body: Bounds = row.body
    sheet = Canvas(body.right - body.left, body.bottom - body.top, np.random.default_rng(0))
    for _, ink, box in row.placed:
        sheet.stamp(ink, box.left - body.left, box.top - body.top)
    return sheet.ink
