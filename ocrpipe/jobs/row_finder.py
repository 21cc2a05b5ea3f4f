"""Finding a job's row by the path and the page that a table gives, where that has no keys."""

import os
import unicodedata
from collections import defaultdict

from ocrpipe.errors import DataError
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.text import printable
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.locations import digest_of, location_of
from ocrpipe.jobs.queries import sources
from ocrpipe.jobs.queries.sources import StoredFile
from ocrpipe.rows import title_of


class RowFinder:
    """It refuses a path that could mean more than one row."""

    def __init__(self, job: JobFile) -> None:
        self._job, files = job, sources.all_files(job)
        self._replaced = {each.location for each in files if not each.is_current}
        self._by_name: dict[str, list[StoredFile]] = defaultdict(list)
        for file in files:
            name = os.path.basename(os.fsdecode(file.path))
            for spelling in {_plain(name), _plain(printable(name))} if file.is_current else ():
                self._by_name[spelling.rpartition("/")[2]].append(file)

    def knows(self, path: str) -> bool:
        """Whether the job has a file of this name."""
        return _plain(path).rpartition("/")[2] in self._by_name

    def row_of(self, cell: str, page: str, folder: str, is_an_export: bool) -> int:
        """Relative paths may start from `folder`. An export has them as the job was given them."""
        page = page.removesuffix(".0")
        if page and not (page.isdecimal() and len(page) < 10):
            raise DataError(f"page '{page}' is not a number from 1 up")
        title = title_of(printable(cell), int(page or 0))
        for path in dict.fromkeys([text_of_cell(cell), text_of_cell(cell.strip())]):
            files = self._files_at(path, folder, is_an_export)
            if len(files) > 1:
                raise DataError(f"{self._job.path} has {len(files):,} files that could be {title}")
            if is_an_export and files and files[0].location in self._replaced:
                raise DataError(
                    f"{title} was replaced by another picture, so this may be the old one's"
                )
            for file in files:
                for number in (1, 0) if page == "1" else [int(page or 0)]:
                    if (found := sources.page_at(self._job, file.id, number)) and found.row_id:
                        return found.row_id
        raise DataError(f"{self._job.path} has no row for {title}")

    def _files_at(self, path: str, folder: str, is_an_export: bool) -> list[StoredFile]:
        plain = _plain(path)
        namesakes = self._by_name.get(plain.rpartition("/")[2], [])
        given = [each for each in namesakes if plain in _spellings(each.path)]
        if is_an_export and given:
            return given
        meant = [
            os.path.join(base, name)
            for base in (folder, "")
            for name in (path, path.replace("\\", "/"))
        ]
        for name in meant if "\0" not in path else ():
            location = location_of(name)
            if there := [each for each in namesakes if each.location == location]:
                return there
            if os.path.isfile(name):  # it may be a copy, or else is a stranger to the job
                digest = digest_of(name)
                return [each for each in given or namesakes if each.digest == digest]
        ending = [
            e for e in namesakes if any(s.endswith(f"/{plain}") for s in _spellings(e.location))
        ]
        return (
            given
            or ending
            or [
                e
                for e in namesakes
                if any(plain.endswith(f"/{s}") for s in _spellings(e.path) if "/" in s)
            ]
        )


def _spellings(path: bytes) -> set[str]:
    """A workbook spells out the bytes of a name that are no text."""
    name = os.fsdecode(path)
    return {_plain(name), _plain(printable(name))}


def _plain(path: str) -> str:
    """The same on every system, and in either Unicode form."""
    return unicodedata.normalize(
        "NFC", os.path.normpath(path.replace("\\", "/")).replace("\\", "/")
    )
