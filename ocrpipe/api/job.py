"""A job, as a Python program holds it."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from ocrpipe.api.recognizer import Location, Polarity, Rate
from ocrpipe.errors import OcrpipeError, counted, listed, warn
from ocrpipe.io.images.discover import some_images
from ocrpipe.jobs.adding import job_reader
from ocrpipe.jobs.audit import statement_of
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.crops import export_crops
from ocrpipe.jobs.export import export_keeping_edits
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers, results
from ocrpipe.jobs.reading import ENDED_PROOF, update
from ocrpipe.jobs.settings import JobRun
from ocrpipe.labelling.pages import AnswerPage, BrokenRule, Verdict
from ocrpipe.labelling.session import Session
from ocrpipe.pipeline.options import RecognitionOptions, Values, valid_answers
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import title_of
from ocrpipe.runtime.parallel import using_cores

_FORMATS = ("xlsx", "csv", "json", "jsonl")


@dataclass(frozen=True)
class BatchAnswer:
    """One answer to decide.

    Attributes
    ----------
    path, page : its row's, as the table has them. `page` is None unless the file has several.
    field : its name in the form; None for an image of a character or of a field.
    label : the guess; None while there is none, and for an image that seems to be no character.
    """

    path: str
    page: int | None
    field: str | None
    label: str | None


class Batch:
    """Up to 60 `answers`, as one page of `ocrpipe label` shows them."""

    def __init__(self, session: Session, page: AnswerPage) -> None:
        self._session, self._items, self._is_decided = session, page.items, False
        with open_job(session.path) as job:
            self.answers: Sequence[BatchAnswer] = _answers_on(job, page)

    def decide(self, labels: Iterable[str | None], *, insist: bool = False) -> None:
        """Save a label for each answer. None says that it is no character, or an empty field.

        A label that breaks its field's rules is an error, and then none is saved. With `insist`,
        it is kept as it is.
        """
        given = [labels] if isinstance(labels, str) else list(labels)
        if len(given) != len(self.answers):
            raise OcrpipeError(
                f"got {counted(len(given), 'label')} for {counted(len(self.answers), 'answer')}"
            )
        if wrong := [each for each in given if not isinstance(each, str | None)]:
            raise OcrpipeError(f"a label must be a string or None, not {wrong[0]!r}")
        if self._is_decided:
            raise OcrpipeError(
                "this batch is decided already; 'ocrpipe review' can change an answer"
            )
        verdicts = [
            Verdict(item, str(label or ""), insist)
            for item, label in zip(self._items, given, strict=True)
        ]
        try:
            self._session.decide(verdicts, secrets.token_hex(4))
        except BrokenRule as error:
            at = [each.id for each in self._items].index(error.answer_id)
            answer = self.answers[at]
            where = ", ".join(filter(None, (title_of(answer.path, answer.page), answer.field)))
            raise OcrpipeError(f"{where}: {given[at]!r} cannot be taken, since {error}") from None
        self._is_decided = True


class Job:
    """Opens the job in a file, or makes one. Every decision is saved at once.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder, Job(f"{folder}/pile.db") as job:
    ...     job.add(["sample_images/test/3", "sample_images/test/7"])
    ...     for batch in job.batches(max_error=0.01):
    ...         batch.decide([pathlib.Path(each.path).parent.name for each in batch.answers])
    ...     job.statement
    'No answer is accepted that a person has not seen.'
    """

    def __init__(self, path: Location) -> None:
        with open_job(path, create=True):
            self._path = os.path.abspath(os.fsdecode(path))
        self._session: Session | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    @property
    def statement(self) -> str:
        """What is known of the error among the accepted answers, in words."""
        with open_job(self._path) as job:
            return statement_of(job)

    def add(
        self,
        inputs: Location | Iterable[Location],
        *,
        model: Location | None = None,
        field: bool = False,
        form: Location | None = None,
        top: int = 1,
        allow: str | Iterable[str] | None = None,
        subset: str | None = None,
        ink: Polarity = None,
        length: int | None = None,
        punctuation: bool = False,
        spaces: bool = False,
        pattern: str | None = None,
        values: Values = None,
        engine: Location | None = None,
        engine_below: float | None = None,
        jobs: int | None = None,
    ) -> None:
        """Read the files and folders that are new or changed; the options are those of `recognize`.

        The job remembers them. Without a `model`, a job of characters starts with no alphabet.
        """
        paths = (
            list(inputs)
            if isinstance(inputs, Iterable) and not isinstance(inputs, str)
            else [inputs]
        )
        if not all(isinstance(each, str | os.PathLike) for each in (*paths, model or "")):
            raise OcrpipeError("a job takes the names of files, so save images and models first")
        options = RecognitionOptions(
            form=form,
            top=top,
            allow=allow,
            subset=subset,
            ink=ink,
            field=field,
            length=length,
            punctuation=punctuation,
            spaces=spaces,
            pattern=pattern,
            values=valid_answers(values),
            engine=engine,
            engine_below=engine_below,
        )
        self.close()
        with using_cores(jobs):
            run, _, reader = job_reader(self._path, JobRun(model, options))
            files = some_images(list(map(os.fsdecode, paths)), run.options.takes_pdfs)
            with open_job(self._path) as job:
                done = update(job, reader, run, files)
        if done.ended_proof:
            warn(ENDED_PROOF)
        if done.unreadable:
            warn(f"Could not read {listed(done.unreadable, 5, '')}.")
        if done.replaced:
            names = listed(done.replaced, 5, "")
            warn(f"Their files have changed, so these left the table: {names}.")

    def batches(self, max_error: Rate = None) -> Iterator[Batch]:
        """What a person should decide. It learns between batches, and ends with a finished table.

        With 95% confidence, at most `max_error` of the answers that nobody saw are then wrong. The
        default is the rate that the job was last given, or 1%. You may stop, and go on later.
        """
        rule = Rule.from_options(max_error)
        self.close()
        self._session = session = Session(self._path, rule.value if rule else None)
        while page := session.next_page():
            yield (batch := Batch(session, page))
            if not batch._is_decided:
                raise OcrpipeError("decide each batch before you ask for the next one")
            if self._session is not session:  # images were added, or the job was closed
                self._session = session = Session(self._path, session.max_error)
        with open_job(self._path) as job:
            if left := answers.count_to_check(job)[1]:
                questions = counted(left, "question")
                warn(f"'ocrpipe review' has {questions} that no batch can settle.")

    def export(self, path: Location | None = None, *, crops: Location | None = None) -> None:
        """Write the table to a .xlsx, .csv, .json or .jsonl; or the decided `crops` to a folder."""
        if path is None and crops is None:
            raise OcrpipeError("export needs a file's name, or crops= with a folder's")
        if self._session:
            self._session.save()
        with open_job(self._path) as job:
            if crops is not None:
                export_crops(job, os.fsdecode(crops))
            if path is not None:
                name = os.fsdecode(path)
                if (format := os.path.splitext(name)[1][1:].lower()) not in _FORMATS:
                    raise OcrpipeError(f"{name}: end the name with .{', .'.join(_FORMATS)}")
                if copy := export_keeping_edits(job, name, format):
                    warn(f"{name} is not as this job wrote it, so a copy is kept as {copy}.")

    def close(self) -> None:
        """Leave the best guesses so far in the job. It can be used again afterwards."""
        if session := self._session:
            self._session = None
            session.close()


def _answers_on(job: JobFile, page: AnswerPage) -> list[BatchAnswer]:
    fields, stored = (
        value_fields(job),
        {each.id: each for each in answers.with_ids(job, [each.id for each in page.items])},
    )
    found = []
    for item in page.items:
        rules, row = fields[item.field_id].rules, results.row(job, stored[item.id].row_id)
        assert row is not None
        record = json.loads(row.record)
        label = item.label if rules.may_be_empty else item.label or None
        found.append(BatchAnswer(record["path"], record.get("page"), rules.name or None, label))
    return found
