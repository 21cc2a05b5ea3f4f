"""From a line network's outputs to the chances of the symbols that one run may answer with."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.arrays import Floats
from ocrpipe.fields.network import FIRST_LABELS
from ocrpipe.nets.ctc import GAP
from ocrpipe.nets.losses import softmax
from ocrpipe.reject.confidence import OUTSIDER_PRIOR
from ocrpipe.synth.strings import PUNCTUATION

UNREAD = 1
"""The column of unreadable writing; the gap's comes before it."""

# Shape alone cannot tell these apart, so one that may not be answered counts for one that may.
_TWINS = ("0Oo", "1Il", "Cc", "Kk", "Pp", "Ss", "Uu", "Vv", "Ww", "Xx", "Zz")


class Symbols:
    """Columns for the gap, unreadable writing, the allowed `characters`, and the `marks`.

    Marks are the punctuation that the network reads and that is not among the model's `labels`.
    """

    def __init__(self, outputs: Sequence[str], labels: Sequence[str], allowed: Sequence[str]):
        characters = [label for label in allowed if label in outputs]
        marks = [
            label for label in outputs if label and label in PUNCTUATION and label not in labels
        ]
        texts = [*FIRST_LABELS, *characters, *marks]
        self._first_mark = len(texts) - len(marks)
        self.characters = dict(enumerate(characters, len(FIRST_LABELS)))
        self.marks = dict(enumerate(marks, self._first_mark))

        columns = {text: column for column, text in enumerate(texts)}
        for group in _TWINS:
            if taken := [columns[text] for text in group if text in characters]:
                columns = dict.fromkeys(group, taken[0]) | columns
        self._fold = np.zeros((len(outputs), len(texts) + 1), np.float32)
        self._fold[np.arange(len(outputs)), [columns.get(text, -1) for text in outputs]] = 1

    def chances(self, logits: Floats) -> Floats:
        """Characters that are not allowed are taken as rare; a clear one is unreadable."""
        folded = softmax(logits) @ self._fold
        chances, outside = folded[..., :-1], folded[..., -1:]
        characters = chances[..., len(FIRST_LABELS) : self._first_mark]
        inside = characters.sum(axis=-1, keepdims=True)
        share = (inside + outside) / (inside + OUTSIDER_PRIOR * outside + np.float32(1e-30))
        characters *= share
        chances[..., UNREAD] += (OUTSIDER_PRIOR * outside * share)[..., 0]
        return np.ascontiguousarray(chances)

    def without_marks(self, chances: Floats) -> Floats:
        """A mark parts two characters as a gap does, so this sums over all punctuation exactly."""
        merged = chances[..., : self._first_mark].copy()
        merged[..., GAP] += chances[..., self._first_mark :].sum(axis=-1)
        return merged
