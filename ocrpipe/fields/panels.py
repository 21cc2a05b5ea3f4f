"""Pictures of how a field was read."""

import cv2
import numpy as np

from ocrpipe.fields.network import MARGIN, STRIDE
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.pipeline.panels import Panel
from ocrpipe.rows import Answer
from ocrpipe.runtime.arrays import Bytes, Floats, Ints, Picture

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = np.array([(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0)])
_BAR_HEIGHT = 8
_UNREAD = (190, 190, 190)


def boxes_panel(picture: Picture, answer: Answer) -> Panel:
    """`picture` with its characters' boxes."""
    canvas = np.dstack([picture] * 3) if picture.ndim == 2 else picture.copy()
    for number, character in enumerate(answer.characters):
        colour = _COLOURS[number % len(_COLOURS)].tolist()
        cv2.rectangle(canvas, character.box, colour, 1 + max(canvas.shape) // 600)
    return Panel("image", canvas, "photo", caption=f"{picture.shape[1]} x {picture.shape[0]}")


def frames_panel(title: str, view: Floats, outputs: Floats) -> Panel:
    """A network's view, over a bar for each frame that is as high as a symbol is likely there."""
    grey = (255 * (1 - view)).astype(np.uint8)
    written = np.repeat(1 - outputs[:, CTC_BLANK], STRIDE)[MARGIN : MARGIN + grey.shape[1]]
    bars = np.linspace(1, 0, _BAR_HEIGHT + 2)[1:-1, None] < written
    below = np.where(bars[..., None], _COLOURS[0], 255).astype(np.uint8)
    picture = np.vstack([np.dstack([grey] * 3), below])
    return Panel(title, picture, "photo", caption="below it, where it found writing")


def pieces_panel(title: str, caption: str, ink: Bytes, owners: Ints, groups: Ints) -> Panel:
    """The `ink` with each piece in its group's colour, and in grey if that is -1.

    `owners` has the number of each pixel's piece.
    """
    groups = np.append(groups, -1)  # for the pixels that no piece owns
    colours = np.where(groups[:, None] < 0, _UNREAD, _COLOURS[groups % len(_COLOURS)])
    cover = ink[..., None] / 255
    picture = np.asarray(255 * (1 - cover) + colours[owners] * cover, np.uint8)
    return Panel(title, picture, "photo", caption=caption)
