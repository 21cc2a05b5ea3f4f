"""Giving a class another name, in the decisions and in the guesses, and taking that back."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.queries import answers
from ocrpipe.labelling.guesses import Guesses
from ocrpipe.labelling.pile import Pile
from ocrpipe.labelling.proof import Proof
from ocrpipe.labelling.saving import relabel_guesses
from ocrpipe.runtime.arrays import Ints


@dataclass(frozen=True)
class Renaming:
    """What was changed, which tells two merged classes apart again.

    `entries` are those of the log, `saved` the places of the job's guesses, and `in_proof` the
    positions among those of the `proof`. `guesses` are the learner's, as they were before.
    """

    old: str
    new: str
    entries: list[int]
    saved: Ints
    proof: Proof | None
    in_proof: Ints
    guesses: Guesses

    @classmethod
    def made(
        cls,
        job: JobFile,
        pile: Pile,
        names: tuple[str, str],
        client: str,
        proof: Proof | None,
        guesses: Guesses,
    ) -> Self:
        """From the first of the `names` to the second. It needs a transaction."""
        (old, new), log = names, DecisionLog(job, "rename", client)
        if not (named := [each for each in answers.decided(job) if each.decided == old]):
            raise OcrpipeError(f"Nothing is labelled {old} yet, so correct a page of it first.")
        try:
            new = log.label_for(named[0], new)
        except ValueError as error:
            raise OcrpipeError(f"Not renamed: {error}.") from None
        entries = [log.decide(each, new) for each in named]
        saved = relabel_guesses(job, pile, np.arange(len(pile)), old, new)
        in_proof = np.flatnonzero(proof.labels == old if proof else [])
        if proof:
            proof.labels[in_proof] = new
        return cls(old, new, entries, saved, proof, in_proof, guesses)

    def restore_guesses(self, job: JobFile, pile: Pile) -> None:
        """Those of the job and of the proof. It needs a transaction."""
        relabel_guesses(job, pile, self.saved, self.new, self.old)
        if self.proof:
            self.proof.labels[self.in_proof] = self.old
