"""Digits and marks built from strokes, in forms that fonts and the handwriting sets lack.

A form is written as points on a grid of 10 x 10, each an x and a y. A space leads smoothly to the
next point, `;` turns a corner, and `|` lifts the pen.
"""

import itertools
from functools import cache

import numpy as np
from numpy.random import Generator

from ocrpipe.arrays import Doubles
from ocrpipe.synth import pens
from ocrpipe.synth.chance import around, between, log_between, one_of, sometimes
from ocrpipe.synth.glyphs import UNIT, Glyph, Style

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
# As a quick hand writes them: strokes run together, loops close or fail to, parts shrink.
HASTY = {
    "0": ["60 22 06 29 67 83 60 32", "50 13 18 58 84 60;90", "30 04 19 68 83 51 21",
          "70 31 05 29 77 92 51 42 73", "41 14 28 67 73 51", "61 31 05 28 68 85 72",
          "24 31 70 93 87 59 28", "72 40 12 06 39 78 93 61 33 52 91"],
    "1": ["70 45 29", "80 19", "33 51 70;45 39", "24 42 61 70 51 45 39", "50 49|09 99",
          "50;48;19;98", "03 32 60;55 59", "15 60;49;69", "42 60 62 39",
          "09 35 60;65 69", "07 44 71 60 53 49", "35 63 70 52 39", "40;45 49|19 58 98"],
    "2": ["43 22 30 70 82 46 09 28 59 98", "34 13 21 60 82 55 19 08 27 69 98",
          "22 50 72 37 09;47 69 97", "31 60 62 27 29 88", "12 40 62 18;57 88",
          "53 32 41 70 82 37 18 38 79", "21 50 73 48 19 17 47 99",
          "45 14 11 50 82 66 29 08 27 58 99", "44 23 31 60 83 48 19;48 89"],
    "3": ["21 60 72 44 65 67 39 08", "30 70 43 75 58 09", "11 50 62 33;63 86 68 29",
          "20 80;43 64 77 49 18", "31 60 71 54;66 48 19"],
    "4": ["50 14 16 65;72;49", "40 15;75|71 59", "30 13 24 64;71;59", "60 23 05 46 95|73 59",
          "20 03 25 63;70;66 79", "70 15 26 85|70 49",
          "50 23 06;55;74;59", "60 05;54;59"],
    "5": ["05 26 39;33 41 90", "90 41 33 46 39 08", "90 40;34 56 38 07", "16 39;42;90",
          "32 24 55 57 29 08|32 61 90", "90 51 32 55 58 29 17", "40 23 54 66 39 07|50 91",
          "80 30 13 54 76 49 08", "41 35 47 29 08|41 90"],
    "6": ["80 33 07 29 67 55 27 39", "60 14 18 58 76 46 28", "70 24 18 48 66 36 17",
          "50 22 06 39 88 75 47 59", "90 42 16 29 57 45 26"],
    "7": ["21 60 61 49|05 94", "31 50;59|15 95", "12 41 70;56 49|16 85", "02 20 41 70;39|15 74",
          "11 70;57 59;25;94", "23 20;70;59|26 95", "20 60 72 55 49|34 85", "14 11 50 71 69|36 96",
          "21 50;55 49|05 54 94", "22 31 61 70;39;25;84"],
    "8": ["80 40 22 56 49 18 35 81", "60 31 43 66 39 17 44 72 60", "31 43 67 49 27 53 70 31",
          "70 31 33 67 38 26 90", "50 22 44 72 50;44 16 39 67 44", "21 34 67 49 27 54 70",
          "50 31 43 62 50|45 27 49 77 45"],
    "9": ["49 34 21 50 82 64 34", "39 33 31 60 82 54 24", "60 21 13 43 61;55 49",
          "71 30 02 34 72;66 39 08", "62 40 12 24 63;61;69", "70 32 24 53 80;45 29",
          "53 23 11 40 72 75 59", "61 30 12 44 71;67 49 28 56 95"],
}
# As on counter wheels, plates and signs.
ENGRAVED = {
    "0": ["02 07;29 79 97;92;70 20 02", "40 11 04 18 49 88 94 81 40", "01;08;19;89;98;91;80;10;01"],
    "1": ["50 59", "22 60;69", "20 50;59|19 99", "13 60;69", "21 50;59", "21 41 60;69",
          "30 60;69", "32 60;69"],
    "2": ["02 20 70 92 84;09;99", "01 20 70 92 74 25 07;09;99", "02;01;10;80;91;93;08;09;99"],
    "3": ["00 90;44;74 96 88 49 08", "01 40 81 83 44;85 97 69 29 08", "10 80;33;63 95 97 69 08",
          "01;10;80;91;93;84;44|84;95;98;89;19;08"],
    "4": ["50 07;97|74 79", "70 06;96|70 79", "40 06;07;97|75 79", "10 06;96|72 79"],
    "5": ["90 10;04;43 84 96 88 49 08", "80 10;14;54 85 97 79 49;09",
          "90;00;04;84;95;98;89;19;08"],
    "6": ["60 15;07 39 69 97 85 54 15", "70 32 05 18 49 88 96 74 34 06",
          "81 50 11 04 07 29 79 97 74 34 05", "91;80;10;01;08;19;89;98;95;84;04"],
    "7": ["00 90;39", "02 00;90;39", "00 90;91;54 49"],
    "8": ["40 11 13 44 83 81 40|44 15 07 29 79 97 85 44",
          "10;80;91;93;84;14;03;01;10|14;05;08;19;89;98;95;84"],
    "9": ["39 84;92 60 30 02 14 45 84", "29 67 94 81 50 11 03 25 65 93",
          "18 49 88 95 92 70 20 02 25 65 94", "08;19;89;98;91;80;10;01;04;15;95"],
}
# As people write where a form asks for the digits of a display.
BLOCK = {
    "0": ["00;90;99;09;00"], "1": ["50 59"], "2": ["00;90;94;04;09;99"],
    "3": ["00;90;99;09|14 94"], "4": ["00;05;95|90 99"], "5": ["90;00;04;94;99;09"],
    "6": ["90;00;09;99;94;04", "00;09;99;94;04"], "7": ["00;90;99", "03;00;90;99"],
    "8": ["00;90;99;09;00|04 94"], "9": ["94;04;00;90;99;09", "94;04;00;90;99"],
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
    """The digits of one of the tables above, and the marks."""

    def __init__(self, digits: dict[str, list[str]], handwritten: bool = True) -> None:
        self._digits, self.handwritten = digits, handwritten
        self.labels = digits.keys() | MARKS.keys()

    def style(self, rng: Generator) -> Style:
        radius = pens.radius(rng) if self.handwritten else log_between(rng, 1.3, 3.6)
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
    top, height, width = (UNIT * side for side in box)
    room = int(radius + 0.3 * max(height, width)) + 2
    page = np.zeros((int(height) + 2 * room, int(width) + 2 * room), np.uint8)
    for points, corners in _strokes(form):
        shaken = (points + tremor * rng.standard_normal(points.shape)) * (width / 9, height / 9)
        pieces = [pens.curve(shaken[start : end + 1]) for start, end in corners]
        pens.draw(page, np.concatenate(pieces) + room, 2 * radius)
    ink = pens.cropped(page)
    return Glyph(ink, top + (height - len(ink)) / 2)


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
