"""Digits and marks built from strokes, in forms that fonts and the handwriting sets lack.

A form is written as points on a grid of 10 x 10, each an x and a y. A space leads smoothly to the
next point, `;` turns a corner, and `|` lifts the pen.
"""

import itertools
from functools import cache

import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Doubles
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import UNIT, Glyph, Style
from ocrpipe.synth.sampling import around, between, log_between, one_of, sometimes

# fmt: off
CURSIVE = {
    "0": ["50 11 05 28 59 87 94 71 40", "60 21 05 28 59 87 94 70 31 22", "31 04 18 59 96 81 40 11",
          "40 03 18 59 96 82 61", "50 12 06 39 78 94 70 41 62 91"],
    "1": ["50 49", "60 54 39", "13 60;59", "05 34 70;69", "07 60;79", "22 50;59|19 89",
          "32 50;59", "06 43 70;64 69", "04 60;59|29 99"],
    "2": ["12 30 70 83 46 09;99", "12 40 71 74 38 09 07 37 69 98", "11 50 80;19;98",
          "21 60 72 28 29 68 99", "23 12 30 70 73 38 19;48 99", "30 61 63 18 08 27 58 99",
          "11 40 62 46 09;58 97"],
    "3": ["11 50 81 63 34;75 97 69 18", "10 80;34;74 96 78 39 08", "20 60 71 44;75 87 59 09",
          "11 50 71 33;74 86 58 29", "21 60 82 44 34 74 97 59 27"],
    "4": ["60 06;96|73 69", "20 05;95|72 69", "10 13 25 55 84|80 79", "50 15 16 56 95|74 59",
          "40 05;75;69", "79 70;06;96", "30 04 25 74;82;69", "30 06;86|64 69"],
    "5": ["80 20;14;53 85 87 59 18", "30 24;64 86 68 39 08|31 90", "90 40 22 44 76 68 39 08",
          "21 14;54 76 58 19|21 60 90", "31 24 55 67 49 08|41 90", "90 31;34 56 48 29 07"],
    "6": ["70 32 06 28 59 87 75 45 17", "60 23 16 39 78 86 55 37 49", "50 14 18 49 87 75 36 08",
          "81 50 12 06 29 69 97 74 34 06", "80 32 07 39 77 65 37"],
    "7": ["00 90;39", "00 90;39|15 95", "02 10;90;49|25 85", "11 30 51 80;64 49|25 94",
          "13 10;80;69", "01 70;69|35 95", "11 60 72 59|16 94", "10 70;59;26;95"],
    "8": ["81 50 11 23 66 88 59 18 26 63 81", "50 21 23 54 83 81 50|54 15 18 59 98 95 54",
          "70 30 22 55 67 39 17 45 91", "71 40 12 55 78 49 27 54 80",
          "44 22 50 72 44 17 49 77 44"],
    "9": ["81 50 11 14 44 82;80;79", "81 40 11 13 45 83;81;86 69 18", "70 30 02 24 63 80;39",
          "94 65 25 03 20 70 93 97 69 18", "71 40 12 24 73;71 76 59 29", "60 21 13 44 81;74 69"],
}
# Each with its top, height and width, in units.
MARKS = {
    ".": (["44 55", "35 53 75 57 35", "27 72"], (0.88, 0.08, 0.08)),
    ",": (["70 29", "50 73 19"], (0.85, 0.35, 0.16)),
    "-": (["05 95", "07 93", "05 44 95"], (0.5, 0.1, 0.5)),
    "+": (["05 95|50 49"], (0.25, 0.55, 0.55)),
    "=": (["01 90|09 98"], (0.42, 0.28, 0.5)),
    "/": (["90 09", "90 44 09"], (-0.18, 1.36, 0.6)),
    ":": (["40 51|48 59"], (0.32, 0.58, 0.12)),
    "%": (["80 19|20 01 13 32 20|76 67 79 98 76"], (0.0, 1.0, 0.85)),
    "$": (["82 51 12 24 75 87 48 17|50 49", "82 51 12 24 75 87 48 17|40 39|60 59"],
          (-0.12, 1.24, 0.62)),
    "#": (["40 29|80 69|13 93|06 86"], (0.05, 0.9, 0.75)),
    "*": (["50 59|12 87|82 17"], (0.2, 0.55, 0.55)),
    "€": (["91 60 22 26 59 98|04 74|06 66"], (0.0, 1.0, 0.7)),
    "£": (["81 60 42 37 19;58 99|15 65"], (0.0, 1.0, 0.65)),
}
# fmt: on


class Lettering:
    """The digits of a table such as `CURSIVE`, and the marks."""

    def __init__(self, digits: dict[str, list[str]], handwritten: bool = True) -> None:
        self._digits, self.handwritten = digits, handwritten
        self.labels = digits.keys() | MARKS.keys()

    def style(self, rng: Generator, radius: float = 0.0) -> Style:
        """With a pen of this `radius`, or of any."""
        radius = radius or (pens.radius(rng) if self.handwritten else log_between(rng, 1.3, 3.6))
        tremor = between(rng, 0.15, 0.5) if self.handwritten else between(rng, 0, 0.15)
        width, habits = between(rng, 0.42, 0.75), {}

        def write(label: str) -> Glyph:
            forms, box = MARKS.get(label) or (self._digits[label], (0.0, 1.0, width))
            if label not in habits or (self.handwritten and sometimes(rng, 0.2)):
                habits[label] = one_of(rng, forms)
            if label in MARKS and self.handwritten:
                box = _varied(label, box, rng)
            nib = radius * (between(rng, 1.1, 1.6) if label in ".:" else 1)
            return drawn(habits[label], box, nib, tremor, rng)

        return write


def drawn(
    form: str, box: tuple[float, float, float], radius: float, tremor: float, rng: Generator
) -> Glyph:
    """A form's strokes in a `box` of top, height and width, by a pen of this `radius`."""
    top, height, width = (UNIT * side for side in box)
    room = int(radius + 0.3 * max(height, width)) + 2
    page = np.zeros((int(height) + 2 * room, int(width) + 2 * room), np.uint8)
    for stroke in strokes_of(form, tremor, rng):
        pens.draw(page, stroke * (width, height) + room, 2 * radius)
    ink = pens.cropped(page)
    return Glyph(ink, top + (height - len(ink)) / 2)


def strokes_of(form: str, tremor: float, rng: Generator) -> list[Doubles]:
    """A form's smooth lines in the unit square, with its points moved by `tremor` grid steps."""
    strokes = []
    for points, corners in _strokes(form):
        shaken = (points + tremor * rng.standard_normal(points.shape)) / 9
        strokes.append(
            np.concatenate([pens.curve(shaken[start : end + 1]) for start, end in corners])
        )
    return strokes


def _varied(
    mark: str, box: tuple[float, float, float], rng: Generator
) -> tuple[float, float, float]:
    top, height, width = box
    if mark == "-":
        return top + between(rng, -0.1, 0.4), height, width * log_between(rng, 0.6, 2)
    return top + around(rng, 0.07), height * between(rng, 0.8, 1.2), width * between(rng, 0.7, 1.3)


@cache
def _strokes(form: str) -> list[tuple[Doubles, list[tuple[int, int]]]]:
    """Each stroke's points, and the first and last point of each of its smooth pieces."""
    strokes = []
    for stroke in form.split("|"):
        points = np.array([list(point) for point in stroke.replace(";", " ").split()], float)
        links = [link for link in stroke if link in " ;"]
        # `a b;c d` bends at b, and goes from there through c to d.
        turns = [0, *(at for at, link in enumerate(links) if link == ";" and at), len(links)]
        strokes.append((points, list(itertools.pairwise(turns))))
    return strokes
