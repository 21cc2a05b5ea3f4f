"""Find printed straight lines in an ink picture, and erase them without breaking strokes."""

from typing import NamedTuple

import numpy as np

from ocrpipe.arrays import Doubles, Picture
from ocrpipe.kernels import kernel

_STEEPEST = 0.07  # four degrees
_INKED = 30


class Line(NamedTuple):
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
        return self.end - self.start

    @property
    def middle(self) -> float:
        return self.at((self.start + self.end) / 2)

    def at(self, x: float) -> float:
        return self.offset + self.slope * x


def find_lines(ink: Picture, upright: bool, shortest: float, thickest: float) -> list[Line]:
    """The ruler-straight lines of even thickness, within four degrees of level or upright."""
    view = np.ascontiguousarray(ink.T) if upright else ink
    sections = _cross_sections(view, int(thickest) + 2)
    lines: list[Line] = []
    for _ in range(48):
        if len(sections) < 0.35 * shortest:
            break
        votes, offset, slope = _best_vote(sections, *view.shape)
        if votes < 0.35 * shortest:
            break
        near = np.abs(sections[:, 1] - offset - slope * sections[:, 0]) <= 1.0
        line = _fit(view, upright, sections[near])
        if line and line.length >= shortest and line.bare >= 0.35:
            lines.append(line)
        sections = sections[~near]
    return lines


def erase_lines(ink: Picture, lines: list[Line], stroke: float | None) -> Picture:
    """`ink` without the lines. Given their width, strokes keep what they share with a line."""
    bands = np.zeros(ink.shape, np.uint8)
    for line in lines:
        _mark_band(bands.T if line.upright else bands, *line[1:5], line.reach)
    rest = np.where(bands, np.uint8(0), ink)
    mended = rest.copy()
    level = int(0.4 * rest.max())
    if stroke is None or level < _INKED / 2:
        return rest
    for line in lines:
        views = (ink.T, rest.T, mended.T) if line.upright else (ink, rest, mended)
        _mend(*views, *line[1:5], line.reach, line.strength, stroke, level)
    return mended


def _fit(ink: Picture, upright: bool, sections: Doubles) -> Line | None:
    """The line through those cross sections that are alike, if it is as even as print."""
    x, y, mass, peak, span = sections.T
    usual = np.sort(mass)[len(mass) // 3]  # strokes that touch the line only ever add to it
    alike = np.abs(mass - usual) <= max(0.25 * usual, 0.6 * peak.mean())
    x, y = x[alike], y[alike]
    if len(x) < 6 or x.min() == x.max():
        return None
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred))
    offset = float(y.mean() - slope * x.mean())
    start, end = _longest_stretch(ink, offset, slope)
    within = (x >= start) & (x < end)
    if abs(slope) > 1.2 * _STEEPEST or np.count_nonzero(within) < 6:
        return None
    if (y - offset - slope * x)[within].std() > 0.36:
        return None
    strength = float(peak[alike].mean())
    thickness = float(mass[alike].mean()) / strength
    reach = float(span[alike].mean()) / 2 + 0.75
    bare = np.count_nonzero(within) / (end - start)
    return Line(upright, offset, slope, start, end, thickness, reach, strength, bare)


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
            if value > _INKED:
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
def _longest_stretch(ink: Picture, offset: float, slope: float) -> tuple[int, int]:
    """Where ink follows a line farthest, across gaps of up to three pixels."""
    height, width = ink.shape
    best_start = best_end = start = 0
    last = -9
    for x in range(width):
        y = offset + slope * x
        above, below = int(np.floor(y + 0.2)), int(np.ceil(y - 0.2))
        if below < 0 or above >= height:
            continue
        if max(ink[max(above, 0), x], ink[min(below, height - 1), x]) > _INKED:
            start, last = (x if x - last > 4 else start), x
            if x + 1 - start > best_end - best_start:
                best_start, best_end = start, x + 1
    return best_start, best_end


@kernel
def _band(offset: float, slope: float, x: int, reach: float, height: int) -> tuple[int, int]:
    middle = offset + slope * x
    return max(int(np.ceil(middle - reach)), 0), min(int(np.floor(middle + reach)) + 1, height)


@kernel
def _mark_band(
    bands: Picture, offset: float, slope: float, start: int, end: int, reach: float
) -> None:
    for x in range(max(start - 1, 0), min(end + 1, bands.shape[1])):
        top, bottom = _band(offset, slope, x, reach, bands.shape[0])
        for y in range(top, bottom):
            bands[y, x] = 1


@kernel
def _mend(
    ink: Picture,
    rest: Picture,
    out: Picture,
    offset: float,
    slope: float,
    start: int,
    end: int,
    reach: float,
    strength: float,
    stroke: float,
    level: int,
) -> None:
    """Put back into a line's band the strokes that cross it, graze it or are darker than it."""
    height, width = ink.shape
    last_touch, last_side = -width, 0
    for x in range(start, end):
        top, bottom = _band(offset, slope, x, reach, height)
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
            darker = ink[y, x] > 1.3 * strength + 10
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
