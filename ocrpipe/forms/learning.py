"""Calibrating and training on whole pages, from a table of their true values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ocrpipe.errors import DataError, ImageError, listed
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.fitted import FieldFit, FormFit, engine_of, with_forms_of
from ocrpipe.forms.kinds.base import Models, Piece
from ocrpipe.forms.reader import objection
from ocrpipe.forms.signatures import bases_of, signature_of
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.training_data import FormTrainingData
from ocrpipe.forms.truth import about_zeros
from ocrpipe.forms.tuning import tuned
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import read_picture
from ocrpipe.io.images.sources import pages_in
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Outcome
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.fusion import Posterior
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Bools, Doubles
from ocrpipe.runtime.parallel import thread_stream

_FOLDS = 2  # each costs a training, and half the pages err on the safe side
_ENOUGH_TO_SCALE = 200  # Platt scaling of n answers claims no more than (n + 1) / (n + 2)
_LEAST_LIKELIHOOD = 1e-3  # of a true value, so that one slip decides nothing


class _Page(NamedTuple):
    pieces: dict[str, Piece]
    truths: dict[str, str]
    writer: str


class _Answer(NamedTuple):
    name: str
    truth: str
    writer: str
    posterior: Posterior


def calibrate_form(
    cutter: Cutter, model: Model, truth: Dataset, rule: Rule | None, options: RecognitionOptions
) -> Outcome:
    """A copy of `model` with a calibration for each field that has true values."""
    template, left_out = cutter.template, list(truth.left_out)
    before = FormFit.of(model, template)
    contents = Contents(template, Models(model, before.marks, options))
    by_page = [_answers(contents, [page]) for page in _usable(cutter, truth, left_out)]
    answers = [answer for page in by_page for answer in page]
    fit = FormFit(
        _fitted(template, contents, answers, exact=True),
        before.marks,
        rule or before.rule,
        engine_of(options),
    )
    notes = [*truth.notes, *_about_answers(template, answers)]
    return Outcome(fit.put_in(model, template), len(by_page), left_out, [], notes)


def train_form(
    cutter: Cutter,
    start: Model,
    truth: Dataset,
    pipeline: Pipeline,
    rule: Rule | None,
    options: RecognitionOptions,
) -> Outcome:
    """Tune `start` on the pages, unless that reads held-out pages no better.

    The pages are split in two. A model tuned on each half reads the other, and those answers
    calibrate the final model, which is tuned on all pages.
    """
    template, left_out = cutter.template, list(truth.left_out)
    pages = list(_usable(cutter, truth, left_out))
    writers = sorted({page.writer for page in pages})
    if len(writers) < _FOLDS:
        raise DataError(f"{truth.name}: training needs at least {_FOLDS} pages, by as many writers")
    order = np.random.default_rng(pipeline.seed).permutation(len(writers))
    fold_of = dict(zip(writers, (order % _FOLDS).tolist(), strict=True))
    models = Models(start, FormFit.of(start, template).marks, options)
    before = Contents(template, models)

    def tuned_without(fold: int | None) -> Models:
        data = FormTrainingData()
        for page in pages:
            if fold_of[page.writer] != fold:
                before.learn(*page, data)
        named = replace(pipeline, name=template.name)
        return tuned(data, truth, models, named)

    answers = []
    for fold in range(_FOLDS):
        held = [page for page in pages if fold_of[page.writer] == fold]
        answers += _answers(Contents(template, tuned_without(fold)), held)

    untuned = _answers(before, pages)
    if _log_likelihood(template, answers) > _log_likelihood(template, untuned):
        models = tuned_without(None)
        notes = list(_about_tuning(template, start, models.writing))
    else:
        answers = untuned
        notes = [
            f"Tuning on {len(pages):,} pages read held-out ones no better, so '{start.name}' is"
            " kept as it was, and only calibrated."
        ]
    fields = _fitted(template, Contents(template, models), answers, exact=False)
    fit = FormFit(fields, models.marks, rule, engine_of(options))
    notes = [*truth.notes, *notes, *_about_answers(template, answers)]
    # A tuned model is a new one, and what `start` knows of other forms goes on with it.
    model = with_forms_of(start, models.writing)
    return Outcome(fit.put_in(model, template), len(pages), left_out, [], notes)


def _usable(cutter: Cutter, truth: Dataset, left_out: list[str]) -> Iterator[_Page]:
    def cut(row: int) -> _Page | str:
        try:
            cutouts = [cutter.cut(read_picture(each)) for each in pages_in(truth.images[row])]
        except ImageError as error:
            return str(error)
        pieces = {name: piece for each in cutouts for name, piece in each.pieces.items()}
        if not pieces.keys() & truth.labels[row].keys():
            return (
                "no field could be placed" if cutouts[0].alignment.is_this_form else "not this form"
            )
        writer = truth.writers[row] if truth.writers else truth.describe(row)
        return _Page(pieces, truth.labels[row], writer)

    rows, known_before = range(len(truth)), len(left_out)
    for row, page in zip(
        progress.track(rows, "Reading pages"), thread_stream(cut, rows), strict=True
    ):
        if isinstance(page, str):
            left_out.append(f"{truth.describe(row)}: {page}")
        else:
            yield page
    if len(left_out) - known_before == len(truth):
        raise DataError(f"{truth.name}: no page can be used ({left_out[-1]})")


def _answers(contents: Contents, pages: Sequence[_Page]) -> list[_Answer]:
    return [
        _Answer(name, truths[name], writer, posterior)
        for pieces, truths, writer in pages
        for name, posterior in contents.values(contents.read(pieces)).items()
        if name in truths
    ]


def _log_likelihood(template: Template, answers: list[_Answer]) -> float:
    def of_truth(answer: _Answer) -> float:
        agrees, found = template.region_of[answer.name].agrees, answer.posterior.probabilities
        return max((p for value, p in found.items() if agrees(value, answer.truth)), default=0)

    return float(np.log(np.maximum(list(map(of_truth, answers)), _LEAST_LIKELIHOOD)).sum())


def _fitted(
    template: Template, contents: Contents, answers: list[_Answer], exact: bool
) -> dict[str, FieldFit]:
    """Fields that are read alike share their scaling, which keeps the order of their answers."""
    signatures = {name: signature_of(template, name) for name in template.sources}
    groups = defaultdict(list)
    for answer in answers:
        groups[signatures[answer.name]].append(answer)
    number = {writer: n for n, writer in enumerate(dict.fromkeys(a.writer for a in answers))}
    fits, regions, bases = {}, template.region_of, bases_of(template, contents)
    for signature, alike in groups.items():
        names = np.array([each.name for each in alike])
        raw = np.array([each.posterior.confidence for each in alike])
        right = np.array([regions[a.name].agrees(a.posterior.label, a.truth) for a in alike])
        barred = np.array([bool(objection(template, a.name, a.posterior)) for a in alike])
        platt = _scaling(raw[raw > 0], right[raw > 0])
        novelty = np.where(barred, 2, 0).astype(np.float32)  # above 1, no threshold accepts
        writers = np.array([number[each.writer] for each in alike])
        held_out = HeldOut(platt.confidence(raw), right, novelty, exact, writers)
        for name in dict.fromkeys(names.tolist()):
            fits[name] = FieldFit(signature, platt, held_out.take(names == name), bases[name])
    return {name: fits[name] for name in template.sources if name in fits}


def _scaling(confidence: Doubles, right: Bools) -> Platt:
    """Few answers change nothing, unless more of them are wrong than their confidence said."""
    excess_errors = confidence.sum() - right.sum()
    if len(right) < _ENOUGH_TO_SCALE and excess_errors < 1:
        return Platt()
    return Platt().fit(confidence, right)


def _about_tuning(template: Template, start: Model, model: Model) -> Iterator[str]:
    if lost := [label for label in start.labels if label not in model.labels]:
        yield f"The pages hold no {listed(lost, 10, '')}, so the new model cannot read that."
    if others := [region.names[0] for region in template.regions if region.model is not None]:
        yield f"Fields that name their own model keep it, untuned: {listed(others, 5, '')}."


def _about_answers(template: Template, answers: list[_Answer]) -> Iterator[str]:
    yield from about_zeros((each.posterior.label, each.truth) for each in answers)
    given = {each.name for each in answers}
    if names := [name for name in template.sources if name not in given]:
        yield f"No true values were given for {listed(names, 5, '')}, so those are not calibrated."
