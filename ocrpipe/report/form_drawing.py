"""A page with its placed boxes and their readings drawn on it."""

import os
import warnings
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ocrpipe.arrays import Doubles, Picture
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.results import FieldResult, PageResult
from ocrpipe.forms.template import Region
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.text import printable
from ocrpipe.report.form_pictures import upright
from ocrpipe.report.inspection_sheet import font_families

_COLOURS = {"accepted": "#15803d", "rejected": "#e0480c"}
_SIDE, _TITLE = 12.0, 0.45  # inches: of a square with the page's area, and above it


def draw_page(
    path: str | os.PathLike, picture: Picture, cutter: Cutter, cutout: Cutout, result: PageResult
) -> None:
    template = cutter.template
    turned, to_shares = upright(picture, cutout.finding.warp, template.regions[0].box)
    width, height = np.array(turned.shape[1::-1]) * _SIDE / np.sqrt(np.prod(turned.shape[:2]))
    title = printable(f"{result.title}: {result.status} {result.reason}".strip())
    texts = "".join([title, *template.names, *(each.label for each in result.fields.values())])
    style = {"font.family": font_families(texts), "font.size": 9, "text.parse_math": False}
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height + _TITLE), dpi=110)
        figure.suptitle(title, x=0.01, y=1 - 0.12 / height, ha="left", fontsize=12)
        axes = figure.add_axes((0, 0, 1, height / (height + _TITLE)))
        axes.imshow(turned, "gray", vmin=0, vmax=255, extent=(0, 1, 1, 0), aspect="auto")
        axes.set(xlim=(0, 1), ylim=(1, 0))
        axes.set_axis_off()
        for name, warp in cutout.warps.items():
            region = template.region_of[name]
            boxes = [region.box_of(name)] if region.options else region.box.split(region.slots)
            outlines = [to_shares(warp(box.corners)) for box in boxes]
            marks = (
                to_shares(warp(cutter.mark_centres(name))) if region.options else np.zeros((0, 2))
            )
            _draw_field(axes, region, name, result.fields[name], outlines, marks)
        with atomic_write(path) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower())


def _draw_field(
    axes: Axes, region: Region, name: str, read: FieldResult, boxes: list[Doubles], marks: Doubles
) -> None:
    colour = _COLOURS[read.status]
    for corners in boxes:
        axes.fill(*corners.T, fill=False, edgecolor=colour, linewidth=1.1)
    axes.plot(*marks.T, ".", color="#2457c5", markersize=2.5)
    # The rows of a range lie too close for a whole caption each.
    is_crowded = len(region.names) > 1
    caption = (
        read.label + " ?" * bool(read.reason)
        if is_crowded
        else f"{name}: {read.label or '(empty)'} {read.reason}"
    )
    beside = is_crowded and region.by_rows
    x, y = boxes[0][1:3].mean(axis=0) if beside else boxes[0][0]
    axes.text(
        x,
        y,
        printable(caption.strip()),
        color="white",
        va="center" if beside else "bottom",
        clip_on=True,
        bbox={"facecolor": colour, "linewidth": 0, "pad": 1.2},
    )
