"""The random numbers by which a job samples its answers."""

import hashlib

from ocrpipe.jobs.audit import round_of
from ocrpipe.jobs.connection import JobFile


class Draws:
    """Each is a number from 0 to 1, and the same whenever its page is read again."""

    def __init__(self, job: JobFile) -> None:
        self._salt, self.round = job.setting("salt"), round_of(job)

    def lasting(self, page_id: int, field_id: int) -> float:
        """One that never changes. The audit's first round uses it too."""
        return self._of(0, page_id, field_id)

    def of_this_round(self, page_id: int, field_id: int) -> float:
        """For the audit's later rounds."""
        return self._of(self.round.number, page_id, field_id)

    def _of(self, *numbers: int) -> float:
        return (
            int.from_bytes(hashlib.sha256(f"{self._salt} {numbers}".encode()).digest()[:6]) / 2**48
        )
