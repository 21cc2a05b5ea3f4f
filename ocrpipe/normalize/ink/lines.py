"""Find printed straight lines in an ink picture, and erase them without breaking strokes."""

from typing import NamedTuple

import numpy as np

from ocrpipe.runtime.arrays import Doubles, Ints, Picture
from ocrpipe.runtime.kernels import kernel

_STEEPEST = 0.07  # four degrees
INKED = 30


class RuledLine(NamedTuple):
    """A line along x whose middle is at ``offset + slope * x``; an upright one swaps x and y."""

    upright: bool
    offset: float
    slope: float
    start: int
    end: int
    thickness: float  # in pixels of full ink
    reach: float  # from the middle to the outer edge of its outermost pixels
    strength: float
    bare: float  # the share of its length that nothing touches

    @property
    def length(self) -> int:
        """How far the line runs along x, in pixels."""
        return self.end - self.start

    @property
    def middle(self) -> float:
        """The line's y halfway along it."""
        return self.at((self.start + self.end) / 2)

    def at(self, x: float) -> float:
        """The line's y at `x`."""
        return self.offset + self.slope * x


def find_lines(
    ink: Picture, upright: bool, shortest: float, thickest: float, in_a_row: float = 0
) -> list[RuledLine]:
    """The ruler-straight lines of even thickness, within four degrees of level or upright.

    Each is at least `shortest` long, and with those in line with it at least `in_a_row`.
    """
    view = np.ascontiguousarray(ink.T) if upright else ink
    sections = _cross_sections(view, int(thickest) + 2)
    lines: list[RuledLine] = []
    fewest = 0.3 * max(shortest, in_a_row)
    for _ in range(16):
        if len(sections) < fewest:
            break
        votes, offset, slope = _best_vote(sections, *view.shape)
        if votes < fewest:
            break
        near = np.abs(sections[:, 1] - offset - slope * sections[:, 0]) <= 1.0
        lines += _fit(view, upright, sections[near], shortest)
        sections = sections[~near]
    return lines


def erase_lines(ink: Picture, lines: list[RuledLine], stroke: float | None) -> Picture:
    """`ink` without the lines. Given their width, strokes keep what they share with a line."""
    bands = np.zeros(ink.shape, np.uint8)
    for line in lines:
        _mark_band(bands, line)
    rest = np.where(bands, np.uint8(0), ink)
    mended = rest.copy()
    level = int(0.4 * rest.max())
    if stroke is None or level < INKED / 2:
        return rest
    for upright in (False, True):
        for line in lines:
            if line.upright == upright:
                _mend(ink, rest, mended, line, stroke, level)
        ink, rest, mended = (np.ascontiguousarray(picture.T) for picture in (ink, rest, mended))
    return mended


def _fit(ink: Picture, upright: bool, sections: Doubles, shortest: float) -> list[RuledLine]:
    """The stretches, as even as print, of the line through the cross sections that are alike."""
    usual = np.sort(sections[:, 2])[len(sections) // 5]  # strokes that touch only add to its mass
    tolerance = max(0.25 * usual, 0.6 * sections[:, 3].mean())
    x, y, mass, peak, span = sections[np.abs(sections[:, 2] - usual) <= tolerance].T
    if len(x) < 6 or x.min() == x.max():
        return []
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    offset = float(y.mean() - slope * x.mean())
    if abs(slope) > 1.2 * _STEEPEST:
        return []
    strength = float(peak.mean())
    thickness, reach = float(mass.mean()) / strength, float(span.mean()) / 2 + 0.75
    lines = []
    for start, end in _stretches(ink, offset, slope, float(shortest)).tolist():
        wavering = (y - offset - slope * x)[(x >= start) & (x < end)]
        bare = len(wavering) / (end - start)
        if len(wavering) >= 6 and bare >= 0.15 and wavering.std() <= max(0.36, 0.1 * thickness):
            lines.append(
                RuledLine(upright, offset, slope, start, end, thickness, reach, strength, bare)
            )
    return lines


@kernel
def _cross_sections(ink: Picture, longest: int) -> Doubles:
    """The x, middle, mass, peak and length of each short vertical run of ink."""
    height, width = ink.shape
    sections = np.empty((width * (height + 1) // 2, 5))
    count = 0
    for x in range(width):
        mass = moment = peak = span = 0
        for y in range(height + 1):
            value = ink[y, x] if y < height else 0
            if value > INKED:
                mass, moment, span = mass + value, moment + value * y, span + 1
                peak = max(peak, value)
            elif span:
                if span <= longest:
                    section = sections[count]
                    section[0], section[1], section[2] = x, moment / mass, mass
                    section[3], section[4] = peak, span
                    count += 1
                mass = moment = peak = span = 0
    return sections[:count]


@kernel
def _best_vote(sections: Doubles, height: int, width: int) -> tuple[int, float, float]:
    """A Hough transform over shallow slopes: the most votes, and their offset and slope."""
    steps = int(_STEEPEST * width) + 1
    votes = np.empty(2 * (height + 2 * steps) + 4, np.int64)  # half a pixel a bin
    most, best_offset, best_slope = 0, 0.0, 0.0
    for turn in range(2 * steps + 1):  # level first, so that it wins a tie
        slope = (turn + 1) // 2 * (1 if turn % 2 else -1) / width
        votes[:] = 0
        for index in range(len(sections)):
            votes[int(2 * (sections[index, 1] - slope * sections[index, 0] + steps) + 1.5)] += 1
        for at in range(1, len(votes) - 1):
            total = votes[at - 1] + votes[at] + votes[at + 1]
            if total > most:
                most, best_offset, best_slope = total, (at - 1) / 2 - steps, slope
    return most, best_offset, best_slope


@kernel
def _stretches(ink: Picture, offset: float, slope: float, shortest: float) -> Ints:
    """The start and end of each stretch where ink follows a line, across gaps of a pixel or two."""
    height, width = ink.shape
    stretches = np.empty((width, 2), np.int64)
    count, start, last = 0, 0, -9
    for x in range(width + 4):
        y = offset + slope * x
        above, below = int(np.floor(y + 0.2)), int(np.ceil(y - 0.2))
        inside = x < width and below >= 0 and above < height
        if inside and max(ink[max(above, 0), x], ink[min(below, height - 1), x]) > INKED:
            start, last = (x if x - last > 3 else start), x
        elif x - last == 3 and last + 1 - start >= shortest:
            stretches[count, 0], stretches[count, 1] = start, last + 1
            count += 1
    return stretches[:count]


@kernel
def _band(line: RuledLine, x: int, height: int) -> tuple[int, int]:
    middle = line.offset + line.slope * x
    top, bottom = int(np.ceil(middle - line.reach)), int(np.floor(middle + line.reach)) + 1
    return min(max(top, 0), height), max(min(bottom, height), 0)


@kernel
def _mark_band(bands: Picture, line: RuledLine) -> None:
    breadth, span = bands.shape[::-1] if line.upright else bands.shape
    for x in range(max(line.start - 1, 0), min(line.end + 1, span)):
        top, bottom = _band(line, x, breadth)
        for y in range(top, bottom):
            bands[(x, y) if line.upright else (y, x)] = 1


@kernel
def _mend(
    ink: Picture, rest: Picture, out: Picture, line: RuledLine, stroke: float, level: int
) -> None:
    """Put back into a line's band the strokes that cross it, graze it or are darker than it."""
    height, width = ink.shape
    last_touch, last_side = -width, 0
    for x in range(max(line.start, 0), min(line.end, width)):
        top, bottom = _band(line, x, height)
        above = below = 0
        while top - above > 0 and rest[top - above - 1, x] > level:
            above += 1
        while bottom + below < height and rest[bottom + below, x] > level:
            below += 1
        # A stroke that touches the band has the rest of its width inside it.
        hidden_above = max(stroke - above, 1.0) if above else 0.0
        hidden_below = max(stroke - below, 1.0) if below else 0.0
        for y in range(top, bottom):
            grazes = y - top < hidden_above or bottom - 1 - y < hidden_below
            darker = ink[y, x] > 1.3 * line.strength + 10
            if grazes or darker or _is_crossed(rest, x, y, top, bottom, level):
                out[y, x] = ink[y, x]
        side = int(above > 0) - int(below > 0)
        if side and side == last_side and 1 < x - last_touch <= 1.5 * stroke + 1:
            for between in range(last_touch + 1, x):  # a curve that dips right into the line
                for y in range(top, bottom):
                    if (y - top if side > 0 else bottom - 1 - y) < stroke:
                        out[y, between] = ink[y, between]
        if above or below:
            last_touch, last_side = x, side


@kernel
def _is_crossed(rest: Picture, x: int, y: int, top: int, bottom: int, level: int) -> bool:
    """Whether some straight path through a pixel of a band meets ink on both of its sides."""
    if top == 0 or bottom == rest.shape[0]:
        return False
    for lean in (0.0, 0.5, -0.5, 1.0, -1.0, 1.5, -1.5):
        entry, leave = round(x + lean * (y - top + 1)), round(x - lean * (bottom - y))
        inside = min(entry, leave) >= 0 and max(entry, leave) < rest.shape[1]
        if inside and rest[top - 1, entry] > level and rest[bottom, leave] > level:
            return True
    return False
