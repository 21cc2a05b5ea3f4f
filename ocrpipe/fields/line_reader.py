"""Read each image as one line, with the model's line network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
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
from ocrpipe.fields.second_opinion import cut_out, doubts_in, heed, is_clean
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

_BEAM, _CONSTRAINED_BEAM = 10, 24
_WORTH_CUTTING, _CUTTING_SAY = 0.85, 0.65  # chosen with `python -m benchmarks.fields DATA --tune`
_LOW_MARKS = ".,-="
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
        if not lines or tuple(lines.labels[:2]) != FIRST_LABELS:
            raise ModelError(f"'{model.name}' has no line network")
        if lines.network.plan[-1].outputs != len(lines.labels) + BOX:
            raise ModelError(f"the line network of '{model.name}' does not fit its labels")
        self._network, self._sign = lines.network, polarity_sign(reading.ink)
        allowed = model.labels if self._allow is None else np.compress(self._allow, model.labels)
        self._symbols = symbols = Symbols(lines.labels, model.labels, list(map(str, allowed)))
        self._columns = [model.labels.index(text) for text in symbols.characters.values()]
        written, marks = symbols.characters | symbols.marks, list(symbols.marks)
        self._texts = self._labels = Answers.of(reading, written, marks)
        if not reading.keeps_punctuation:
            self._labels = Answers.of(reading, symbols.characters)
        self._width = max(_CONSTRAINED_BEAM if self._labels.constrained else _BEAM, 2 * self.top)

    def find(self, pictures: Sequence[Picture]) -> list[Finding]:
        looks = self.look(pictures)
        if self.model.picture_way:
            self._ask_about_characters(looks, pictures)
        return list(map(self._finding, looks, pictures))

    def _ask_about_characters(self, looks: list[list[Look]], pictures: Sequence[Picture]) -> None:
        """Where the network doubts which character it sees, the reader of single ones helps."""
        doubts = [
            (at, doubt)
            for at, own in enumerate(looks)
            if (best := max(own[-1].strings, key=own[-1].strings.__getitem__, default=None))
            and own[-1].strings[best] < SURE
            for doubt in doubts_in(self._searched(own[-1].chances), best, len(self._columns))
        ]
        if not doubts:
            return
        crops = [cut_out(pictures[at], looks[at][-1].boxes[doubt.frame]) for at, doubt in doubts]
        opinions = self.model.see(crops, self._allow, None, self.reading.ink).probabilities
        for (at, doubt), opinion in zip(doubts, opinions[:, self._columns], strict=True):
            heed(looks[at][-1].chances, doubt, opinion)
        for at in dict.fromkeys(at for at, _ in doubts):
            look = looks[at][-1]
            looks[at][-1] = self._decoded(look.window, look.view, look.chances, look.boxes)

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
        return [
            self._decoded(
                window,
                view,
                self._symbols.chances(output[:, :-BOX]),
                boxes_along(output, window, view.shape[1]),
            )
            for window, view, output in zip(
                windows, views, run_views(self._network, views), strict=True
            )
        ]

    def _decoded(self, window: Window, view: Floats, chances: Floats, boxes: Floats) -> Look:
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
            boxes,
            {string: chance / total for string, chance in strings.items() if string},
            float(np.prod(searched[:, GAP], dtype=np.float64)),
            min(max(1 / readable - 1, _FITTING * readable / max(fitting, 1e-30)), 1e6),
        )

    def _searched(self, chances: Floats) -> Floats:
        return chances if self.reading.keeps_punctuation else self._symbols.without_marks(chances)

    def _finding(self, looks: list[Look], picture: Picture) -> Finding:
        # Each look counts by the pixels that it spends on a character.
        weights = np.array([(look.window.bottom - look.window.top) ** -2.0 for look in looks])
        chances: dict[tuple[int, ...], float] = defaultdict(float)
        empty = strangeness = 0.0
        for look, weight in zip(looks, (weights / weights.sum()).tolist(), strict=True):
            empty, strangeness = empty + weight * look.empty, look.strangeness
            for string, chance in look.strings.items():
                chances[string] += weight * chance
        if empty > 0.5:
            return Finding(text=self._text(looks[-1], ()), blank=True)
        if not chances:
            return Finding()
        if strangeness <= 1 and max(chances.values()) < _WORTH_CUTTING:
            chances = self._with_cutting(chances, looks[-1], picture)
        ranked = sorted(chances, key=chances.__getitem__, reverse=True)[: self.top]
        look = max(looks, key=lambda look: look.strings.get(ranked[0], 0))
        return Finding(
            [Guess(self._labels.spelled(string), min(chances[string], 1.0)) for string in ranked],
            strangeness,
            self._text(look, ranked[0]),
            self._characters(look, ranked[0], picture.shape),
        )

    def _with_cutting(
        self, chances: dict[tuple[int, ...], float], look: Look, picture: Picture
    ) -> dict[tuple[int, ...], float]:
        """On a clean scan, cutting has a say among the network's answers, since ink reads finer.

        It knows no marks, and would take a tall one for a character.
        """
        if not self.model.ink_way or self.reading.keeps_punctuation or not is_clean(picture):
            return chances
        text = self._text(look, max(chances, key=chances.__getitem__))
        if set(text) & (set(self._symbols.marks.values()) - set(_LOW_MARKS)):
            return chances
        cut = dict.fromkeys(map(self._labels.spelled, chances), 0.0)
        cut |= {guess.label: guess.confidence for guess in self._cutter.find([picture])[0].guesses}
        return {
            string: (1 - _CUTTING_SAY) * chance + _CUTTING_SAY * cut[self._labels.spelled(string)]
            for string, chance in chances.items()
        }

    @cached_property
    def _cutter(self) -> FieldReader:
        from ocrpipe.fields.cutting.reader import CuttingReader

        cutting = replace(self.model, lines=None, field_calibration=None)
        return CuttingReader(cutting, None, replace(self.reading, top=_BEAM))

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
