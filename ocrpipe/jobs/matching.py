"""Which of the files that a run names are files that the job has, perhaps under other names.

Equal bytes are not enough, since two blank crops have those too. A file must also be shown to be
the same one: by its place, by what the file system says of it, or by the folder that moved with it.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import NamedTuple

from ocrpipe.io.atomic import is_stream
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.locations import digest_of, location_of
from ocrpipe.jobs.queries import results, sources
from ocrpipe.jobs.queries.sources import StoredFile
from ocrpipe.runtime import progress


class NamedFile(NamedTuple):
    """A file of this run. It `is_renamed` if the job had it elsewhere.

    A new one has no id, since it is saved only together with its first page.
    """

    stored: StoredFile
    is_renamed: bool


def register_files(job: JobFile, paths: Iterable[str]) -> list[NamedFile]:
    """Each once, in their order. A file whose place another has taken is no longer current."""
    resolved = lru_cache(maxsize=256)(os.path.realpath)
    folder = os.path.dirname(os.path.realpath(job.path))
    found: dict[bytes, StoredFile] = {}
    for path in progress.track(paths, "Looking at the files"):
        file = described(path, folder, resolved)
        found.setdefault(file.location, file)
    with job.transaction():
        known = sources.all_files(job)
        matches = _Matching(list(found.values()), known, os.fsencode(folder)).matches
        claimed = {each.id for each in matches.values()}
        for file in known:
            if file.is_current and file.id not in claimed and file.location in found:
                sources.save_file(job, file._replace(is_current=False))
        return [_saved(job, file, matches.get(location)) for location, file in found.items()]


def described(
    path: str, folder: str, resolved: Callable[[str], str] = os.path.realpath
) -> StoredFile:
    """The file at `path` as it is now, for a job in `folder`. It has no id."""
    location = location_of(path, resolved)
    try:
        about = os.stat(path)
        inode, modified = f"{about.st_dev}:{about.st_ino}", str(about.st_mtime_ns)
    except (OSError, ValueError):
        inode = modified = ""
    try:
        beside = os.path.relpath(location, os.fsencode(folder))
    except ValueError:  # on another drive
        beside = None
    return StoredFile(None, location, beside, os.fsencode(path), digest_of(path), inode, modified)


def _saved(job: JobFile, file: StoredFile, known: StoredFile | None) -> NamedFile:
    if known is None:
        return NamedFile(file, False)
    if (file := file._replace(id=known.id)) != known:
        sources.save_file(job, file)
    if file.path != known.path:
        for page in sources.pages_of(job, file.id):
            results.mark_outdated(job, page.row_id)
    return NamedFile(file, file.location != known.location)


class _Matching:
    """`matches` has the known file that each found one is, by the found one's location."""

    def __init__(self, found: list[StoredFile], known: list[StoredFile], folder: bytes) -> None:
        self.matches: dict[bytes, StoredFile] = {}
        self._found = [
            each for each in found if each.digest or not is_stream(os.fsdecode(each.path))
        ]
        self._known = sorted(known, key=lambda each: not each.is_current)
        folder_sizes = Counter(_folder(each) for each in known if each.is_current)
        self._pair(lambda file: file.location)
        # Of a file that cannot be read, nothing else is known.
        self._found = [each for each in self._found if each.digest]
        self._pair(lambda file: file.beside)  # the job was moved or copied together with it
        self._pair(lambda file: location_of(file.location))

        self._known = [each for each in self._known if _is_gone(each, folder)]
        self._pair(lambda file: file.inode and (file.inode, file.modified))
        self._pair(lambda file: file.modified and (_name(file), file.modified))  # to another disk
        self._pair(_folder)
        self._pair(lambda file: file.beside and (os.path.dirname(file.beside),))
        self._pair_folders(folder_sizes)
        # Format 1 kept nothing but a file's bytes.
        self._known = [each for each in self._known if each.inode is None]
        self._pair(_name)
        self._pair(lambda _: True)

    def _pair(
        self,
        key: Callable[[StoredFile], Hashable],
        key_of_known: Callable[[StoredFile], Hashable] | None = None,
    ) -> None:
        """Match the files with equal bytes and an equal `key`, unless that is empty."""
        if not self._known:
            return
        waiting = defaultdict(list)
        for file in reversed(self._known):
            waiting[file.digest, (key_of_known or key)(file)].append(file)
        for file in self._found:
            if (own := key(file)) and (same := waiting.get((file.digest, own))):
                self.matches[file.location] = same.pop()
        claimed = {each.id for each in self.matches.values()}
        self._found = [each for each in self._found if each.location not in self.matches]
        digests = {each.digest for each in self._found}
        self._known = [e for e in self._known if e.id not in claimed and e.digest in digests]

    def _pair_folders(self, sizes: Counter[bytes]) -> None:
        """A folder has moved if most of its files, and more than one, are now in another."""
        folders_with = defaultdict(set)
        for file in self._found if self._known else ():
            folders_with[file.digest, _name(file)].add(_folder(file))
        votes = Counter(
            (_folder(file), new)
            for file in self._known
            for new in folders_with.get((file.digest, _name(file)), ())
        )
        moved: dict[bytes, bytes] = {}
        for (old, new), count in votes.most_common():
            if count > max(sizes[old] / 2, 1):
                moved.setdefault(old, new)
        self._pair(
            lambda file: (_folder(file), _name(file)),
            lambda file: (moved.get(_folder(file)), _name(file)),
        )


def _is_gone(file: StoredFile, folder: bytes) -> bool:
    """For a job that was copied to `folder`, the file beside the original job is not its own."""
    if file.beside is None or file.inode is None:
        return digest_of(file.location) != file.digest
    return digest_of(os.path.normpath(os.path.join(folder, file.beside))) != file.digest


def _folder(file: StoredFile) -> bytes:
    return os.path.dirname(file.location)


def _name(file: StoredFile) -> bytes:
    return os.path.basename(file.location)
