"""Telling a job by the first bytes of its file, so that nothing is ever written over one."""

import os

APPLICATION_ID = 0x4F43524A  # OCRJ
_HEADER, _ID_BYTES = b"SQLite format 3\0", slice(68, 72)


def is_job(path: object) -> bool:
    """Whether this is the path of a job file."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(100)
    except OSError:
        return False
    return head.startswith(_HEADER) and int.from_bytes(head[_ID_BYTES]) == APPLICATION_ID
