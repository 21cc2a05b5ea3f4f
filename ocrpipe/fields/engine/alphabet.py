"""From an engine's thousands of characters to the few that matter to one model."""

import string
import unicodedata
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

from ocrpipe.fields.network import FIRST_LABELS
from ocrpipe.labels.alphabet import MARKS, SPACE, SUPERSCRIPTS, is_numeric
from ocrpipe.runtime.arrays import Floats

_ANY_OTHER = "?"
_SIGNS = "<>≤≥¥°'&@!±₹μß"
_SHOWN = string.digits + string.ascii_letters + MARKS + SUPERSCRIPTS + SPACE + _SIGNS + _ANY_OTHER
_SAME = {
    **dict.fromkeys("‐‑‒–—―−一ー_~", "-"),
    **dict.fromkeys("·•∙⋅・。", "."),
    **dict(zip("、×’‘`|〇º℃", ",x'''l0°°", strict=True)),
}
_TWINS = {"O": "0", "o": "0", "I": "1", "l": "1"}
_TWIN_SHARE = 0.9  # so that a look-alike that is plainly a letter is a guess, and never a sure one


class EngineAlphabet:
    """`outputs` are those that a line network for these `labels` would have."""

    def __init__(self, characters: Sequence[str], labels: Sequence[str]) -> None:
        self.outputs = list(dict.fromkeys([*FIRST_LABELS, *labels, *_SHOWN]))
        columns = {text: column for column, text in enumerate(self.outputs)}
        targets, self._accented = [], np.zeros(len(characters), np.float32)
        for row, character in enumerate(characters):
            if character not in columns:
                character = _SAME.get(character) or unicodedata.normalize("NFKC", character)
            plain, *accents = list(unicodedata.normalize("NFD", character)) or [""]
            if character not in columns and accents and all(map(unicodedata.combining, accents)):
                character, self._accented[row] = (
                    plain,
                    plain in labels or plain.swapcase() in labels,
                )
            targets.append(columns.get(character, columns[_ANY_OTHER]))
        shape, ones = (len(self.outputs), len(characters)), np.ones(len(characters), np.float32)
        self._fold = csr_array((ones, (targets, np.arange(len(characters)))), shape)
        self._twins = {columns[a]: columns[b] for a, b in _TWINS.items() if is_numeric(labels)}

    def fold(self, probabilities: Floats) -> tuple[Floats, float]:
        """(frames, outputs), and the probability that a letter has lost its accent in them."""
        folded = np.ascontiguousarray((self._fold @ probabilities.T).T)
        if self._twins:
            shares = _TWIN_SHARE * ~self._in_a_word(folded)
            for letter, digit in self._twins.items():
                folded[:, digit] += shares * folded[:, letter]
                folded[:, letter] *= 1 - shares
        return folded, float((probabilities @ self._accented).max())

    def _in_a_word(self, folded: Floats) -> np.ndarray:
        """The frames of letters that are no digit's look-alike: "oz", "lb", or "l" alone."""
        best, found, before = folded.argmax(axis=1), np.zeros(len(folded), bool), ""
        written = ((frame, self.outputs[best[frame]]) for frame in np.flatnonzero(best))
        for are_letters, group in groupby(written, lambda each: each[1].isalpha()):
            frames, texts = zip(*group, strict=True)
            if are_letters and (set(texts) - _TWINS.keys() or (before, texts) == (SPACE, ("l",))):
                found[max(frames[0] - 1, 0) : frames[-1] + 2] = True
            before = texts[-1]
        return found
