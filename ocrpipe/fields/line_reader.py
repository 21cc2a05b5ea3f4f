"""Read each image as one line, with the model's line network."""

from collections import defaultdict
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ocrpipe.arrays import Floats, Picture
from ocrpipe.errors import ModelError
from ocrpipe.fields.answers import Answers
from ocrpipe.fields.beam import best_strings
from ocrpipe.fields.network import (
    BOX,
    FIRST_LABELS,
    boxes_along,
    character_frames,
    run_views,
)
from ocrpipe.fields.reader import FieldReader, Finding
from ocrpipe.fields.symbols import UNREAD, Symbols
from ocrpipe.nets.ctc import GAP
from ocrpipe.nets.pretrained import HEIGHT
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import Window, find_writing, grey_of, view_line
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.reject.confidence import OUTSIDER_PRIOR
from ocrpipe.reject.routes import SURE
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Character, Guess

_BEAM, _CONSTRAINED_BEAM = 6, 24
_FITTING = 0.01  # with less than this chance of any allowed answer, a field is unfamiliar
_MARGIN = 0.3  # of the writing's height, above and below it, for a closer look
_WORTH_ZOOMING = 1.3
_WRITTEN = 0.2  # a frame that is this likely to hold a symbol says where the writing is


class Look(NamedTuple):
    """One pass of the network. `strings` are the likeliest answers, as symbols, with their chances.

    `boxes` has each frame's left, top, right and bottom, in the picture's pixels.
    """

    window: Window
    view: Floats
    chances: Floats
    boxes: Floats
    strings: dict[tuple[int, ...], float]
    empty: float
    strangeness: float


class LineReader(FieldReader):
    batch_size: ClassVar[int] = 64

    def __init__(self, model: Model, rule: Rule | None = None, reading: Reading | None = None):
        super().__init__(model, rule, reading)
        lines, reading = model.lines, self.reading
        if not lines or lines.labels[:2] != FIRST_LABELS:
            raise ModelError(f"'{model.name}' has no line network")
        if lines.network.plan[-1].outputs != len(lines.labels) + BOX:
            raise ModelError(f"the line network of '{model.name}' does not fit its labels")
        self._network, self._sign = lines.network, polarity_sign(reading.ink)
        allowed = model.labels if self._allow is None else np.compress(self._allow, model.labels)
        self._symbols = symbols = Symbols(lines.labels, model.labels, list(map(str, allowed)))
        written, marks = symbols.characters | symbols.marks, list(symbols.marks)
        self._texts = self._labels = Answers.of(reading, written, marks)
        if not reading.keeps_punctuation:
            self._labels = Answers.of(reading, symbols.characters)
        self._width = max(_CONSTRAINED_BEAM if self._labels.constrained else _BEAM, 2 * self.top)

    def find(self, pictures: Sequence[Picture]) -> list[Finding]:
        return [
            self._finding(looks, picture.shape)
            for looks, picture in zip(self.look(pictures), pictures, strict=True)
        ]

    def look(self, pictures: Sequence[Picture]) -> list[list[Look]]:
        """One look at each picture, and a closer one where the writing is small and in doubt."""
        greys = list(map(grey_of, pictures))
        first = self._look_at(greys, [find_writing(grey, line=True) for grey in greys])
        looks = [[look] for look in first]
        closer = {at: window for at, look in enumerate(first) if (window := _closer(look))}
        second = self._look_at([greys[at] for at in closer], list(closer.values()))
        for at, look in zip(closer, second, strict=True):
            looks[at].append(look)
        return looks

    def _look_at(self, greys: list[Picture], windows: list[Window]) -> list[Look]:
        views = [view_line(g, w, HEIGHT, self._sign) for g, w in zip(greys, windows, strict=True)]
        outputs = run_views(self._network, views)
        return list(map(self._decoded, windows, views, outputs))

    def _decoded(self, window: Window, view: Floats, output: Floats) -> Look:
        chances = self._symbols.chances(output[:, :-BOX])
        searched = self._searched(chances)
        strings = best_strings(searched, self._labels.automaton, self._width)
        readable = max(float(np.prod(1 - searched[:, UNREAD], dtype=np.float64)), 1e-30)
        fitting = min(sum(strings.values()), readable) if self._labels.constrained else readable
        # Answers that do not fit are taken as rare, but never as impossible.
        total = fitting + OUTSIDER_PRIOR * (readable - fitting) + 1 - readable
        return Look(
            window,
            view,
            chances,
            boxes_along(output, window, view.shape[1]),
            {string: chance / total for string, chance in strings.items() if string},
            float(np.prod(searched[:, GAP], dtype=np.float64)),
            min(max(1 / readable - 1, _FITTING * readable / max(fitting, 1e-30)), 1e6),
        )

    def _searched(self, chances: Floats) -> Floats:
        return chances if self.reading.keeps_punctuation else self._symbols.without_marks(chances)

    def _finding(self, looks: list[Look], shape: tuple[int, ...]) -> Finding:
        # Each look counts by the pixels that it spends on a character.
        weights = np.array([(look.window.bottom - look.window.top) ** -2.0 for look in looks])
        chances: dict[tuple[int, ...], float] = defaultdict(float)
        empty = strangeness = 0.0
        for look, weight in zip(looks, (weights / weights.sum()).tolist(), strict=True):
            empty, strangeness = empty + weight * look.empty, look.strangeness
            for string, chance in look.strings.items():
                chances[string] += weight * chance
        ranked = sorted(chances, key=chances.__getitem__, reverse=True)[: self.top]
        if empty > 0.5:
            return Finding(text=self._text(looks[-1], ()), blank=True)
        if not ranked:
            return Finding()
        look = max(looks, key=lambda look: look.strings.get(ranked[0], 0))
        return Finding(
            [Guess(self._labels.spelled(string), min(chances[string], 1.0)) for string in ranked],
            strangeness,
            self._text(look, ranked[0]),
            self._characters(look, ranked[0], shape),
        )

    def _text(self, look: Look, label: tuple[int, ...]) -> str:
        """The likeliest punctuation of the `label` that was chosen."""
        marks = self._symbols.marks
        if marks and self._texts is not self._labels and look.chances[:, min(marks) :].sum() > 0.3:
            strings = best_strings(look.chances, self._texts.automaton, 2 * self._width)
            for string in sorted(strings, key=strings.__getitem__, reverse=True):
                if tuple(symbol for symbol in string if symbol not in marks) == label:
                    return self._texts.spelled(string)
        return self._labels.spelled(label)

    def _characters(
        self, look: Look, label: tuple[int, ...], shape: tuple[int, ...]
    ) -> tuple[Character, ...]:
        chances, string = self._searched(look.chances), np.array(label, np.int64)
        frames = character_frames(chances, string)
        boxes = np.rint(look.boxes[frames]).astype(np.int64)
        corners = boxes[:, :2].clip(0, (shape[1] - 1, shape[0] - 1))
        sizes = np.maximum(np.minimum(boxes[:, 2:], shape[1::-1]) - corners, 1)
        # Among the symbols at its frame: the gap only says that it may lie a frame further on.
        sureness = chances[frames, string] / (chances[frames, UNREAD:].sum(axis=1) + 1e-30)
        found = zip(label, sureness.tolist(), np.hstack([corners, sizes]).tolist(), strict=True)
        return tuple(Character(self._labels.symbols[s], c, tuple(box)) for s, c, box in found)


def _closer(look: Look) -> Window | None:
    """The part of a loose crop that the network found writing in."""
    written = np.flatnonzero(look.chances[:, GAP] < 1 - _WRITTEN)
    if max(look.strings.values(), default=0) >= SURE or not len(written):
        return None
    (left, top), (right, bottom) = look.boxes[written, :2].min(0), look.boxes[written, 2:].max(0)
    window, tall = look.window, max(bottom - top, 4)
    closer = Window(
        max(int(top - _MARGIN * tall), window.top),
        min(int(bottom + _MARGIN * tall) + 1, window.bottom),
        max(int(left - 2 * tall), window.left),  # room for a character that was missed
        min(int(right + 2 * tall) + 1, window.right),
    )
    rows = closer.bottom - closer.top
    worthwhile = (
        closer.right > closer.left and 0 < _WORTH_ZOOMING * rows < window.bottom - window.top
    )
    return closer if worthwhile else None
