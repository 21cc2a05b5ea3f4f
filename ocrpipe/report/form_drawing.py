"""A page with its placed boxes and their readings drawn on it."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.pictures import upright
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.text import printable
from ocrpipe.report.inspection_sheet import font_families
from ocrpipe.rows import Answer, Row
from ocrpipe.runtime.arrays import Picture

_COLOURS = {"accepted": "#15803d", "rejected": "#e0480c"}
_UNEXPLAINED = "#d915d9"
_SIDE, _TITLE = 11.0, 0.45  # inches: of a square with the page's area, and above it
_FADED = 0.22
_MOST_ROWS = 30_000  # pixels, for a document of many pages
_LARGEST_TYPE, _LETTER = 12, 0.66  # points, and a letter's width by its size


def draw_pages(
    path: str | os.PathLike,
    pages: Sequence[tuple[Picture, Cutout]],
    cutter: Cutter,
    result: Row,
) -> None:
    """Save each page with its boxes, and beside it a pale copy with the readings in their places.

    The suffix of `path` names the format.
    """
    turned = [upright(picture, cutout.alignment.warp) for picture, cutout in pages]
    shapes = [picture.shape[0] / picture.shape[1] for picture, _ in turned]
    width = _SIDE / np.sqrt(max(shapes))
    height = width * sum(shapes) + _TITLE
    title = printable(f"{result.title}: {result.status} {result.reason}".strip())
    texts = "".join([title, *result.answers, *(each.label for each in result.answers.values())])
    style = {"font.family": font_families(texts), "text.parse_math": False}
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(2 * width, height), dpi=min(110, _MOST_ROWS / height))
        figure.suptitle(title, x=0.01, y=1 - 0.12 / height, ha="left", fontsize=12)
        grid = figure.add_gridspec(
            len(pages), 2, height_ratios=shapes, wspace=0, hspace=0, left=0, right=1, bottom=0
        )
        grid.update(top=1 - _TITLE / height)
        for row, (picture, to_shares) in enumerate(turned):
            page, copy = (
                _shown(figure.add_subplot(grid[row, column]), picture, alpha)
                for column, alpha in enumerate((1, _FADED))
            )
            cutout, first = pages[row][1], pages[row][1].alignment.warp
            left = [to_shares(first(each)) for each in cutout.unexplained] if first else []
            page.add_collection(PolyCollection(left, color=_UNEXPLAINED, lw=1.5))
            for name, warp in cutout.warps.items():
                read, own = result.answers[name], cutter.of(name)
                outlines = [to_shares(warp(corners)) for corners in own.outlines(name)]
                whole, colour = to_shares(warp(own.box_of(name).corners)), _COLOURS[read.status]
                page.add_collection(
                    PolyCollection(outlines, facecolor="none", edgecolor=colour, lw=0.7)
                )
                copy.fill(*whole.T, facecolor="#ffffffd0", edgecolor=colour, linewidth=0.7)
                points = 72 * width, 72 * width * shapes[row]
                _caption(copy, name, read, Box.around(whole), points)
        with atomic_write(path) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower())


def _shown(axes: Axes, picture: Picture, alpha: float) -> Axes:
    axes.imshow(picture, "gray", aspect="auto", alpha=alpha, vmin=0, vmax=255, extent=(0, 1, 1, 0))
    axes.set(xlim=(0, 1), ylim=(1, 0))
    axes.set_axis_off()
    return axes


def _caption(axes: Axes, name: str, read: Answer, box: Box, points: tuple[float, float]) -> None:
    """The reading, after the field's name and before the reason, as far as there is room."""
    wide, tall = box.width * points[0], box.height * points[1]
    label = printable(read.label) + (" ?" if read.reason else "")
    longer = [f"{name}: {label} {read.reason}", f"{name}: {label}"]
    size = min(0.7 * tall, _LARGEST_TYPE)
    text = next((each for each in longer if len(each) * _LETTER * min(size, 6.5) < wide), label)
    size = float(np.clip(wide / (_LETTER * max(len(text), 1)), 3, max(size, 3)))
    (x, y), colour, text = box.centre.tolist(), _COLOURS[read.status], printable(text.strip())
    axes.text(x, y, text, color=colour, size=size, ha="center", va="center_baseline", clip_on=True)
