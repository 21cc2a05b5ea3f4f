"""Where a job's rows come from: files, their pages, and the contents of those."""

from typing import Any, NamedTuple

from ocrpipe.jobs.connection import JobFile


class StoredFile(NamedTuple):
    """One file with one content. It is no longer current once another has taken its place.

    Attributes
    ----------
    location : its whole path.
    beside : its path from the job's folder, for when both are moved or copied.
    path : as the user gave it.
    inode, modified : what tells it from an identical file; None if they are not known.
    """

    id: int | None
    location: bytes
    beside: bytes | None
    path: bytes
    digest: bytes
    inode: str | None
    modified: str | None
    is_current: bool = True


class StoredContent(NamedTuple):
    """Pixels with this `digest`, and their `reading` as JSON, by the `reader` of that key."""

    id: int
    digest: bytes
    reader: str
    reading: str
    error: str


class StoredPage(NamedTuple):
    """The page of this `number` in a file, which is 0 if that has only one.

    `position` orders the table. A page that was replaced is no longer current, and has no row.
    """

    id: int
    file_id: int | None
    number: int
    content_id: int
    position: int
    row_id: int | None
    is_current: bool


# Files


def all_files(job: JobFile) -> list[StoredFile]:
    """In the order of their coming in."""
    return list(map(StoredFile._make, job.execute("SELECT * FROM files")))


def file(job: JobFile, file_id: int | None) -> StoredFile:
    """The file of this id."""
    return StoredFile._make(job.execute("SELECT * FROM files WHERE id = ?", (file_id,)).fetchone())


def file_like(job: JobFile, file: StoredFile) -> StoredFile | None:
    """The current one at the same location."""
    query = "SELECT * FROM files WHERE location = ? AND is_current"
    return next(map(StoredFile._make, job.execute(query, (file.location,)).fetchall()), None)


def save_file(job: JobFile, file: StoredFile) -> StoredFile:
    """Returns it with its id, which is a new one if it had none."""
    cursor = job.execute("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?)", file)
    return file._replace(id=cursor.lastrowid)


# Contents


def content(job: JobFile, content_id: int) -> StoredContent:
    """The content of this id."""
    found = job.execute("SELECT * FROM contents WHERE id = ?", (content_id,)).fetchone()
    return StoredContent._make(found)


def content_with(job: JobFile, digest: bytes) -> int | None:
    """The id of the content with these pixels."""
    return job.value("SELECT id FROM contents WHERE digest = ?", digest)


def digests_read_by(job: JobFile, reader: str) -> frozenset[bytes]:
    """Those of all contents that need not be read again."""
    rows = job.execute("SELECT digest FROM contents WHERE reader = ?", (reader,))
    return frozenset(digest for (digest,) in rows)


def contents_read_from(job: JobFile, file_digest: bytes, reader: str) -> dict[int, int]:
    """The ids of what `reader` has read in the first file with these bytes, by page number."""
    query = """
        SELECT number, contents.id FROM pages JOIN contents ON contents.id = content_id
        WHERE file_id = (SELECT id FROM files WHERE digest = ? ORDER BY id LIMIT 1)
        AND reader = ? AND error = ''"""
    return dict(job.execute(query, (file_digest, reader)).fetchall())


def add_content(job: JobFile, digest: bytes) -> int:
    """One that has no reading yet. Returns its id."""
    query = "INSERT INTO contents VALUES (NULL, ?, '', '', '')"
    return job.execute(query, (digest,)).lastrowid or 0


def set_reading(job: JobFile, content_id: int, reader: str, reading: str, error: str = "") -> None:
    """In place of any earlier one."""
    query = "UPDATE contents SET reader = ?, reading = ?, error = ? WHERE id = ?"
    job.execute(query, (reader, reading, error, content_id))


def picture(job: JobFile, content_id: int) -> bytes:
    """The encoded picture of a content; empty if it has none."""
    return job.value("SELECT content FROM pictures WHERE content_id = ?", content_id) or b""


def set_picture(job: JobFile, content_id: int, picture: bytes) -> None:
    """In place of any earlier one."""
    job.execute("INSERT OR REPLACE INTO pictures VALUES (?, ?)", (content_id, picture))


# Pages


def page(job: JobFile, page_id: int) -> StoredPage | None:
    """The page of this id."""
    return next(iter(_pages(job, "id = ?", page_id)), None)


def page_at(job: JobFile, file_id: int | None, number: int) -> StoredPage | None:
    """One page of a file."""
    return next(iter(_pages(job, "file_id = ? AND number = ?", file_id, number)), None)


def pages_of(job: JobFile, file_id: int | None) -> list[StoredPage]:
    """All pages of a file."""
    return _pages(job, "file_id = ?", file_id)


def pages_with(job: JobFile, content_id: int, most: int) -> list[StoredPage]:
    """The first pages that have this content."""
    return _pages(job, "content_id = ? ORDER BY position LIMIT ?", content_id, most)


def pages_in_row(job: JobFile, row_id: int) -> list[StoredPage]:
    """In the order of their scanning."""
    return _pages(job, "row_id = ? ORDER BY position, id", row_id)


def pages_with_a_row(job: JobFile) -> list[StoredPage]:
    """All current ones but separators."""
    return _pages(job, "row_id IS NOT NULL")


def pages_without_a_row(job: JobFile) -> list[StoredPage]:
    """Separators, and pages that wait for their documents to be known."""
    return _pages(job, "row_id IS NULL AND is_current ORDER BY position, id")


def pages_to_replace(job: JobFile) -> list[StoredPage]:
    """The current pages of files that are no longer current."""
    return _pages(job, "is_current AND file_id IN (SELECT id FROM files WHERE NOT is_current)")


def neighbour(job: JobFile, page: StoredPage, is_later: bool) -> StoredPage | None:
    """The current page that came in just after this one, or just before it."""
    side, order = (">", "ASC") if is_later else ("<", "DESC")
    condition = f"position {side} ? AND is_current ORDER BY position {order} LIMIT 1"
    return next(iter(_pages(job, condition, page.position)), None)


def outdated_pages(job: JobFile, reading_key: str) -> list[int]:
    """The ids of those that another reader has read."""
    query = """
        SELECT pages.id FROM pages JOIN contents ON contents.id = content_id
        WHERE is_current AND reader != ? ORDER BY position"""
    return [page_id for (page_id,) in job.execute(query, (reading_key,))]


def last_page_id(job: JobFile) -> int:
    """Pages are never deleted, so every later one has a higher id."""
    return job.value("SELECT ifnull(max(id), 0) FROM pages")


def add_page(
    job: JobFile, file_id: int | None, number: int, content_id: int, position: int | None = None
) -> StoredPage:
    """Without a `position`, it comes last."""
    page_id = last_page_id(job) + 1
    page = StoredPage(page_id, file_id, number, content_id, position or page_id, None, True)
    save_page(job, page)
    return page


def save_page(job: JobFile, page: StoredPage) -> None:
    """In place of the one with its id."""
    job.execute("INSERT OR REPLACE INTO pages VALUES (?, ?, ?, ?, ?, ?, ?)", page)


def _pages(job: JobFile, condition: str, *parameters: Any) -> list[StoredPage]:
    rows = job.execute(f"SELECT * FROM pages WHERE {condition}", parameters)
    return list(map(StoredPage._make, rows))
