"""What one reader makes of one field: its own best labels, and a probability for any other."""

from collections.abc import Callable

import numpy as np

from ocrpipe.fields.decoder import Decoder, String
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.passes import LinePass
from ocrpipe.reject.fusion import mixture
from ocrpipe.rows import Character, Guess


class Hypotheses:
    """Those of a reader that knows only its own guesses."""

    def __init__(self, decoding: Decoding) -> None:
        self.decoding = decoding

    def probability(self, label: str) -> float:
        """That this is the field's label, before any calibration."""
        return sum(guess.confidence for guess in self.decoding.guesses if guess.label == label)

    def described(self, label: str) -> tuple[str, tuple[Character, ...]]:
        """The field's text and characters, if this is its label."""
        is_own = label == self.decoding.label
        return (self.decoding.text, self.decoding.characters) if is_own else (label, ())


class LineHypotheses(Hypotheses):
    """The mixture of a CTC network's `passes` over a picture of this `shape`.

    `reconsidered` may change the labels' probabilities before the `top` ones are taken.
    """

    def __init__(
        self,
        decoder: Decoder,
        passes: list[LinePass],
        weights: list[float],
        shape: tuple[int, ...],
        top: int,
        reconsidered: Callable[[dict[String, float]], dict[String, float]] = dict,
    ) -> None:
        self._decoder, self.passes, self._weights, self._shape = decoder, passes, weights, shape
        every = [each.frames for each in passes]
        found = mixture([each.strings for each in every], weights)
        empty, unlabelled = np.dot(
            weights, [(each.empty, each.unlabelled) for each in every]
        ).tolist()
        if empty > 0.5 or unlabelled > 0.5 or not found:
            super().__init__(Decoding(text=decoder.text(every[-1], ()), empty=empty))
            return
        found = reconsidered(found)
        ranked = sorted(found, key=found.__getitem__, reverse=True)[:top]
        guesses = [Guess(decoder.allowed.spelled(each), min(found[each], 1.0)) for each in ranked]
        super().__init__(Decoding(guesses, every[-1].novelty, *self._described(ranked[0]), empty))

    def probability(self, label: str) -> float:
        if known := super().probability(label):
            return known
        if (string := self._decoder.string_of(label)) is None:
            return 0.0
        return float(
            np.dot(self._weights, [each.frames.probability(string) for each in self.passes])
        )

    def described(self, label: str) -> tuple[str, tuple[Character, ...]]:
        string = None if label == self.decoding.label else self._decoder.string_of(label)
        return self._described(string) if string else super().described(label)

    def _described(self, string: String) -> tuple[str, tuple[Character, ...]]:
        """The text that most of the passes agree on, and the boxes of the best suited one."""
        weighed = list(zip(self.passes, self._weights, strict=True))[::-1]
        having = [each for each in weighed if string in each[0].frames.strings] or weighed[:1]
        votes = mixture(
            [{self._decoder.text(each.frames, string): 1.0} for each, _ in having],
            [weight for _, weight in having],
        )
        _, boxes, frames = having[0][0]
        characters = self._decoder.characters(frames, string, boxes, self._shape)
        return max(votes, key=votes.__getitem__), characters
