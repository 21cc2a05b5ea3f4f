"""Whether an export may take the place of a file."""

import os
import shlex

from ocrpipe.errors import OcrpipeError, listed
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.exported_rows import RowKeys
from ocrpipe.jobs.locations import digest_of, location_of
from ocrpipe.jobs.queries import history


def is_unknown_to(job: JobFile, path: str) -> bool:
    """Whether a file lies there that the job neither wrote nor took in. An edited export raises."""
    if not (os.path.isfile(path) and os.path.getsize(path)) or history.holds_all_of(
        job, digest_of(path)
    ):
        return False
    from ocrpipe.io.spreadsheets.workbook import additions_to, was_edited
    from ocrpipe.jobs.importing import has_edits

    with open(path, "rb") as file:
        head = file.read(1 << 20)
    if head.startswith(b"PK"):
        if not was_edited(path):
            return False
    else:
        was_exported = history.was_exported_to(
            job, location_of(path), os.fsencode(os.path.basename(path))
        )
        if not (was_exported or RowKeys(job).knows_any_in(head)) or head.startswith((b"[", b"{")):
            return True
        if not has_edits(job, path):
            return False
    refusal = f"{path} was edited since it was written, so it is not overwritten."
    if additions := additions_to(path):
        raise OcrpipeError(
            f"{refusal} A job cannot hold {listed(additions, 3, '')}; export under another name"
        )
    command = shlex.join(["ocrpipe", "review", job.path, "--import", path])
    raise OcrpipeError(
        f"{refusal} Take all its edits in with '{command}', or export under another name"
    )
