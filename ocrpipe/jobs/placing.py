"""Which of a job's pages lies at a place in a file, now that its pixels are known."""

import os
from collections import defaultdict

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.matching import NamedFile
from ocrpipe.jobs.queries import answers, results, sources
from ocrpipe.jobs.queries.sources import StoredFile, StoredPage
from ocrpipe.rows import title_of

_MOST_COPIES_TRIED = 20


class PagePlacer:
    """A page keeps its id, and so its decisions, when its file is saved again, split or joined."""

    def __init__(self, job: JobFile) -> None:
        self._job = job
        self._to_replace: dict[bytes, list[StoredPage]] = defaultdict(list)
        for page in sources.pages_to_replace(job):
            self._to_replace[sources.file(job, page.file_id).location].append(page)
        self.has_pages_to_replace = bool(self._to_replace)
        self._last_old_page = sources.last_page_id(job)

    def place(self, file: NamedFile, number: int, content_id: int) -> tuple[StoredPage, str]:
        """The saved page, and whether it is "new", "changed", "renamed" or "unchanged"."""
        job, file_id = self._job, file.stored.id
        if old := sources.page_at(job, file_id, number):
            change = "renamed" if file.is_renamed else "unchanged" if old.is_current else "changed"
        elif old := self._same_page_elsewhere(file.stored, number, content_id):
            is_in_place = (
                sources.file(job, old.file_id).location == file.stored.location
                if old.file_id
                else False
            )
            change = "unchanged" if is_in_place and old.is_current else "renamed"
        else:
            # It takes the position in the table of the page whose place it has taken.
            former = self._to_replace.get(file.stored.location, [])
            position = next((each.position for each in former if each.number == number), None)
            new = sources.add_page(job, file_id, number, content_id, position)
            return new, "changed" if position else "new"
        page = old._replace(file_id=file_id, number=number, content_id=content_id, is_current=True)
        if page != old:
            sources.save_page(job, page)
            results.mark_outdated(job, page.row_id)
        return page, change

    def retire_replaced_pages(self) -> list[str]:
        """Remove what changed files no longer hold. Returns the titles of pages with decisions."""
        job, titles = self._job, []
        for page in sources.pages_to_replace(job):
            own = (each for each in answers.in_row(job, page.row_id) if each.page_id == page.id)
            if any(each.decided is not None for each in own):
                path = os.fsdecode(sources.file(job, page.file_id).path)
                titles.append(title_of(path, page.number))
            results.remove_row(job, page.row_id)
            sources.save_page(job, page._replace(row_id=None, is_current=False))
        return titles

    def _same_page_elsewhere(
        self, file: StoredFile, number: int, content_id: int
    ) -> StoredPage | None:
        """One with these pixels that this file held before, or a file beside it that is gone."""
        job = self._job
        former = (
            each
            for each in self._to_replace.get(file.location, [])
            if each.content_id == content_id
        )
        for page in sorted(former, key=lambda each: each.number != number):
            if (now := sources.page(job, page.id)) and now.file_id == page.file_id:
                return now
        copies = (
            sources.pages_with(job, content_id, _MOST_COPIES_TRIED) if self._last_old_page else []
        )
        for page in copies:
            if page.id > self._last_old_page or page.file_id == file.id:
                continue
            if page.file_id is None:  # format 1 did not keep where a replaced page had been
                return page
            old = sources.file(job, page.file_id)
            is_beside = os.path.dirname(old.location) == os.path.dirname(file.location)
            if is_beside and not (old.is_current and os.path.exists(old.location)):
                return page
        return None
