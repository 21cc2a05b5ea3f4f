"""Calibrating and training on whole pages, from a table of their true values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ocrpipe import progress
from ocrpipe.arrays import Bools, Doubles, Floats
from ocrpipe.errors import DataError, ImageError
from ocrpipe.forms.beliefs import Belief
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.fitted import FieldFit, FormFit, kind_of, scaled
from ocrpipe.forms.lessons import Lessons, tuned
from ocrpipe.forms.reader import beliefs_of, listed, objection
from ocrpipe.forms.template import Template
from ocrpipe.forms.truth import Known, Truth
from ocrpipe.io.images import read_picture
from ocrpipe.parallel import thread_stream
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.confidence import fit_log_odds, log_odds
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule

_FOLDS = 2  # each costs a training, and half the pages err on the safe side
_ENOUGH_TO_SCALE = 200  # Platt's scaling of n answers claims no more than (n + 1) / (n + 2)
_HOPELESS = 1e-3  # a true value's chance counts as at least this, so that one slip decides nothing


class Example(NamedTuple):
    known: Known
    cutout: Cutout


class _Answer(NamedTuple):
    name: str
    truth: str
    writer: str
    belief: Belief


@dataclass(frozen=True)
class FormOutcome:
    """A new model, with what the user should hear about its pages."""

    model: Recognizer
    pages: int
    left_out: list[str]
    notes: list[str]


def cut_all(cutter: Cutter, truth: Truth) -> Iterator[tuple[Known, Cutout | ImageError]]:
    def cut(known: Known) -> tuple[Known, Cutout | ImageError]:
        try:
            cutout = cutter.cut(read_picture(known.source))
        except ImageError as error:
            return known, error
        cutout.warps.clear()  # they would be most of what training keeps
        return known, cutout

    with progress.task("Reading pages", len(truth.pages)) as advance:
        for each in thread_stream(cut, truth.pages):
            yield each
            advance(1)


def calibrate_form(
    cutter: Cutter, model: Recognizer, truth: Truth, rule: Rule | None
) -> FormOutcome:
    template, left_out, pages = cutter.template, list(truth.left_out), 0
    before = FormFit.of(model, template)
    contents, answers = Contents(template, model, before.head), []
    for example in _usable(cutter, truth, left_out):
        answers += _answers(template, contents, [example])
        pages += 1
    fit = FormFit(_fitted(template, answers, exact=True), before.head, rule or before.rule)
    notes = [*truth.notes, *_unfitted(template, fit)]
    return FormOutcome(fit.put_in(model, template), pages, left_out, notes)


def train_form(
    cutter: Cutter, start: Recognizer, truth: Truth, pipeline: Pipeline, rule: Rule | None
) -> FormOutcome:
    """Tune `start`, and calibrate by the answers of models that have not seen the page."""
    template, left_out = cutter.template, list(truth.left_out)
    examples = list(_usable(cutter, truth, left_out))
    writers = sorted({example.known.writer for example in examples})
    if len(writers) < _FOLDS:
        raise DataError(f"{truth.name}: training needs at least {_FOLDS} pages, by as many writers")
    order = np.random.default_rng(pipeline.seed).permutation(len(writers))
    fold_of = dict(zip(writers, (order % _FOLDS).tolist(), strict=True))
    before = Contents(template, start, head := FormFit.of(start, template).head)

    def taught(chosen: Sequence[Example]) -> tuple[Recognizer, Floats | None, list[str]]:
        lessons = Lessons(template, before, truth.name)
        for known, cutout in chosen:
            lessons.add(known, cutout)
        return tuned(lessons, start, pipeline)

    answers = []
    for fold in range(_FOLDS):
        model, tried, _ = taught([e for e in examples if fold_of[e.known.writer] != fold])
        held = [e for e in examples if fold_of[e.known.writer] == fold]
        answers += _answers(template, Contents(template, model, tried), held)

    untuned = _answers(template, before, examples)
    if _merit(template, answers) > _merit(template, untuned):
        model, head, notes = taught(examples)
    else:
        model, answers = start, untuned
        notes = [
            f"Tuning on {len(examples):,} pages read held-out ones no better, so '{start.name}' is"
            " kept as it was, and only calibrated."
        ]
    fit = FormFit(_fitted(template, answers, exact=False), head, rule)
    notes = [*truth.notes, *notes, *_unfitted(template, fit)]
    return FormOutcome(fit.put_in(model, template), len(examples), left_out, notes)


def _usable(cutter: Cutter, truth: Truth, left_out: list[str]) -> Iterator[Example]:
    count = 0
    for known, cutout in cut_all(cutter, truth):
        if isinstance(cutout, ImageError):
            left_out.append(f"{known.title}: {cutout}")
        elif not cutout.pieces.keys() & known.values.keys():
            why = "no field could be placed" if cutout.finding.is_this_form else "not this form"
            left_out.append(f"{known.title}: {why}")
        else:
            count += 1
            yield Example(known, cutout)
    if not count:
        raise DataError(f"{truth.name}: no page can be used ({left_out[-1]})")


def _answers(template: Template, contents: Contents, examples: Sequence[Example]) -> list[_Answer]:
    return [
        _Answer(name, known.values[name], known.writer, belief)
        for known, cutout in examples
        for name, belief in beliefs_of(template, contents, cutout)[1].items()
        if name in known.values
    ]


def _merit(template: Template, answers: list[_Answer]) -> float:
    """The log likelihood of the true values."""
    chances = [
        max(
            (c for value, c in belief.chances.items() if template.agree(name, value, truth)),
            default=0,
        )
        for name, truth, _, belief in answers
    ]
    return float(np.log(np.maximum(chances, _HOPELESS)).sum())


def _fitted(template: Template, answers: list[_Answer], exact: bool) -> dict[str, FieldFit]:
    """Fields of one kind share their scaling, which keeps the order of each field's answers."""
    kinds = {name: kind_of(template, name) for name in template.witnesses}
    by_kind = defaultdict(list)
    for answer in answers:
        by_kind[kinds[answer.name]].append(answer)
    number = {writer: n for n, writer in enumerate(dict.fromkeys(a.writer for a in answers))}
    fits = {}
    for kind, alike in by_kind.items():
        names = np.array([each.name for each in alike])
        raw = np.array([each.belief.confidence for each in alike])
        right = np.array([template.agree(a.name, a.belief.label, a.truth) for a in alike])
        barred = np.array([bool(objection(template, a.name, a.belief)) for a in alike])
        scaling = _scaling(raw[raw > 0], right[raw > 0])
        judged = HeldOut(
            np.array([scaled(each, scaling) for each in raw], np.float32),
            right,
            np.where(barred, 2, 0).astype(np.float32),  # above 1, no threshold accepts
            exact,
            np.array([number[each.writer] for each in alike]),
        )
        for name in dict.fromkeys(names.tolist()):
            parts = ("confidence", "right", "strangeness", "writers")
            own = replace(judged, **{part: getattr(judged, part)[names == name] for part in parts})
            fits[name] = FieldFit(kind, scaling, own)
    return {name: fits[name] for name in template.witnesses if name in fits}


def _scaling(confidence: Doubles, right: Bools) -> tuple[float, float]:
    """Few answers change nothing, unless more of them are wrong than their confidence said."""
    surprises = confidence.sum() - right.sum()
    if len(right) < _ENOUGH_TO_SCALE and surprises < 1:
        return 1.0, 0.0
    return fit_log_odds(log_odds(confidence), right)


def _unfitted(template: Template, fit: FormFit) -> list[str]:
    names = [name for name in template.witnesses if name not in fit.fields]
    return [f"No true values were given for {listed(names)}, so those are not calibrated."] * bool(
        names
    )
