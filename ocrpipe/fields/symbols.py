"""From a line network's outputs to the symbols that one run may answer with."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocrpipe.fields.network import FIRST_LABELS
from ocrpipe.labels.alphabet import FRACTIONS, PUNCTUATION, SPACE, SUPERSCRIPTS, is_numeric
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.reject.fusion import OUTSIDER_PRIOR, constrained_total
from ocrpipe.runtime.arrays import Bools, Floats

UNREAD = 1
"""The column of unreadable writing; the CTC blank's comes before it."""

# Shape alone cannot tell these apart, so one that may not be answered counts for one that may.
_TWINS = ("0Oo", "1Il", "Cc", "Kk", "Pp", "Ss", "Uu", "Vv", "Ww", "Xx", "Zz")
_OF_A_WORD = ".,:/"  # as in No. and km/h
_ABBREVIATION = 0.8  # that a point between a word and a number is the word's; set by judgement
_ANY_CHARACTER = 0.3
_FOREIGN, _EXCLUDED, _ACCENT = -3, -2, -1


class FoldedFrames(NamedTuple):
    """`probabilities` are (frames, symbols), for the search.

    `readable` is the probability that nothing written stands against an answer, and `passed_over`
    the part of that which the search no longer sees, since it was taken for a CTC blank.
    """

    probabilities: Floats
    readable: float
    passed_over: float


class Symbols:
    """Columns for the CTC blank, unreadable writing, the `characters` and the `marks` of a label.

    A label has the `allowed` ones of a model's `labels`, and of the network's further outputs those
    in `kept`. What else is written is foreign. With `units`, that may stand before and after the
    label, as in "804 g". A fraction or a raised digit is no unit, since it changes the value.
    """

    def __init__(
        self,
        outputs: Sequence[str],
        labels: Sequence[str],
        allowed: Sequence[str],
        kept: str = "",
        units: bool = False,
    ) -> None:
        characters = [label for label in allowed if label in outputs]
        marks = [
            mark for mark in dict.fromkeys(outputs) if mark and mark in kept and mark not in labels
        ]
        texts, self._units = [*FIRST_LABELS, *characters, *marks], units
        self._characters = slice(len(FIRST_LABELS), len(texts) - len(marks))
        self.characters = dict(enumerate(characters, self._characters.start))
        self.marks = dict(enumerate(marks, self._characters.stop))

        columns = {text: column for column, text in enumerate(texts)}
        self._fold = np.zeros((len(outputs), len(texts) + 3), np.float32)
        for row, text in enumerate(outputs):
            targets = [columns[each] for each in _stand_ins(text, columns, labels)]
            targets = targets or [_column_of_other(text, labels)]
            self._fold[row, targets] = 1 / len(targets)
        self.unlabelled: Bools = self._fold[:, len(FIRST_LABELS) : len(texts)].sum(axis=1) == 0
        """Which of the outputs never become part of a label."""
        self._letters = self.unlabelled & np.array([text.isalpha() for text in outputs])
        self._small_digits = self.unlabelled & np.isin(outputs, [*FRACTIONS, *SUPERSCRIPTS])
        self._of_a_word = [column for column, mark in self.marks.items() if mark in _OF_A_WORD]

    def fold(self, outputs: Floats) -> FoldedFrames:
        """For the (frames, outputs) probabilities of one line."""
        folded = outputs @ self._fold
        found, characters = folded[:, :_FOREIGN], folded[:, self._characters]
        # Characters that are not allowed are taken as rare, but never as impossible.
        inside, excluded = characters.sum(axis=1), folded[:, _EXCLUDED]
        share = (inside + excluded) / (constrained_total(inside, excluded) + np.float32(1e-30))
        characters *= share[:, None]
        foreign = folded[:, _FOREIGN] + folded[:, _ACCENT] + OUTSIDER_PRIOR * excluded * share

        if self._units and len(written := np.flatnonzero(inside > _ANY_CHARACTER)):
            beside = np.ones(len(found), bool)
            beside[written[0] : written[-1] + 1] = False
            letters = outputs @ self._letters > 0.5
            in_a_unit = np.maximum.accumulate(letters & (np.arange(len(found)) > written[-1]))
            small_digits = (outputs @ self._small_digits) * ~in_a_unit  # as in m²
            units = beside * (folded[:, _FOREIGN] + folded[:, _ACCENT] - small_digits).clip(0)
            found[:, CTC_BLANK] += units
            foreign -= units
            self._leave_words_their_marks(found, letters, *written[[0, -1]])
        clear = foreign * (foreign > 0.5)
        found[:, CTC_BLANK] += clear
        readable = np.prod(np.maximum(1 - found[:, UNREAD] - foreign, 0), dtype=np.float64)
        passed_over = np.prod(np.maximum(1 - clear, 0), dtype=np.float64)
        return FoldedFrames(
            np.ascontiguousarray(found), max(float(readable), 1e-30), max(float(passed_over), 1e-30)
        )

    def _leave_words_their_marks(
        self, found: Floats, letters: Bools, first: int, last: int
    ) -> None:
        shares = np.zeros((len(found), 1), np.float32)
        shares[:first] = _ABBREVIATION * letters[:first].any()
        shares[last:, 0] = np.maximum.accumulate(letters[last:])
        found[:, CTC_BLANK] += (shares * found[:, self._of_a_word]).sum(axis=1)
        found[:, self._of_a_word] *= 1 - shares


def _stand_ins(text: str, columns: dict[str, int], labels: Sequence[str]) -> list[str]:
    """The symbols that an output counts for."""
    if text in columns:
        return [text]
    found = []
    if not is_numeric(labels):  # a network for numbers says "l" only if it means litres
        group = next((group for group in _TWINS if text in group), "")
        found += [twin for twin in group if twin in columns][:1]
    if text not in labels and text.swapcase() in columns:  # a small letter among capitals
        found.append(text.swapcase())
    return list(dict.fromkeys(found))


def _column_of_other(text: str, labels: Sequence[str]) -> int:
    if text not in labels and text in (*PUNCTUATION, SPACE):
        return CTC_BLANK  # it parts two characters as a blank does, so this sums over it exactly
    if unicodedata.combining(text[0]):
        return _ACCENT
    return _FOREIGN if is_numeric(labels) and text not in labels else _EXCLUDED
