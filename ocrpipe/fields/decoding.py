"""One reader's answer for one field, before a rule accepts or rejects it."""

from collections.abc import Sequence
from typing import NamedTuple

from ocrpipe.rows import Character, Guess


class Decoding(NamedTuple):
    """`guesses` come best first; there are none if nothing fits.

    `empty` is the probability that nothing is written.
    """

    guesses: Sequence[Guess] = ()
    novelty: float = 2.0
    text: str = ""
    characters: tuple[Character, ...] = ()
    empty: float = 0.0

    @property
    def blank(self) -> bool:
        return self.empty > 0.5

    @property
    def label(self) -> str:
        return self.guesses[0].label if self.guesses else ""

    @property
    def confidence(self) -> float:
        """Of the best guess, or of a blank field's being so."""
        return self.guesses[0].confidence if self.guesses else self.empty * self.blank
