"""A second opinion on single characters of a line, from the model's reader of characters.

It sees one character at full size, and makes other mistakes than the line network. The numbers
were chosen with `python -m benchmarks.fields DATA --tune`.
"""

from typing import NamedTuple

import numpy as np

from ocrpipe.arrays import Floats, Ints, Picture
from ocrpipe.fields.network import FIRST_LABELS, character_frames
from ocrpipe.normalize.ink.survey import GRAIN
from ocrpipe.normalize.view import grey_of

_CLEAR = 0.98  # of the characters' chances at a frame
_MOST_DOUBTS = 4  # more would not save a field
_LINE_SAY, _CHARACTER_SAY = 0.7, 0.6
_MARGIN = 0.15  # of the character's height
_REACH = 2  # frames
_BARE_PAPER = 0.7
_UNSURE = 1e-3  # keeps a poor crop from ruling anything out


class Doubt(NamedTuple):
    """The `frame` at which a character is read, and all the `frames` that speak of it."""

    frame: int
    frames: Ints


def doubts_in(chances: Floats, string: tuple[int, ...], characters: int) -> list[Doubt]:
    """The least clear characters of `string`; the columns of the `characters` come first."""
    symbols, first = np.array(string, np.int64), len(FIRST_LABELS)
    frames = character_frames(chances, symbols)
    clearness = chances[frames, symbols] / (chances[frames, first:][:, :characters].sum(1) + 1e-30)
    clearness[symbols >= first + characters] = 1  # a mark
    away = np.abs(np.arange(len(chances))[:, None] - frames)
    owners = np.where(away.min(axis=1) <= _REACH, away.argmin(axis=1), -1)
    least = np.argsort(clearness)[: min(_MOST_DOUBTS, int((clearness < _CLEAR).sum()))]
    return [Doubt(int(frames[at]), np.flatnonzero(owners == at)) for at in least]


def heed(chances: Floats, doubt: Doubt, opinion: Floats) -> None:
    """Share out the characters' chances anew, in place; those of gaps and marks stay."""
    columns = slice(len(FIRST_LABELS), len(FIRST_LABELS) + len(opinion))
    before = chances[doubt.frames, columns]
    after = before**_LINE_SAY * (opinion + _UNSURE) ** _CHARACTER_SAY
    chances[doubt.frames, columns] = after * (before.sum(1) / (after.sum(1) + 1e-30))[:, None]


def is_clean(picture: Picture) -> bool:
    """Whether most of it is paper of one level, by the measure that `ink` has for flat paper."""
    grey = grey_of(picture)
    counts = np.bincount(grey.ravel(), minlength=256).cumsum()
    paper, grain = int(np.searchsorted(counts, grey.size / 2)), int(GRAIN * np.ptp(grey)) + 1
    flat = counts[min(paper + grain, 255)] - (counts[paper - grain - 1] if paper > grain else 0)
    return bool(flat > _BARE_PAPER * grey.size)


def cut_out(picture: Picture, box: Floats) -> Picture:
    """A character's left, top, right and bottom, with a margin; at least one pixel."""
    margin = _MARGIN * max(box[3] - box[1], box[2] - box[0]) + 1
    left, top = (box[:2] - margin).astype(int).clip(0, np.array(picture.shape[1::-1]) - 1)
    right, bottom = np.maximum((box[2:] + margin + 1).astype(int), (left + 1, top + 1))
    return picture[top:bottom, left:right].copy()
