"""From a job of format 1 to format 2. No other module knows the tables of format 1.

There, a "page" was what is now a content, and a "place" what is now a page. A decision hung on a
content, and so held for every copy of it. Each copy now gets the decision for itself.
"""

import json
import os

from ocrpipe.jobs.audit import start_round
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import with_decision
from ocrpipe.jobs.doubts import with_doubts
from ocrpipe.jobs.draws import Draws
from ocrpipe.jobs.fields import fields_in
from ocrpipe.jobs.queries import answers, history, results, sources
from ocrpipe.jobs.queries.answers import StoredAnswer
from ocrpipe.jobs.queries.sources import StoredFile, StoredPage
from ocrpipe.jobs.schema import FORMAT_VERSION, NEW_IN_FORMAT_2

_REPLACED_TABLES = ("pages", "places", "results", "answers", "decisions", "exports")


def migrate(job: JobFile) -> None:
    """In one transaction, so that a kill leaves the job whole in one format or the other."""
    with job.transaction():
        if job.value("PRAGMA user_version") == FORMAT_VERSION:  # another run was first
            return
        for table in _REPLACED_TABLES:
            job.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
        job.execute("ALTER TABLE pictures RENAME COLUMN page_id TO content_id")
        for statement in NEW_IN_FORMAT_2:
            job.execute(statement)
        with job.parsing():
            _copy_contents_and_rows(job)
            _copy_files_and_pages(job)
            _keep_replaced_pages(job)
            _copy_decisions_and_exports(job)
            _carry_the_audit_over(job)
            _copy_answers(job)
        for table in _REPLACED_TABLES:
            job.execute(f"DROP TABLE old_{table}")
        job.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _copy_contents_and_rows(job: JobFile) -> None:
    has_a_picture = "EXISTS (SELECT 1 FROM pictures WHERE content_id = id)"
    query = f"SELECT *, {has_a_picture} FROM old_pages"
    job.executemany(
        "INSERT INTO contents VALUES (?, ?, ?, ?, ?)",
        ((*old, "" if is_read else "unreadable") for *old, is_read in job.execute(query)),
    )
    for row_id, reader, _, title, record, likeness, flag, note in job.execute(
        "SELECT * FROM old_results"
    ):
        is_error = '"status": "error"' in record and json.loads(record)["status"] == "error"
        error = json.loads(record)["reason"].encode(errors="replace").decode() if is_error else ""
        row = results.StoredRow(
            row_id, row_id, reader, "", title, likeness, flag, note, error, record
        )
        results.save_row(job, row, [])


def _copy_files_and_pages(job: JobFile) -> None:
    file = StoredFile(None, b"", None, b"", b"", None, None)
    places = job.execute("SELECT * FROM old_places ORDER BY file, file_digest")
    for page_id, location, number, path, digest, content_id, row_id in places:
        if (location, digest) != (file.location, file.digest):
            # Format 1 looked for a moved file by its path from the job's folder.
            beside = None if os.path.isabs(path) else os.path.normpath(path)
            file = sources.save_file(
                job, StoredFile(None, location, beside, path, digest, None, None)
            )
        sources.save_page(
            job, StoredPage(page_id, file.id, number, content_id, page_id, row_id, True)
        )


def _keep_replaced_pages(job: JobFile) -> None:
    """A content with no place was replaced. Ids rise in the order of arrival, which shows where."""
    query = "SELECT id FROM contents WHERE id NOT IN (SELECT content_id FROM pages)"
    replaced = {content_id for (content_id,) in job.execute(query)}
    in_order = job.execute("SELECT id FROM pages ORDER BY id").fetchall() if replaced else []
    former: dict[int, StoredPage] = {}
    expected = 1
    for page in filter(None, (sources.page(job, page_id) for (page_id,) in in_order)):
        if page.content_id != expected and expected in replaced:
            former[expected] = page
        if page.content_id == expected or expected in replaced:
            expected += 1
    for content_id in sorted(replaced):
        kept = sources.add_page(job, None, 0, content_id)._replace(is_current=False)
        sources.save_page(job, kept)
        if content_id in former:
            file = sources.file(job, former[content_id].file_id)
            sources.save_file(job, file._replace(id=None, digest=b"?", is_current=False))


def _copy_decisions_and_exports(job: JobFile) -> None:
    # The old id goes into `client`, by which the exports find their last decisions.
    job.execute("""
        INSERT INTO decisions (page_id, field_id, label, insists, source, client, at)
        SELECT pages.id, field_id, label, insists, source, old.id, at
        FROM old_decisions AS old JOIN pages ON content_id = old.page_id
        WHERE field_id != 0 OR row_id IN (SELECT row_id FROM old_answers WHERE field_id = 0)
        ORDER BY old.id, pages.id""")
    job.execute("""
        INSERT INTO exports SELECT id, name, NULL, (
            SELECT ifnull(max(id), 0) FROM decisions WHERE CAST(client AS INTEGER) <= last_decision)
        FROM old_exports""")


def _carry_the_audit_over(job: JobFile) -> None:
    """Labels that have changed show another model, which may have learned from the audit."""
    job.set("audit_reach", job.setting("audit", 0))
    was_read_again = bool(job.value("SELECT 1 FROM old_answers WHERE earlier != '[]'"))
    job.set("was_read_again", was_read_again)
    model = (job.setting("run") or {}).get("model") or []
    is_a_file = len(model) > 1  # a built-in model has only its name
    if is_a_file and history.last_decision_id(job) and (was_read_again or _is_newer(job, model)):
        start_round(job, "")


def _is_newer(job: JobFile, ways: list[str]) -> bool:
    """Whether the model's file was written after the first decision."""
    first = job.value("SELECT CAST(strftime('%s', min(at)) AS INTEGER) FROM decisions")
    paths = os.path.join(os.path.dirname(job.path), ways[0]), ways[1]
    return any(os.path.getmtime(path) > first for path in filter(os.path.isfile, paths))


def _copy_answers(job: JobFile) -> None:
    fields, draws, last = fields_in(job), Draws(job), None
    while rows := results.rows_after(job, last, 1000):
        last = rows[-1]
        for row in rows:
            pages = {each.content_id: each.id for each in sources.pages_in_row(job, row.id or 0)}
            new = []
            for old in job.execute(
                "SELECT * FROM old_answers WHERE row_id = ?", (row.id,)
            ).fetchall():
                number, row_id, field_id, content_id, label, reason, _, draw, decided, *texts = old
                page_id = pages.get(content_id, row_id)
                audit_draw = draw
                if draws.round.number and draw is not None:
                    audit_draw = (
                        None if decided is not None else draws.of_this_round(page_id, field_id)
                    )
                answer = StoredAnswer(
                    number, row_id, field_id, page_id, label, reason, draw, audit_draw, *texts
                )
                entries = history.decisions_on(job, page_id, field_id)
                if entries and field_id in fields:
                    answer = with_decision(answer, entries[-1], fields[field_id].rules)
                new.append(answer._replace(decided=decided))
            answers.save(job, with_doubts(new, fields))
