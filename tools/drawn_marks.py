"""Drawn bubbles and tick boxes, each as a photographed page and as its blank form show it.

The ranges are meant to be wider than any one form, and were not fitted to one.
"""

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.marks.network import SIDE, WINDOW, Mark, maps_of
from ocrpipe.forms.marks.windows import PAPER_REACH
from ocrpipe.forms.registration.geometry import darkness
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes

_CANVAS = 4 * SIDE  # twice the window, at twice its resolution
_RADIUS = SIDE / WINDOW  # of the printed mark, on the canvas
_MIDDLE = np.full(2, (_CANVAS - 1) / 2)
_GLYPHS = "ABCDEFGHJKMNRSTWY0123456789"
_WORDS = ("Yes", "No", "other", "12.", "male", "N/A", "agree", "5")
_KINDS = {
    Mark.EMPTY: {"clean": 44, "speck": 6, "stray": 4, "crease": 7},
    Mark.STROKE: {"tick": 9, "cross": 11, "slash": 9, "loop": 3, "ring": 7},
    Mark.SCRIBBLE: {"scribble": 6},
    Mark.FILLED: {"fill": 16},
    Mark.STRUCK: {"struck": 5},
    Mark.DOUBTFUL: {"faint": 3, "erased": 4, "dot": 1.5, "hidden": 2.5, "beside": 2},
}
_SHARES = {kind: share for kinds in _KINDS.values() for kind, share in kinds.items()}
_CLASS = {kind: mark for mark, kinds in _KINDS.items() for kind in kinds}
_STROKES = tuple(_KINDS[Mark.STROKE])
_PLAIN = ("fill", "fill", "scribble", "tick", "tick", "cross", "slash", "ring")
# Darkness that a mark must add somewhere, and on average in the printed outline, to be seen.
_VISIBLE_PEAK, _VISIBLE_MEAN = 0.085, 0.06
_OUTLINE = slice(round(SIDE / 2 - 4), round(SIDE / 2 + 4))
_INSIDE = slice(round(_MIDDLE[0] - 0.55 * _RADIUS), round(_MIDDLE[0] + 0.55 * _RADIUS) + 1)


def draw_mark(rng: Generator) -> tuple[Floats, int]:
    """The network's input, and its class."""
    kind = by_weight(rng, _SHARES)
    while True:
        page, clean, blank, is_crossed = _scene(kind, rng)
        if _CLASS[kind] == Mark.EMPTY:
            return maps_of(page, blank), Mark.DOUBTFUL if is_crossed else Mark.EMPTY
        # A mark that nobody could see would only teach the network to doubt clean paper.
        change = np.abs(page - clean)
        if kind in ("faint", "erased", "fill"):
            is_seen = change[_OUTLINE, _OUTLINE].mean() > _VISIBLE_MEAN * (1 + (kind == "fill"))
        else:
            noise = (
                float(np.quantile(np.abs(clean - blank)[blank < 0.05], 0.95))
                if blank.min() < 0.05
                else 1
            )
            is_seen = (change > max(_VISIBLE_PEAK, 2 * noise)).sum() >= (3 if kind == "dot" else 6)
        if is_seen:
            return maps_of(page, blank), _CLASS[kind]


def _scene(kind: str, rng: Generator) -> tuple[Floats, Floats, Floats, bool]:
    """The page, the same without this mark, and the blank as it would look there.

    Last, whether a neighbour's mark runs through the middle.
    """
    places = _places(rng)
    printed, template = _print(places, rng)
    is_pencil = kind == "fill" and sometimes(rng, 0.45)
    pens = ((0.4, 1), (0.8, 1), (0.8, 1), (0.17, 0.5))[: 3 + (kind in _STROKES)]
    pen = between(rng, *((0.33, 0.6) if is_pencil else one_of(rng, pens)))
    hard = kind not in ("faint", "erased", "crease") and pen > 0.6 and printed.max() > 0.6
    others = np.zeros_like(printed)
    for place in places[1:]:
        if sometimes(rng, 0.17):
            others = np.maximum(others, _mark(one_of(rng, _PLAIN), place, pen, rng))
    printed = np.maximum(printed, others)
    marked = 1 - (1 - printed) * (1 - _mark(kind, _MIDDLE, pen, rng))
    if kind == "hidden":  # by correcting fluid, glare or a finger
        cover = _layer()
        _disc(cover, _MIDDLE + rng.normal(0, 2, 2), _RADIUS * between(rng, 1.3, 3), rng)
        marked *= 1 - _shade(cover)
    if sometimes(rng, 0.01):  # the template is a filled page
        template = np.maximum(template, _mark(one_of(rng, _PLAIN), _MIDDLE, pen, rng))
    camera = np.random.default_rng()
    camera.bit_generator.state = rng.bit_generator.state
    page = _photographed(marked, hard, rng)
    clean = page if kind == "clean" else _photographed(printed, hard, camera)
    # In a large field, the many clean places tell how print looks. A lone box has only itself.
    usual = page if kind != "hidden" and sometimes(rng, 0.25) else clean
    blank = Exposures(_scanned(template, rng)).like(usual)
    if usual is clean and not others.any() and sometimes(rng, 0.55):
        shift = np.column_stack([np.eye(2), rng.normal(0, 0.3, 2)])
        typical = cv2.warpAffine(clean, shift, clean.shape, borderMode=cv2.BORDER_REPLICATE)
        blank += between(rng, 0.5, 1) * (cv2.GaussianBlur(typical, (0, 0), 0.45) - blank)
    is_crossed = (others[_INSIDE, _INSIDE] > 0.15).sum() > 10
    return page, clean, blank * np.float32(log_between(rng, 0.8, 1.15)), bool(is_crossed)


def window_of(grey: Bytes) -> Floats:
    """The middle of a picture that is two windows wide."""
    return darkness(grey, PAPER_REACH)[SIDE // 2 : -SIDE // 2, SIDE // 2 : -SIDE // 2]


def _places(rng: Generator) -> list[Doubles]:
    pitch = [2 * _RADIUS * log_between(rng, 1.08, 3.2) for _ in range(2)]
    steps = [(1, 0), (-1, 0), (0, 1), (0, -1)]
    if sometimes(rng, 0.08):  # the cells of a table, which share their walls
        pitch, steps = [2 * _RADIUS] * 2, [*steps, *steps, (1, 1), (-1, 1), (1, -1), (-1, -1)]
    near = [_MIDDLE + np.multiply(step, pitch) for step in steps if sometimes(rng, 0.62)]
    return [_MIDDLE, *near]


def _print(places: list[Doubles], rng: Generator) -> tuple[Floats, Floats]:
    """As the page has it, and as the template has: a reprint differs in small things."""
    shape = by_weight(rng, {"round": 4.6, "square": 4.4, "brackets": 0.3, "none": 0.7})
    radius, width = _RADIUS * between(rng, 0.8, 1.1), one_of(rng, (1, 1, 2, 2, 3, 3, 4))
    lettered = shape == "none" or sometimes(rng, 0.65 if shape == "round" else 0.2)
    size, weight = between(rng, 0.5, 0.95), one_of(rng, (1, 1, 2))
    layer = _layer()
    for place in places:
        corners = place + radius * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
        if shape == "round":
            cv2.circle(layer, _fixed(place), round(16 * radius), (255,), width, cv2.LINE_AA, 4)
        elif shape != "none":
            for side in (corners,) if shape == "square" else (corners[1:3], corners[3:]):
                _line(layer, side, width)
    if sometimes(rng, 0.2):  # a column's heading
        above = _MIDDLE - np.array([0, radius * between(rng, 1.8, 2.6)])
        _text(layer, one_of(rng, _WORDS), above, size, weight, centred=True)
    if sometimes(rng, 0.4):  # a caption
        start = _MIDDLE + np.array([radius * between(rng, 1.2, 2), 7])
        _text(layer, one_of(rng, _WORDS), start, size * between(rng, 1, 1.4), weight)
        layer = layer[:, ::-1].copy() if len(places) == 1 and sometimes(rng, 0.5) else layer
    if sometimes(rng, 0.3):  # a table's rules
        for _ in range(one_of(rng, (1, 2, 3))):
            at = _MIDDLE[0] + one_of(rng, (-1, 1)) * radius * between(rng, 1.15, 1.9)
            _line(layer, np.array([[0, at], [_CANVAS, at]])[:, :: one_of(rng, (1, -1))], width)
    page, blank = layer.copy(), layer
    reprint = (between(rng, 0.88, 1.15), between(rng, 0, 1)) if sometimes(rng, 0.6) else (1, 0)
    for place in places if lettered else ():
        glyph = one_of(rng, _WORDS[:2] if shape == "none" and sometimes(rng, 0.4) else _GLYPHS)
        letter, (zoom, boldness) = _layer(), reprint
        _text(letter, glyph, place + rng.normal(0, 0.5, 2), size * zoom, weight, centred=True)
        bold = cv2.dilate(letter, np.ones((2, 2), np.uint8))
        page = np.maximum(page, cv2.addWeighted(letter, 1 - boldness / 2, bold, boldness, 0))
        other = one_of(rng, _GLYPHS) if sometimes(rng, 0.06) else glyph
        _text(blank, other, place, size, weight, centred=True)
    tone = between(rng, 0.25, 0.8) if sometimes(rng, 0.25) else 1
    if sometimes(rng, 0.5):  # toner spreads
        page = cv2.addWeighted(
            page, 0.5, cv2.dilate(page, np.ones((3, 3))), between(rng, 0, 0.7), 0
        )
    if sometimes(rng, 0.3):  # a worn printer, or a scanner whose feed jerks
        places_now = np.indices(page.shape, np.float32)[::-1]
        jerks = [between(rng, 1, 3.5) * (_clouds(one_of(rng, (12, 30)), rng) - 0.5) for _ in "xy"]
        page = cv2.remap(page, *(places_now + jerks).astype(np.float32), cv2.INTER_LINEAR)
    fading = between(rng, 0.15, 0.55) if sometimes(rng, 0.12) else between(rng, 0.55, 1.1)
    shades = [_shade(page) * fading * tone, _shade(blank) * tone]
    if sometimes(rng, 0.2):  # a grey band, which a scanner may drop
        band, half = np.zeros_like(shades[0]), round(radius * between(rng, 1.05, 1.6))
        band[:, _CANVAS // 2 - half : _CANVAS // 2 + half] = between(rng, 0.05, 0.2)
        band = band.T if sometimes(rng, 0.5) else band
        kept = one_of(rng, (0, between(rng, 0, 1.3)))
        shades = [np.maximum(shades[0], band * kept), np.maximum(shades[1], band)]
    return shades[0].clip(0, 1), shades[1]


def _mark(kind: str, place: Doubles, pen: float, rng: Generator) -> Floats:
    layer, width = _layer(), one_of(rng, (2, 2, 2, 2, 3, 3, 4, 5))
    is_hasty = kind in _STROKES and kind != "ring" and sometimes(rng, 0.4)
    centre = place + rng.normal(0, (0.3 if is_hasty else 0.12) * _RADIUS, 2).clip(-9, 9)
    size = between(rng, 1.2, 2.6) if is_hasty else between(rng, 0.5, 1.35)
    is_small = kind in _STROKES and not is_hasty and sometimes(rng, 0.3)  # well inside its box
    if is_small:
        size, width = between(rng, 0.33, 0.6), one_of(rng, (2, 2, 3))
    if kind == "beside":  # it missed its box
        away = (
            _RADIUS * between(rng, 1.6, 2) * np.exp(1j * (np.pi / 4 + rng.integers(4) * np.pi / 2))
        )
        centre, size, kind = (
            place + np.array([away.real, away.imag]),
            0.7,
            one_of(rng, _STROKES[:2]),
        )

    def stroke(points: object, reach: float) -> None:
        angle = around(rng, 0.3 if is_hasty else 0.17)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        shaky = np.array(points, float) + rng.normal(0, 0.1, np.shape(points))
        path = centre + reach * _RADIUS * shaky @ turn
        for _ in range(2 * (kind == "loop" or (kind in _STROKES and sometimes(rng, 0.3)))):
            cuts = np.stack([3 * path[:-1] + path[1:], path[:-1] + 3 * path[1:]], axis=1) / 4
            path = np.vstack([path[:1], *cuts, path[-1:]])  # Chaikin's corner cutting
        _line(layer, path, width)

    if kind == "crease":  # a shadow from edge to edge, sharp on one side
        angle = one_of(rng, (0, np.pi / 2, between(rng, 0, np.pi))) + around(rng, 0.1)
        down, across = np.indices(layer.shape, np.float32) - np.float32(place[0])
        away = across * np.cos(angle) + down * np.sin(angle) + around(rng, 0.7 * _RADIUS)
        away = (away + between(rng, 0, 8) * (_clouds(5, rng) - 0.5)) * one_of(rng, (1, -1))
        reach = np.where(away > 0, log_between(rng, 1, 25), between(rng, 0.8, 2))
        return (between(rng, 0.08, 0.4) * np.exp(-np.abs(away) / reach)).astype(np.float32)
    if kind in ("faint", "erased"):
        weak = _mark(one_of(rng, _PLAIN[:3]), place, between(rng, 0.12, 0.25), rng)
        return cv2.GaussianBlur(weak, (0, 0), between(rng, 1, 4)) if kind == "erased" else weak
    if kind in ("fill", "struck"):
        _disc(layer, centre, _RADIUS * between(rng, 0.65 if kind == "fill" else 0.8, 1.3), rng)
        if sometimes(rng, 0.3):  # a square, hatched until it is black
            along = np.linspace(-1, 1, int(between(rng, 16, 30)))
            hatch = np.column_stack([along, (-1) ** np.arange(len(along))])
            stroke(hatch[:, :: one_of(rng, (1, -1))], between(rng, 0.85, 1.1))
    if kind == "scribble":
        count, angle = int(between(rng, 5, 14)), between(rng, 0, np.pi)
        along = np.linspace(-0.85, 0.85, count)
        zigzag = (along + 1j * np.sqrt(1 - along**2) * (-1) ** np.arange(count)) * np.exp(
            1j * angle
        )
        if sometimes(rng, 0.4):
            zigzag = np.linspace(0.15, 0.9, 30) * np.exp(1j * np.linspace(0, 1.5 * count + 8, 30))
        stroke(np.column_stack([zigzag.real, zigzag.imag]), between(rng, 0.75, 1.2))
    if kind == "tick":
        tail = [between(rng, 0.5, 1.4), -between(rng, 0.7, 1.4)]
        stroke([[-between(rng, 0.3, 0.7), -0.1], [-0.1, 0.45 / max(size, 1)], tail], 1.1 * size)
    if kind == "loop":  # a cross in one stroke
        loop = np.array([[1, -1], [0, 0], [-1.1, 0.9], [-1.1, -0.9], [0, 0], [1, 1]])
        stroke(loop[:, :: one_of(rng, (1, -1))] * one_of(rng, (1, -1)), max(size, 0.8))
    if kind in ("cross", "struck", "slash"):
        reach = between(rng, 1.3, 2.2) if kind == "struck" else min(size, 2)
        lines = [[[-1, 1], [0, 0], [1, -1]], [[-1, -1], [0, 0], [1, 1]], [[-1.3, 0], [1.3, 0]]]
        lines += [[[0, -1.3], [0, 0], [0, 1.3]]] * 2 * (kind == "slash")
        single = kind == "slash" or (kind == "struck" and sometimes(rng, 0.3))
        for line in [one_of(rng, lines)] if single else lines[:2]:
            stroke(line, reach)
    if kind == "ring":
        angles = np.linspace(0, between(rng, 5.8, 7.5), 16) + between(rng, 0, 6.3)
        oval = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.75, 1.25, 2)
        reach = between(rng, 0.5, 1) if sometimes(rng, 0.15) else between(rng, 1.2, 2)
        stroke(oval, size if is_small else reach)
    if kind == "dot":
        _disc(layer, centre, _RADIUS * between(rng, 0.22, 0.36), rng)
    for _ in range(one_of(rng, (1, 1, 2, 4, 8)) * (kind == "speck")):
        _disc(layer, place + rng.normal(0, 1.3 * _RADIUS, 2), log_between(rng, 0.4, 1.7), rng)
    if kind == "stray":  # a line that passes by, or a crease or a pencil's trace that runs through
        is_weak, direction = sometimes(rng, 0.5), np.exp(1j * between(rng, 0, 6.3))
        aside = _RADIUS * (between(rng, 0, 1.5) if is_weak else between(rng, 1.35, 2.2))
        ends = direction * (aside + 1j * np.array([-80, 80]))
        _line(layer, place + np.column_stack([ends.real, ends.imag]), 2)
        pen = between(rng, 0.04, 0.17) if is_weak else pen
    if kind in _STROKES and sometimes(rng, 0.15):  # a fine pen that skips, or a harsh threshold
        layer[_clouds(one_of(rng, (20, 40)), rng) < between(rng, 0.25, 0.45)] = 0
    grain = _clouds(one_of(rng, (10, 20, 40)), rng) * between(rng, 0, 0.45)
    return _shade(layer) * np.float32(pen) * (1 - grain)


def _photographed(cover: Floats, may_be_hard: bool, rng: Generator) -> Floats:
    shift = cv2.getRotationMatrix2D(tuple(_MIDDLE), around(rng, 1.5), 1 + around(rng, 0.025))
    shift[:, 2] += rng.normal(0, one_of(rng, (0.5, 1, 1.8)), 2)
    cover = cv2.warpAffine(
        cover.astype(np.float32), shift, cover.shape, borderMode=cv2.BORDER_REFLECT
    )
    if may_be_hard and sometimes(rng, 0.27):  # a scan in black and white
        speckle = between(rng, 0.02, 0.18) * rng.standard_normal(cover.shape, np.float32)
        hard = (cv2.blur(cover, (2, 2)) * (1 + 2 * speckle) > between(rng, 0.22, 0.42)).astype("f")
        return window_of(_bytes(255 * (1 - _resized(hard, 2 * SIDE))))
    # The printed mark gets from 4 to 27 pixels.
    pixels = round(log_between(rng, 19, 128) if sometimes(rng, 0.5) else between(rng, 54, 128))
    small = cv2.GaussianBlur(_resized(cover, pixels), (0, 0), between(rng, 0.3, 1.0))
    if sometimes(rng, 0.3):
        small = small + between(rng, 0.3, 1.5) * (small - cv2.GaussianBlur(small, (0, 0), 1.2))
    contrast = between(rng, 0.45, 1) if sometimes(rng, 0.6) else 1
    light = 1 - log_between(rng, 0.01, 0.25) * _resized(_clouds(one_of(rng, (3, 5)), rng), pixels)
    paper = between(rng, 70, 255)
    noise = log_between(rng, 0.3, 0.025 * paper) * rng.standard_normal(small.shape, np.float32)
    grey = _bytes(paper * light * (1 - contrast * small) + noise)
    if sometimes(rng, 0.6):
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(between(rng, 45, 95))]
        grey = cv2.imdecode(cv2.imencode(".jpg", grey, quality)[1], cv2.IMREAD_GRAYSCALE)
    return window_of(_resized(grey, 2 * SIDE))


def _scanned(cover: Floats, rng: Generator) -> Floats:
    small = _resized(cover.astype(np.float32), round(between(rng, 40, 128)))
    if sometimes(rng, 0.3):  # a template need not be the original file
        small = cv2.GaussianBlur(small, (0, 0), between(rng, 0.4, 1)) * between(rng, 0.6, 1)
        small = small + between(rng, 0, 0.02) * rng.standard_normal(small.shape, np.float32)
    return window_of(_resized(_bytes(245 * (1 - small)), 2 * SIDE))


def _layer() -> Bytes:
    return np.zeros((_CANVAS, _CANVAS), np.uint8)


def _shade(layer: Bytes) -> Floats:
    return layer * np.float32(1 / 255)


def _bytes(levels: Floats) -> Bytes:
    return levels.clip(0, 255).astype(np.uint8)


def _fixed(points: Doubles) -> np.ndarray:
    return np.rint(16 * points).astype(np.int32)


def _line(layer: Bytes, points: Doubles, width: int) -> None:
    cv2.polylines(layer, [_fixed(points)], False, (255,), max(width - 1, 1), cv2.LINE_AA, 4)


def _disc(layer: Bytes, centre: Doubles, radius: float, rng: Generator) -> None:
    angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
    reach = radius * (1 + rng.normal(0, between(rng, 0.02, 0.12), (14, 1)))
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.85, 1.12, 2)
    cv2.fillPoly(layer, [_fixed(centre + reach * outline)], (255,), cv2.LINE_AA, 4)


def _text(
    layer: Bytes, text: str, at: Doubles, size: float, weight: int, centred: bool = False
) -> None:
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, weight)
    x, y = np.rint(at + centred * np.array([-width / 2, 0.4 * height])).astype(int).tolist()
    cv2.putText(layer, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, (255,), weight, cv2.LINE_AA)


def _clouds(cells: int, rng: Generator) -> Floats:
    return _resized(rng.random((cells, cells), np.float32), _CANVAS)


def _resized(picture: np.ndarray, side: int) -> np.ndarray:
    method = cv2.INTER_AREA if side < len(picture) else cv2.INTER_LINEAR
    return cv2.resize(picture, (side, side), interpolation=method)
