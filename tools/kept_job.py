"""Write the jobs that the tests keep for the current format, with the tables that they export.

python -m tools.kept_job

There is one for each kind of row. A job that exists is never made again.
"""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from ocrpipe.cli.app import app
from ocrpipe.jobs.audit import draw_audit
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.schema import FORMAT_VERSION
from tests.cli.kept_inputs import KEPT, WRITERS

_AUDITED = 4


def main() -> None:
    for kind, write_inputs in WRITERS.items():
        kept = KEPT / f"format-{FORMAT_VERSION}-{kind}.db"
        if not kept.exists():
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                _make(kept, write_inputs())


def _make(kept: Path, arguments: list[str]) -> None:
    """The CSV file and the workbook are exported before anything is decided."""
    _run("recognize", *arguments, "--into", "job.db")
    for suffix in (".csv", ".xlsx"):
        _run("export", "job.db", "-o", kept.with_suffix(suffix))
    with open_job("job.db") as job:
        _decide(job)
        _forget_the_folder(job)
    kept.with_suffix(".jsonl").write_text(_run("export", "job.db", "--format", "jsonl"))
    shutil.copy("job.db", kept)


def _decide(job: JobFile) -> None:
    """Confirm an audit but for its first answer, undo one decision, and dispute another."""
    draw_audit(job, _AUDITED)
    with job.transaction():
        log = DecisionLog(job, "review")
        for count, (number, _) in enumerate(answers.find(job, "audit", "page", None, "", False)):
            answer = log.answer(number)
            log.decide(answer, answer.label if count else "=7")
        to_check = answers.find(job, "check", "page", None, "", True)
        still_open = [number for number, is_open in to_check if is_open]
        first, last = still_open[0], still_open[-1]
        log.undo(log.decide(log.answer(first), ""))
        log.decide(log.answer(last), "")
        log.dispute(log.answer(last), "1")


def _forget_the_folder(job: JobFile) -> None:
    """As if its files had been in /scans."""
    run = job.setting("run")
    job.set("run", run | {"form": run["form"] and [run["form"][0], f"/scans/{run['form'][0]}"]})
    for number, path in job.execute("SELECT id, path FROM files").fetchall():
        job.execute("UPDATE files SET location = ? WHERE id = ?", (b"/scans/" + path, number))
    job.execute("UPDATE exports SET location = CAST('/scans/' || id AS BLOB)")
    job.execute("VACUUM")


def _run(*arguments: str | Path) -> str:
    return CliRunner().invoke(app, list(map(os.fspath, arguments)), catch_exceptions=False).stdout


if __name__ == "__main__":
    main()
