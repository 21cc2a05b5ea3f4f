"""Pictures of how a field was read."""

import cv2
import numpy as np

from ocrpipe.fields.cutting.reader import Analysis, CuttingReader
from ocrpipe.fields.hypotheses import LinePass
from ocrpipe.fields.line_reader import LineReader
from ocrpipe.fields.network import MARGIN, STRIDE
from ocrpipe.fields.reader import FieldReader
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.normalize.view import grey_of
from ocrpipe.report.inspection_panels import Panel
from ocrpipe.results import Result
from ocrpipe.runtime.arrays import Floats, Ints, Picture

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = np.array([(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0)])
_BAR_HEIGHT = 8
_UNREAD = (190, 190, 190)


def field_panels(reader: FieldReader, picture: Picture, result: Result) -> list[Panel]:
    """`picture` with its characters' boxes, and what the reader made of it."""
    height, width = picture.shape[:2]
    stages = [_panel("image", f"{width} x {height}", _boxed(picture, result))]
    reader = getattr(reader, "own", reader)  # an engine shows only its answer
    if isinstance(reader, CuttingReader):
        return stages + _cuts(reader.analyse(picture), result)
    assert isinstance(reader, LineReader)
    passes = [each for each in reader.run_passes([picture])[0] if each.crop.stretch == 1]
    for name, line_pass in zip(("what the network saw", "a second pass"), passes, strict=False):
        shown = _with_frames(reader.view(grey_of(picture), line_pass.crop), line_pass)
        stages.append(_panel(name, "below it, where it found writing", shown))
    return stages


def _with_frames(seen: Floats, line_pass: LinePass) -> Picture:
    """The view, over a bar for each frame that is as high as the probability of a symbol there."""
    view = (255 * (1 - seen)).astype(np.uint8)
    written = np.repeat(1 - line_pass.frames.outputs[:, CTC_BLANK], STRIDE)[MARGIN:][
        : view.shape[1]
    ]
    bars = np.linspace(1, 0, _BAR_HEIGHT + 2)[1:-1, None] < written
    below = np.where(bars[..., None], _COLOURS[0], 255).astype(np.uint8)
    return np.vstack([np.dstack([view] * 3), below])


def _cuts(analysis: Analysis | None, result: Result) -> list[Panel]:
    stages: list[Panel] = []
    if analysis is None:
        return stages
    count = len(analysis.pieces.mass)
    stages.append(
        _panel("pieces", f"{count} to choose from", _coloured(analysis, np.arange(count)))
    )
    if analysis.lattice is not None and analysis.hypotheses:
        groups = np.full(count, -1)
        for number, candidate in enumerate(analysis.hypotheses[0].candidates):
            groups[slice(*analysis.lattice.spans[candidate])] = number
        read = ", ".join(f"{each.label} {each.confidence:.0%}" for each in result.characters)
        stages.append(_panel("characters", read, _coloured(analysis, groups)))
    return stages


def _boxed(picture: Picture, result: Result) -> Picture:
    canvas = np.dstack([picture] * 3) if picture.ndim == 2 else picture.copy()
    for number, character in enumerate(result.characters):
        colour = _COLOURS[number % len(_COLOURS)].tolist()
        cv2.rectangle(canvas, character.box, colour, 1 + max(canvas.shape) // 600)
    return canvas


def _coloured(analysis: Analysis, groups: Ints) -> Picture:
    """The strip with each piece in its group's colour, and in grey if that is -1."""
    groups = np.append(groups, -1)  # for the pixels that no piece owns
    colours = np.where(groups[:, None] < 0, _UNREAD, _COLOURS[groups % len(_COLOURS)])
    cover = analysis.strip.ink[..., None] / 255
    return np.asarray(255 * (1 - cover) + colours[analysis.pieces.owner] * cover, np.uint8)


def _panel(title: str, caption: str, picture: Picture) -> Panel:
    return Panel(title, picture, "photo", caption=caption)
