"""CTC decoding: from the frames of one line to its likeliest labels, and to all that it says."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.automaton import AllowedStrings, Automaton
from ocrpipe.fields.beam import best_strings
from ocrpipe.fields.network import character_frames
from ocrpipe.fields.symbols import UNREAD, Symbols
from ocrpipe.labels.alphabet import MARKS, SPACE, UNREADABLE, is_numeric
from ocrpipe.labels.spelling import normal_label
from ocrpipe.nets.ctc import CTC_BLANK, best_alignment, occupancy
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.fusion import constrained_total
from ocrpipe.rows import Character
from ocrpipe.runtime.arrays import Floats

String: TypeAlias = tuple[int, ...]
"""The numbers of a label's symbols."""

_BEAM, _CONSTRAINED_BEAM, _TEXT_BEAM = 10, 24, 4
_FITTING = 0.01  # with less than this probability of any allowed answer, a field is unfamiliar
_SPECKS = ("", SPACE, ".", ",")  # with only these, a field is empty
_ANY_MORE = 0.3  # less than this beside the label's own characters cannot change the text


class Frames(NamedTuple):
    """One line, decoded.

    Attributes
    ----------
    outputs, searched : each frame's probabilities, of the network's outputs and of the symbols.
    strings : the likeliest labels, with their probabilities.
    empty, unlabelled : the probabilities that nothing is written, and no character of a label.
    novelty : above 1, something is written that no answer accounts for.
    scale : turns the mass of a label's paths through `searched` into its probability.
    """

    outputs: Floats
    searched: Floats
    strings: dict[String, float]
    empty: float
    unlabelled: float
    novelty: float
    scale: float

    def probability(self, string: String) -> float:
        """Of any allowed label, also one that is not among `strings`."""
        return self.scale * math.exp(occupancy(self.searched, np.array(string, np.int64))[1])


class Decoder:
    """Decodes a network's `outputs` into a model's `labels`, under one run's options."""

    def __init__(
        self,
        outputs: Sequence[str],
        labels: Sequence[str],
        allowed: Sequence[str],
        options: RecognitionOptions,
    ) -> None:
        spaced = options.spaces and options.values is None  # a list spells its own spaces
        if spaced and SPACE not in outputs:
            raise no_spaces()
        kept = MARKS * options.keeps_punctuation + SPACE * spaced
        # A pattern or a list must account for all that is written.
        units = is_numeric(labels) and options.pattern is None and options.values is None
        self.symbols = symbols = Symbols(outputs, labels, allowed, kept, units)
        self.allowed = AllowedStrings.of(
            options, symbols.characters | symbols.marks, list(symbols.marks)
        )
        self._width = max(_CONSTRAINED_BEAM if self.allowed.constrained else _BEAM, 2 * options.top)
        self._numbers = {text: number for number, text in self.allowed.symbols.items()}
        longest_first = sorted(self._numbers, key=len, reverse=True)
        self._symbol_pattern = re.compile("|".join(map(re.escape, longest_first)))
        self._space = self._numbers.get(SPACE)
        self._specks = np.isin(outputs, _SPECKS).astype(np.float32)

        # A space beside a unit is in the text, though the label has been trimmed of it.
        self._others = np.flatnonzero(symbols.unlabelled | np.equal(outputs, SPACE))
        self._spaced = options.spaces
        self._other_texts = [outputs[at] for at in self._others.tolist()]
        every = [(number, 0) for number in range(1, len(self._others) + 2)]
        self._any_string = Automaton.explore(0, lambda _: every, lambda _: True)

    def decode(self, outputs: Floats) -> Frames:
        """`outputs` are (frames, outputs) probabilities."""
        searched, readable, passed_over = self.symbols.fold(outputs)
        strings: dict[String, float] = defaultdict(float)
        for string, mass in best_strings(searched, self.allowed.automaton, self._width).items():
            if self.allowed.fits(string := self._trimmed(string)):
                strings[string] += mass * passed_over
        fitting = min(sum(strings.values()), readable) if self.allowed.constrained else readable
        # Answers that do not fit are taken as rare, but never as impossible.
        total = constrained_total(fitting, readable - fitting) + 1 - readable
        return Frames(
            outputs,
            searched,
            {string: probability / total for string, probability in strings.items() if string},
            float(np.prod(outputs @ self._specks, dtype=np.float64)),
            float(np.prod(searched[:, CTC_BLANK], dtype=np.float64)),
            min(max(1 / readable - 1, _FITTING * readable / max(fitting, 1e-30)), 1e6),
            passed_over / total,
        )

    def string_of(self, label: str) -> String | None:
        """The symbols that spell a label; None if the network cannot."""
        parts = self._symbol_pattern.findall(label)
        unspelled = "".join(parts).replace(SPACE, "") != label.replace(SPACE, "")
        return None if unspelled else tuple(self._numbers[part] for part in parts)

    def text(self, frames: Frames, label: String) -> str:
        """`label` with the likeliest marks, signs and foreign letters around its characters."""
        others = frames.outputs[:, self._others]
        if others[:, 1:].sum() < _ANY_MORE:
            return self.allowed.spelled(label)
        # Two more symbols take turns at standing for the label's next character.
        owners = best_alignment(frames.searched, np.array(label, np.int64))
        own, first = np.flatnonzero(owners >= 0), others.shape[1]
        probabilities = np.pad(others, ((0, 0), (0, 2)))
        probabilities[:, CTC_BLANK] += np.maximum(1 - others.sum(axis=1), 0)
        probabilities[own] = 0
        probabilities[own, first + owners[own] % 2] = 1
        strings, following = best_strings(probabilities, self._any_string, _TEXT_BEAM), iter(label)
        best = max(strings, key=strings.__getitem__, default=())
        more = [self._other_texts[number] if number < first else None for number in best]
        if set(more) <= {None, SPACE}:
            return self.allowed.spelled(label)
        parts = (self.allowed.symbols[next(following)] if each is None else each for each in more)
        words = "".join(parts).replace(UNREADABLE, "?").split()
        return normal_label((SPACE if self._spaced else "").join(words))

    def characters(
        self, frames: Frames, label: String, boxes: Floats, shape: tuple[int, ...]
    ) -> tuple[Character, ...]:
        """Each of the label's characters, in a picture of this `shape` with these frames' boxes."""
        searched, string = frames.searched, np.array(label, np.int64)
        places = character_frames(searched, string)
        found = np.rint(boxes[places]).astype(np.int64)
        corners = found[:, :2].clip(0, (shape[1] - 1, shape[0] - 1))
        sizes = np.maximum(np.minimum(found[:, 2:], shape[1::-1]) - corners, 1)
        # Among the symbols at its frame: the blank only says that it may lie a frame further on.
        shares = searched[places, string] / (searched[places, UNREAD:].sum(axis=1) + 1e-30)
        each = zip(label, shares.tolist(), np.hstack([corners, sizes]).tolist(), strict=True)
        return tuple(Character(self.allowed.symbols[s], c, tuple(box)) for s, c, box in each)

    def _trimmed(self, string: String) -> String:
        """Without spaces at its ends, or two in a row."""
        if self._space not in string:
            return string
        pairs = zip((self._space, *string), string, strict=False)
        kept = tuple(own for before, own in pairs if not before == own == self._space)
        return kept[:-1] if kept[-1:] == (self._space,) else kept


def no_spaces() -> OcrpipeError:
    """The error for --spaces with a model that cannot see them."""
    return OcrpipeError(
        "this model cannot read spaces. The built-in Latin models can, and those that "
        "'ocrpipe train --field' makes from them"
    )
