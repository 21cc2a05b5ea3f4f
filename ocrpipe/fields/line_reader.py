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
from ocrpipe.fields.symbols import UNREAD, Symbols
from ocrpipe.nets.ctc import GAP
from ocrpipe.nets.pretrained import HEIGHT
from ocrpipe.normalize.ink.survey import GRAIN
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import Window, find_writing, grey_of, view_line
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.reject.confidence import OUTSIDER_PRIOR
from ocrpipe.reject.routes import SURE
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Character, Guess

_BEAM, _CONSTRAINED_BEAM, _CUT_READINGS = 10, 24, 2
_LOW_MARKS = ".,-="
_FITTING = 0.01  # with less than this chance of any allowed answer, a field is unfamiliar
# These were chosen with `python -m benchmarks.fields DATA --tune`.
_WORTH_CUTTING, _CUTTING_SAY, _BARE_PAPER = 0.97, 0.7, 0.7
_CLEAR_MARK = 0.9
_WORTH_ZOOMING, _MARGIN = 1.2, 0.15  # the margin is a share of the writing's height
_WORTH_STEPPING_BACK, _TIGHT, _STEP_BACK = 0.9, 0.7, 0.11  # shares of the crop's height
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
        written, marks = symbols.characters | symbols.marks, list(symbols.marks)
        self._texts = self._labels = Answers.of(reading, written, marks)
        if not reading.keeps_punctuation:
            self._labels = Answers.of(reading, symbols.characters)
        self._width = max(_CONSTRAINED_BEAM if self._labels.constrained else _BEAM, 2 * self.top)

    def find(self, pictures: Sequence[Picture]) -> list[Finding]:
        greys = list(map(grey_of, pictures))
        return list(map(self._finding, self.look(greys), greys))

    def look(self, pictures: Sequence[Picture]) -> list[list[Look]]:
        """One look at each picture, and in doubt another where the writing is small or fills it."""
        greys = list(map(grey_of, pictures))
        first = self._look_at(greys, [find_writing(grey, line=True) for grey in greys])
        looks = [[look] for look in first]
        again = {
            at: window
            for at, look in enumerate(first)
            if (window := _better_window(look, self._doubts_a_mark(look)))
        }
        second = self._look_at([greys[at] for at in again], list(again.values()))
        for at, look in zip(again, second, strict=True):
            looks[at].append(look)
        return looks

    def _doubts_a_mark(self, look: Look) -> bool:
        """The label may be sure while a small point is not, and the point changes the value."""
        marks = look.chances[:, list(self._symbols.marks)]
        return bool(((marks > 1 - SURE) & (marks < _CLEAR_MARK)).any())

    def _look_at(self, greys: list[Picture], windows: list[Window]) -> list[Look]:
        views = [self._view(g, w) for g, w in zip(greys, windows, strict=True)]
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

    def _view(self, grey: Picture, window: Window) -> Floats:
        """Paper is added where `window` reaches beyond the picture."""
        beyond = max(
            -window.top, window.bottom - len(grey), -window.left, window.right - grey.shape[1]
        )
        if beyond > 0:
            framed = np.full(np.add(grey.shape, 2 * beyond), np.median(grey[::3, ::3]), np.uint8)
            framed[beyond:-beyond, beyond:-beyond] = grey
            grey, window = framed, Window(*(side + beyond for side in window))
        return view_line(grey, window, HEIGHT, self._sign)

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
        # The second look counts for more, the more its scale differs.
        heights = np.array([look.window.bottom - look.window.top for look in looks])
        weights = np.maximum(heights / heights[0], heights[0] / heights) ** 3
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
        look = looks[-1] if ranked[0] in looks[-1].strings else looks[0]
        return Finding(
            [Guess(self._labels.spelled(string), min(chances[string], 1.0)) for string in ranked],
            strangeness,
            self._text(look, ranked[0]),
            self._characters(look, ranked[0], picture.shape),
        )

    def _with_cutting(
        self, chances: dict[tuple[int, ...], float], look: Look, picture: Picture
    ) -> dict[tuple[int, ...], float]:
        """On a clean scan, cutting has a say, since ink reads finer.

        It knows no marks, and would take a tall one for a character.
        """
        if not self.model.ink_way or self.reading.keeps_punctuation or not _is_clean(picture):
            return chances
        text = self._text(look, max(chances, key=chances.__getitem__))
        if set(text) & (set(self._symbols.marks.values()) - set(_LOW_MARKS)):
            return chances
        numbers = {label: number for number, label in self._symbols.characters.items()}
        mixed = {string: (1 - _CUTTING_SAY) * chance for string, chance in chances.items()}
        for guess in self._cutter.find([picture])[0].guesses:
            string = tuple(numbers.get(character, GAP) for character in guess.label)
            # Only the network can place marks, so with marks it must have thought of the string.
            if string in mixed or (GAP not in string and not set(text) & set(_LOW_MARKS)):
                mixed[string] = mixed.get(string, 0.0) + _CUTTING_SAY * guess.confidence
        return mixed

    @cached_property
    def _cutter(self) -> FieldReader:
        from ocrpipe.fields.cutting.reader import CuttingReader

        cutting = replace(self.model, lines=None, field_calibration=None)
        return CuttingReader(cutting, None, replace(self.reading, top=max(self.top, _CUT_READINGS)))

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


def _better_window(look: Look, doubts_a_mark: bool) -> Window | None:
    """The part of a loose crop that the network found writing in, or a tight one with a margin."""
    written = np.flatnonzero(look.chances[:, GAP] < 1 - _WRITTEN)
    best = max(look.strings.values(), default=0)
    if (best >= SURE and not doubts_a_mark) or not len(written):
        return None
    (left, top), (right, bottom) = look.boxes[written, :2].min(0), look.boxes[written, 2:].max(0)
    window, tall = look.window, max(bottom - top, 4)
    height = window.bottom - window.top
    if tall > _TIGHT * height and best < _WORTH_STEPPING_BACK:
        room = round(_STEP_BACK * height)
        return Window(
            window.top - room, window.bottom + room, window.left - room, window.right + room
        )
    closer = Window(
        max(int(top - _MARGIN * tall), window.top),
        min(int(bottom + _MARGIN * tall) + 1, window.bottom),
        max(int(left - 2 * tall), window.left),  # room for a character that was missed
        min(int(right + 2 * tall) + 1, window.right),
    )
    zoom = height / max(closer.bottom - closer.top, 1)
    return closer if zoom > _WORTH_ZOOMING and min(np.diff(closer)[::2]) > 0 else None


def _is_clean(grey: Picture) -> bool:
    """Whether most of it is paper of one level, by the measure that `ink` has for flat paper."""
    grey = grey[::2, ::2]
    counts = np.bincount(grey.ravel(), minlength=256).cumsum()
    paper, grain = int(np.searchsorted(counts, grey.size / 2)), int(GRAIN * np.ptp(grey)) + 1
    flat = counts[min(paper + grain, 255)] - (counts[paper - grain - 1] if paper > grain else 0)
    return bool(flat > _BARE_PAPER * grey.size)
