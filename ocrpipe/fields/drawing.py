"""Pictures of how a field was read."""

import cv2
import numpy as np

from ocrpipe.arrays import Ints, Picture
from ocrpipe.fields.cutting.reader import Analysis, CuttingReader
from ocrpipe.fields.line_reader import LineReader, Look
from ocrpipe.fields.network import MARGIN, STRIDE
from ocrpipe.fields.reader import FieldReader
from ocrpipe.nets.ctc import GAP
from ocrpipe.results import Result

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = np.array([(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0)])
_BAR_HEIGHT = 8
_UNREAD = (190, 190, 190)


def draw_stages(reader: FieldReader, picture: Picture, result: Result) -> list[tuple[str, Picture]]:
    """RGB pictures, each with a title of two lines: its name, and what it shows."""
    height, width = picture.shape[:2]
    stages = [(f"image\n{width} x {height}", _boxed(picture, result))]
    if isinstance(reader, CuttingReader):
        return stages + _cuts(reader.analyse(picture), result)
    assert isinstance(reader, LineReader)
    [looks] = reader.look([picture])
    for name, look in zip(("what the network saw", "a second look"), looks, strict=False):
        stages.append((f"{name}\nbelow it, where it found writing", _with_frames(look)))
    return stages


def _with_frames(look: Look) -> Picture:
    """The view, over a bar for each frame that is as high as the chance of a symbol there."""
    view = (255 * (1 - look.view)).astype(np.uint8)
    written = np.repeat(1 - look.chances[:, GAP], STRIDE)[MARGIN:][: view.shape[1]]
    bars = np.linspace(1, 0, _BAR_HEIGHT + 2)[1:-1, None] < written
    below = np.where(bars[..., None], _COLOURS[0], 255).astype(np.uint8)
    return np.vstack([np.dstack([view] * 3), below])


def _cuts(analysis: Analysis | None, result: Result) -> list[tuple[str, Picture]]:
    stages: list[tuple[str, Picture]] = []
    if analysis is None:
        return stages
    count = len(analysis.pieces.mass)
    stages.append((f"pieces\n{count} to choose from", _coloured(analysis, np.arange(count))))
    if analysis.lattice is not None and analysis.readings:
        groups = np.full(count, -1)
        for number, candidate in enumerate(analysis.readings[0].candidates):
            groups[slice(*analysis.lattice.spans[candidate])] = number
        read = ", ".join(f"{each.label} {each.confidence:.0%}" for each in result.characters)
        stages.append((f"characters\n{read}", _coloured(analysis, groups)))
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
