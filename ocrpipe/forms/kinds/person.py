"""A box of free writing, which is set aside for a person to type."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ocrpipe.forms.kinds.base import Piece
from ocrpipe.forms.kinds.presence import Presence
from ocrpipe.reject.fusion import Posterior


@dataclass(frozen=True, kw_only=True, eq=False)
class ForAPerson(Presence):
    """`kind: person`, as for a comment. Its only answer of its own is that it is empty."""

    kind: ClassVar = "person"

    def read(self, piece: Piece, loaded: Any) -> Posterior:
        return Posterior({"": 1 - piece.slots})

    def objection(self, posterior: Posterior) -> str:
        return "person" if posterior.confidence < 0.5 else ""

    def fault_in(self, truth: str) -> str:
        return ""

    def spelled(self, truth: str) -> str:
        return truth

    @property
    def choices(self) -> tuple[str, ...]:
        return ()
