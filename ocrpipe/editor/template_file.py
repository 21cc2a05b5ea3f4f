"""A template's file while it is edited, and the work on it that has not been saved."""

import hashlib
import json
import os
from contextlib import suppress
from typing import Any, NamedTuple

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.template.file import MOST_BYTES
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.text import decode_unicode, read_bytes


class Version(NamedTuple):
    """The `text` with its own line breaks, and a `checksum`. Both are empty if there is no file."""

    text: str
    checksum: str


class TemplateFile:
    """Unsaved work lies in a hidden file beside it, so it outlives the server and the browser."""

    def __init__(self, path: str) -> None:
        self.path = path
        folder, name = os.path.split(path)
        self._unsaved = os.path.join(folder, f".{name}.unsaved")

    def read(self) -> Version:
        if not (content := self._content()):
            return Version("", "")
        return Version(decode_unicode(content), hashlib.sha256(content).hexdigest())

    def write(self, text: str, seen: str) -> str:
        """In the file's own encoding, if its checksum is still `seen`. Returns the new one."""
        content = self._content()
        if content and hashlib.sha256(content).hexdigest() != seen:
            raise OcrpipeError(
                f"{self.path} was changed by another program or tab, so it is not overwritten."
                " Copy your changes from under 'YAML', and load this page again"
            )
        if not content or text != decode_unicode(content):
            with atomic_write(self.path) as file:
                file.write(text.encode(json.detect_encoding(content), "backslashreplace"))
        return self.read().checksum

    def unsaved(self) -> dict[str, Any] | None:
        """What `keep` was last given."""
        with suppress(OcrpipeError, ValueError, TypeError):
            return dict(json.loads(read_bytes(self._unsaved, 4 * MOST_BYTES)))
        return None

    def keep(self, work: dict[str, Any] | None) -> None:
        """None says that there is none left."""
        if work is None:
            with suppress(FileNotFoundError):
                os.remove(self._unsaved)
            return
        with atomic_write(self._unsaved) as file:
            file.write(json.dumps(work).encode())

    def _content(self) -> bytes:
        return read_bytes(self.path, MOST_BYTES) if os.path.exists(self.path) else b""
