"""Where `train --suspects` writes."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocrpipe.cli import console
from ocrpipe.cli.output import keep_a_copy
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_write, check_writable

if TYPE_CHECKING:
    from ocrpipe.pipeline.level import Level, Outcome
    from ocrpipe.tasks.suspects import Suspect

_TABLES, _JOB = (".csv", ".xlsx"), ".db"


def check_destination(path: str, data: Sequence[str], output: str) -> None:
    """Before the training, so that none starts whose suspects could not be kept."""
    from ocrpipe.jobs.suspects import check_takes_suspects

    if not path.lower().endswith((*_TABLES, _JOB)):
        raise OcrpipeError(
            f"--suspects {path}: end the name with .csv or .xlsx for a table, or .db for a job"
        )
    is_job = path.lower().endswith(_JOB)
    if os.path.realpath(path) in map(os.path.realpath, [output] if is_job else [output, *data]):
        raise OcrpipeError(f"--suspects {path}: this command uses that file too; name another")
    if is_job:
        check_takes_suspects(path)
    else:
        check_writable(path)


def save(
    path: str, suspects: "list[Suspect]", outcome: "Outcome", level: "Level", model: str
) -> int:
    """As a job or as a table. `model` is the new model's file. Returns how many are open."""
    if path.lower().endswith(_JOB):
        from ocrpipe.jobs.settings import JobRun
        from ocrpipe.jobs.suspects import write_suspects

        run = JobRun(model, level.options)
        return write_suspects(path, suspects, level.reader(outcome.model), run)
    has_pages = any(each.page for each in suspects)
    header = ["path", "label", "guess", "confidence", *(["page"] if has_pages else [])]
    rows = [_cells(each)[: len(header)] for each in suspects]
    if os.path.realpath(os.path.dirname(path)) != os.path.realpath(os.curdir):
        header, rows = [*header, "working_folder"], [[*row, os.getcwd()] for row in rows]
    (_save_workbook if path.lower().endswith(".xlsx") else _save_csv)(path, header, rows)
    return len(rows)


def describe(path: str, suspects: "list[Suspect]", still_open: int, data: Sequence[str]) -> None:
    """How many there are, and what to do about them."""
    sure = sum(each.answer.status == "accepted" for each in suspects)
    console.say(
        f"Suspects: {len(suspects):,} labels differ from the held-out answer, {sure:,} from one"
        f" that the model would accept. They are in {path}, the likeliest mistakes first."
    )
    if still_open < len(suspects):
        console.say(f"  You have decided {len(suspects) - still_open:,} of them already.")
    if not still_open:
        return
    again = shlex.join(["ocrpipe", "train", *dict.fromkeys([*data, path])])
    if path.lower().endswith(_JOB):
        console.say(f"  Check them with 'ocrpipe review {shlex.quote(path)}', then: {again} ...")
    elif os.path.isfile(suspects[0].path):
        console.say(f"  Correct its column 'label', then: {again} ...")
    else:
        console.say("  To correct images that are no files, give --suspects a job, such as s.db.")


def _cells(suspect: "Suspect") -> list[Any]:
    answer = suspect.answer
    return [suspect.path, suspect.label, answer.label, round(answer.confidence, 4), suspect.page]


def _save_csv(path: str, header: list[str], rows: list[list[Any]]) -> None:
    from ocrpipe.io.spreadsheets.csv_text import csv_line

    lines = (csv_line("" if cell is None else str(cell) for cell in row) for row in [header, *rows])
    content = "".join(line + "\n" for line in lines).encode(errors="surrogateescape")
    if os.path.isfile(path) and Path(path).read_bytes() != content:
        keep_a_copy(path, "earlier", "may hold corrected labels")
    with atomic_write(path) as file:
        file.write(content)


def _save_workbook(path: str, header: list[str], rows: list[list[Any]]) -> None:
    from ocrpipe.io.spreadsheets.workbook import was_edited, write_workbook

    if was_edited(path):
        keep_a_copy(path, "edited", "may hold corrected labels")
    write_workbook(path, header, rows)
