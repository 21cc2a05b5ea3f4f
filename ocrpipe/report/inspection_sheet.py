"""Panels laid out on one picture."""

import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps, font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_write, check_writable
from ocrpipe.io.text import printable
from ocrpipe.pipeline.panels import Panel

FORMATS = ("png", "jpg", "jpeg", "svg", "pdf")

_WIDTH, _GAP, _TITLE = 12.0, 0.3, 0.5  # inches
_SMALL, _LARGE = 1.7, 3.6  # the heights of a stage and of something learned
_BLUE, _GAPS = "#2457c5", "#dfe3ea"


def check_target(path: str | os.PathLike) -> None:
    """Raise unless a picture can be saved at `path`."""
    if _format(path) not in FORMATS:
        raise OcrpipeError(f"cannot write {path}: end its name with .png, .jpg, .svg or .pdf")
    check_writable(path)


def save_sheet(
    path: str | os.PathLike, title: str, stages: Sequence[Panel], learned: Sequence[Panel] = ()
) -> None:
    """Write a picture of small `stages` and, below them, large `learned` panels."""
    rows = [*_rows(stages, _SMALL), *_rows(learned, _LARGE)]
    heights = [_TITLE + max(height + _footer(panel) for panel, _, height in row) for row in rows]
    widths = [_GAP + sum(width + _GAP for _, width, _ in row) for row in rows]
    size = max(*widths, 0.1 * len(title) + 2 * _GAP), sum(heights) + _TITLE
    texts = [
        title,
        *(text for p in (*stages, *learned) for text in (p.title, p.caption, *p.columns)),
    ]
    style = {"font.family": font_families("".join(texts)), "font.size": 9, "text.parse_math": False}
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, dpi=100)
        figure.text(_GAP / size[0], 1 - 0.3 / size[1], printable(title), fontsize=11)
        top = size[1] - _TITLE
        for row, row_height in zip(rows, heights, strict=True):
            left = _GAP
            for panel, width, height in row:
                box = np.array([left, top - _TITLE - height, width, height]) / (size * 2)
                _draw(figure.add_axes(tuple(box)), panel)
                left += width + _GAP
            top -= row_height
        with atomic_write(path) as file:
            figure.savefig(file, format=_format(path))


def _format(path: str | os.PathLike) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _footer(panel: Panel) -> float:
    """Room for the labels of the columns, which stand on end if they are long."""
    return 0.15 + 0.08 * min(max(map(len, panel.columns), default=0), 30)


def _rows(panels: Sequence[Panel], height: float) -> Iterator[list[tuple[Panel, float, float]]]:
    """The panels with their widths and heights, broken into rows."""
    row: list[tuple[Panel, float, float]] = []
    for panel in panels:
        ratio = 1.3 if panel.kind == "bars" else panel.values.shape[1] / panel.values.shape[0]
        widest = 0.9 * len(panel.columns) if panel.columns else _WIDTH
        width = min(max(ratio, 1 if height == _SMALL else 0) * height, widest, _WIDTH - 2 * _GAP)
        if row and sum(each + _GAP for _, each, _ in row) + width + 2 * _GAP > _WIDTH:
            yield row
            row = []
        row.append((panel, width, min(height, width / ratio)))
    if row:
        yield row


def _draw(axes: Axes, panel: Panel) -> None:
    values = panel.values
    title = "\n".join(map(printable, filter(None, [panel.title, panel.caption])))
    axes.set_title(title, fontsize=9, loc="left")
    if panel.kind == "bars":
        axes.bar(np.arange(len(values)), values, color=_BLUE)
    elif panel.kind == "photo":
        axes.imshow(values, cmap="gray", vmin=0, vmax=255)
    else:
        signed = panel.kind == "signed"
        limit = float(np.nanmax(np.abs(values))) or 1.0
        colours = colormaps["RdBu_r" if signed else "gray_r"].with_extremes(bad=_GAPS)
        axes.imshow(values, cmap=colours, vmin=-limit * signed, vmax=limit, interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color(_GAPS)
    if panel.columns:
        centres = (np.arange(len(panel.columns)) + 0.5) * (values.shape[1] + 1) / len(panel.columns)
        upright = max(map(len, panel.columns)) <= 2
        labels = [printable(label) for label in panel.columns]
        axes.set_xticks(centres - 1, labels, rotation=0 if upright else 90)
        axes.tick_params(length=0)


def font_families(text: str) -> list[str]:
    """Matplotlib's own font, then installed ones for the characters that it lacks."""
    families, missing = [], set(map(ord, text.replace("\n", "")))
    installed = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for family in dict.fromkeys(["DejaVu Sans", *sorted(font.name for font in installed)]):
        if not missing:
            break
        try:
            path = font_manager.findfont(font_manager.FontProperties(family=[family]))
            covered = missing & font_manager.get_font(path).get_charmap().keys()
        except (OSError, RuntimeError):  # a font that was removed, or cannot be read
            continue
        if covered and "last resort" not in family.lower():
            families.append(family)
            missing -= covered
    return families
