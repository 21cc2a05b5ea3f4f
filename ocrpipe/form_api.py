"""What the functions of `api` do when they are given a form."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ocrpipe.errors import DataError, warn
from ocrpipe.forms.cutting import Cutter, open_form
from ocrpipe.forms.learning import FormOutcome, calibrate_form, train_form
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.results import PageResult
from ocrpipe.forms.truth import Truth, load_truth
from ocrpipe.io.discover import images_in
from ocrpipe.io.images import ImageSource
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.reader import sources_of
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.report.evaluation import FormEvaluation
from ocrpipe.report.form_metrics import evaluate_form

Location = str | os.PathLike
_CALLER = 5  # the stack level, for a warning from a helper of these functions


def recognize(form: Location, pages: Any, model: Recognizer, rule: Rule | None) -> list[PageResult]:
    return list(_reader(open_form(form), model, rule).stream(_with_pdfs(pages)))


def evaluate(
    form: Location, data: Any, reading: Reading, model: Recognizer, rule: Rule | None
) -> FormEvaluation:
    cutter = open_form(form, reading)
    return evaluate_form(_reader(cutter, model, rule), _truth(cutter, data))


def calibrate(
    form: Location, data: Any, reading: Reading, model: Recognizer, rule: Rule | None
) -> Recognizer:
    cutter = open_form(form, reading)
    return _heard(cutter, calibrate_form(cutter, model, _truth(cutter, data), rule))


def train(
    form: Location,
    data: Any,
    reading: Reading,
    start: Recognizer,
    spec: Pipeline,
    rule: Rule | None,
) -> Recognizer:
    cutter = open_form(form, reading)
    return _heard(cutter, train_form(cutter, start, _truth(cutter, data), spec, rule))


def _with_pdfs(pages: Any) -> Iterable[ImageSource]:
    is_series = isinstance(pages, Iterable) and not isinstance(pages, str | bytes | np.ndarray)
    for each in pages if is_series else [pages]:
        is_folder = isinstance(each, str | os.PathLike) and os.path.isdir(each)
        yield from images_in(os.fsdecode(each), pdfs=True) if is_folder else sources_of(each)


def _truth(cutter: Cutter, data: Any) -> Truth:
    tables = data if isinstance(data, list | tuple) else [data]
    if not all(isinstance(table, Location) for table in tables):
        raise DataError("with a form, the data are the paths of tables of pages and true values")
    return load_truth(cutter.template, *tables)


def _reader(cutter: Cutter, model: Recognizer, rule: Rule | None) -> FormReader:
    reader = FormReader(cutter, model, rule)
    warn(" ".join(reader.warnings), _CALLER)
    return reader


def _heard(cutter: Cutter, outcome: FormOutcome) -> Recognizer:
    if outcome.left_out:
        warn(f"{len(outcome.left_out):,} left out: " + "; ".join(outcome.left_out[:10]), _CALLER)
    warn(" ".join(FormReader(cutter, outcome.model).warnings), _CALLER)
    return outcome.model
