"""Draw the README's picture: a photographed sudoku, and what the built-in model says of its cells.

python -m tools.readme_picture SUDOKU.png

The photograph is samples/data/sudoku.png of OpenCV, which Debian's opencv-doc also holds.
"""

import argparse
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure

import ocrpipe
from ocrpipe.io.images import read_picture

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "answers.png"
_CORNERS = [(73, 85), (492, 69), (520, 521), (35, 516)]  # of the grid, clockwise from the top left
_CELL = 50


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photo", type=Path)
    photo, side = read_picture(parser.parse_args().photo), 9 * _CELL
    square = np.float32([(0, 0), (side, 0), (side, side), (0, side)])
    grid = cv2.warpPerspective(
        photo, cv2.getPerspectiveTransform(np.float32(_CORNERS), square), (side, side)
    )
    places = list(product(range(0, side, _CELL), repeat=2))
    results = ocrpipe.load().recognize([grid[y : y + _CELL, x : x + _CELL] for y, x in places])

    figure = Figure((7.6, 3.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.imshow(photo)
    left.axis("off")
    lines = range(0, side + 1, _CELL)
    right.set(xlim=(0, side), ylim=(side, 0), xticks=lines, yticks=lines, aspect=1)
    right.tick_params(length=0, labelbottom=False, labelleft=False)
    right.grid(color="0.8")
    for (y, x), result in zip(places, results, strict=True):
        if result.reason != "blank":
            accepted = result.status == "accepted"
            style = {"ha": "center", "color": "black" if accepted else "#c05000"}
            right.text(x + _CELL / 2, y + 29, result.label + "?" * (not accepted), size=14, **style)
            right.text(x + _CELL / 2, y + 45, f"{result.confidence:.3f}", size=6.5, **style)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
