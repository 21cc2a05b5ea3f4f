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
from ocrpipe.jobs import answers
from ocrpipe.jobs.audit import widen_audit
from ocrpipe.jobs.file import FORMAT_VERSION, Job, open_job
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


def _decide(job: Job) -> None:
    """Confirm an audit but for its first answer, and take one further decision back."""
    widen_audit(job, _AUDITED)
    with job.transaction():
        for count, (number, _) in enumerate(answers.find(job, "audit")):
            answer = answers.answer_in(job, number)
            answers.record(job, answer, answer.label if count else "=7", True, "review")
        still_open = [number for number, is_decided in answers.find(job, "check") if not is_decided]
        for label in ("", None):
            answers.record(job, answers.answer_in(job, still_open[0]), label, True, "review")
        answers.record(job, answers.answer_in(job, still_open[-1]), "", True, "review")


def _forget_the_folder(job: Job) -> None:
    """As if its files had been in /scans."""
    run = job.setting("run")
    job.set("run", run | {"form": run["form"] and [run["form"][0], f"/scans/{run['form'][0]}"]})
    for number, path in job.execute("SELECT id, path FROM places").fetchall():
        job.execute("UPDATE places SET file = ? WHERE id = ?", (b"/scans/" + path, number))
    job.execute("VACUUM")


def _run(*arguments: str | Path) -> str:
    return CliRunner().invoke(app, list(map(os.fspath, arguments)), catch_exceptions=False).stdout


if __name__ == "__main__":
    main()
