"""Calibrating and training on whole pages, from a table of their true values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ocrpipe.errors import DataError, ImageError, counted, listed
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.decision import objection
from ocrpipe.forms.fitted import conditions_by_value, fit_for, signature_of, with_fit
from ocrpipe.forms.kinds.base import Models, Piece
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.training_data import FormTrainingData
from ocrpipe.forms.truth import about_zeros
from ocrpipe.forms.tuning import shortened, tuned
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import is_fair_sample
from ocrpipe.io.images.reading import read_picture
from ocrpipe.io.images.sources import pages_in
from ocrpipe.pipeline.form_fit import FieldFit, FormFit
from ocrpipe.pipeline.level import Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.folds import assign_folds
from ocrpipe.reject.fusion import Posterior
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import thread_map, thread_stream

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
    before = fit_for(model, template)
    models = Models(model, before.learned, options)
    contents = Contents(template, models)
    by_page = [_answers(contents, [page]) for page in _usable(cutter, truth, left_out)]
    answers = [answer for page in by_page for answer in page]
    fields = _field_fits(template, contents, options, truth, answers, exact=True)
    fit = replace(before, fields=fields, rule=rule or before.rule)
    notes = [*truth.notes, *_about_answers(template, answers)]
    return Outcome(with_fit(model, template, fit), len(by_page), left_out, [], notes)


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
    writers = [page.writer for page in pages]
    if len(set(writers)) < _FOLDS:
        raise DataError(f"{truth.name}: training needs at least {_FOLDS} pages, by as many writers")
    folds = assign_folds(np.zeros(len(pages), np.int64), writers, _FOLDS, pipeline.seed)
    models = Models(start, fit_for(start, template).learned, options)
    before = Contents(template, models)

    def tuned_on(chosen: Iterable[_Page], is_final: bool = False) -> Models:
        data = FormTrainingData()
        for page in chosen:
            before.learn(page.pieces, page.truths, page.writer, data)
        own = replace(pipeline, name=template.name)
        return tuned(data, truth, models, shortened(own, len(data.cells.labels), is_final))

    def held_out(fold: int) -> list[_Answer]:
        without_it = Contents(template, tuned_on(compress(pages, folds != fold)))
        return _answers(without_it, list(compress(pages, folds == fold)))

    answers = [each for some in thread_map(held_out, range(_FOLDS)) for each in some]
    untuned = _answers(before, pages)
    figures = _accuracies_in_words(template, start, untuned, answers)
    if _log_likelihood(template, answers) > _log_likelihood(template, untuned):
        models = tuned_on(pages, is_final=True)
        notes = list(_about_tuning(template, start, models.writing))
    else:
        answers = untuned
        notes = [
            f"Tuning on {len(pages):,} pages read held-out ones no better, so '{start.name}' is"
            " kept as it was, and only calibrated."
        ]
    contents = Contents(template, models)
    fields = _field_fits(template, contents, options, truth, answers, exact=False)
    fit = FormFit(template.name, fields=fields, learned=models.learned, rule=rule)
    notes = [*truth.notes, figures, *notes, *_about_answers(template, answers)]
    # A tuned model is a new one, and what `start` knows of other forms goes on with it.
    model = replace(models.writing, forms=start.forms)
    return Outcome(with_fit(model, template, fit), len(pages), left_out, [], notes)


def training_data_of(cutter: Cutter, contents: Contents, truth: Dataset) -> FormTrainingData:
    """The samples of all fields, also of those that name a model of their own."""
    data = FormTrainingData()
    for page in _usable(cutter, truth, []):
        contents.learn(page.pieces, page.truths, page.writer, data, of_all=True)
    return data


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
    read = thread_stream(lambda page: contents.values(contents.read(page.pieces)), pages)
    return [
        _Answer(name, page.truths[name], page.writer, posterior)
        for page, values in zip(pages, read, strict=True)
        for name, posterior in values.items()
        if name in page.truths
    ]


def _log_likelihood(template: Template, answers: list[_Answer]) -> float:
    def of_truth(answer: _Answer) -> float:
        agrees, found = template.region_of[answer.name].agrees, answer.posterior.probabilities
        return max((p for value, p in found.items() if agrees(value, answer.truth)), default=0)

    return float(np.log(np.maximum(list(map(of_truth, answers)), _LEAST_LIKELIHOOD)).sum())


def _field_fits(
    template: Template,
    contents: Contents,
    options: RecognitionOptions,
    truth: Dataset,
    answers: list[_Answer],
    exact: bool,
) -> dict[str, FieldFit]:
    """Values that are read alike are calibrated together, and each keeps its own answers."""
    signatures = {name: signature_of(template, name) for name in template.sources}
    groups = defaultdict(list)
    for answer in answers:
        groups[signatures[answer.name]].append(answer)
    writers = dict.fromkeys(each.writer for each in answers)
    writer_numbers = {writer: number for number, writer in enumerate(writers)}
    conditions, fits = conditions_by_value(template, contents, options), {}
    for signature, alike in groups.items():
        is_barred = [bool(objection(template, each.name, each.posterior)) for each in alike]
        held_out = HeldOut(
            confidence=np.array([each.posterior.confidence for each in alike]),
            right=np.array([_is_right(template, each) for each in alike]),
            novelty=np.where(is_barred, 2, 0).astype(np.float32),  # no threshold accepts above 1
            exact=exact,
            writers=np.array([writer_numbers[each.writer] for each in alike]),
        )
        shared = Calibration.fit(held_out, conditions[alike[0].name], enough=_ENOUGH_TO_SCALE)
        names = np.array([each.name for each in alike])
        for name in dict.fromkeys(names.tolist()):
            own = replace(conditions[name], is_fair=is_fair_sample(truth))
            fits[name] = FieldFit(signature, replace(shared.take(names == name), conditions=own))
    return {name: fits[name] for name in template.sources if name in fits}


def _is_right(template: Template, answer: _Answer) -> bool:
    return template.region_of[answer.name].agrees(answer.posterior.label, answer.truth)


def _accuracies_in_words(
    template: Template, start: Model, untuned: list[_Answer], held_out: list[_Answer]
) -> str:
    before, after = (
        np.mean([_is_right(template, each) for each in answers]) for answers in (untuned, held_out)
    )
    return (
        f"Of {counted(len(held_out), 'held-out field')}, '{start.name}' reads {before:.1%} right,"
        f" and the models that were trained from it {after:.1%}."
    )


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
