"""Training a pipeline and calibrating it on answers that it did not train on."""

import os
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from sklearn.base import clone

from ocrpipe.arrays import Floats, Ints
from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.normalize.distort import Distort
from ocrpipe.normalize.ink import Ink, Polarity
from ocrpipe.parallel import thread_map
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples, in_blocks
from ocrpipe.pipeline.folds import assign_folds
from ocrpipe.pipeline.intake import pages_of, read_dataset
from ocrpipe.pipeline.novelty import Novelty
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.confidence import Confidence
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.synth.decoys import decoys

_INK_SAMPLES, _INK_PIXELS = 2000, 200_000_000
_DECOYS_PER_IMAGE, _FEWEST_DECOYS, _MOST_DECOYS = 2, 500, 2500
_ERRORS_FOR_A_TIGHT_BOUND = 50


@dataclass(frozen=True)
class Outcome:
    """A new model, with what the user should hear about its data."""

    model: Recognizer
    unreadable: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Fit:
    branch: Branch
    novelty: Novelty


def train(
    dataset: Dataset,
    pipeline: Pipeline,
    polarity: Polarity | None = None,
    negatives: Planes | None = None,
) -> Outcome:
    """`polarity` describes these images only; the model will still read either kind.

    `negatives` show what is no character, in place of the decoys that are otherwise drawn.
    """
    _require_two_classes(dataset.name, dataset.labels)
    ink = _fitted_ink(dataset, pipeline, polarity)
    read = read_dataset(dataset, partial(ink.transform, polarity=polarity, training=True))
    texts = [dataset.labels[row] for row in read.rows]
    _require_two_classes(dataset.name, texts)
    labels = sorted(set(texts))
    examples = Examples(read.planes, _numbers(texts, labels), labels)
    writers = [dataset.writers[row] for row in read.rows] if dataset.writers else None

    if negatives is None:
        count = int(np.clip(_DECOYS_PER_IMAGE * len(examples), _FEWEST_DECOYS, _MOST_DECOYS))
        negatives = decoys(examples.planes, count, np.random.default_rng(pipeline.seed))
    fit, calibration = _cross_fit(examples, writers, pipeline, negatives)
    notes = [*ink.adaptations(), *fit.branch.adaptations(), *_about_classes(examples)]
    if lost := sorted(set(dataset.labels) - set(labels)):
        notes.append(f"No image of {_listed(lost)} could be used, so the model lacks them.")
    info = {
        "data": _short_name(dataset),
        "samples": len(examples),
        "writers": len(set(writers)) if writers else None,
        "adaptations": notes,
    }
    fitted = replace(pipeline, ink=ink, branch=fit.branch)
    model = Recognizer(tuple(labels), fitted, fit.novelty, calibration, info)
    return Outcome(model, read.unreadable, read.blank, [*dataset.notes, *notes])


def calibrate(
    model: Recognizer, dataset: Dataset, rule: Rule | None, polarity: Polarity | None = None
) -> Outcome:
    """The same classifier with its confidence and thresholds refitted on `dataset`."""
    read = read_dataset(
        dataset, partial(model.pipeline.ink.transform, polarity=polarity), compact=False
    )
    texts = [dataset.labels[row] for row in read.rows]
    y, notes = _numbers(texts, list(model.labels)), list(dataset.notes)
    if (y < 0).all():
        raise DataError(
            f"{dataset.name}: the model knows none of its labels ({_listed(sorted(set(texts)))}); "
            f"it knows {_listed(list(model.labels))}"
        )
    if unknown := sorted(set(texts) - set(model.labels)):
        notes.append(f"The model does not know {_listed(unknown)}; those images count as errors.")

    logits, distances = _answers(_Fit(model.pipeline.branch, model.novelty), read.planes)
    confidence = model.calibration.confidence.refit(logits, logits.argmax(axis=1) == y)
    calibrated = replace(
        model,
        pipeline=replace(model.pipeline, rule=rule or model.pipeline.rule),
        calibration=Calibration.measure(confidence, logits, distances, y, exact=True),
        field_calibration=None,  # it rested on the old confidence
        info=model.info | {"calibrated_on": _short_name(dataset)},
    )
    return Outcome(calibrated, read.unreadable, read.blank, notes)


def _cross_fit(
    examples: Examples, writers: list[str] | None, pipeline: Pipeline, negatives: Planes
) -> tuple[_Fit, Calibration]:
    parts = _held_out_parts(examples, writers, pipeline)
    everything = np.arange(len(examples))
    exact = bool(parts) and not pipeline.cross_fit.refit
    left_out = parts if exact else [everything[:0], *parts]
    pipeline.branch.prepare(examples)

    def fit_without(rows: Ints) -> tuple[_Fit, tuple[Floats, Floats] | None]:
        taught = np.delete(everything, rows)
        lesson, effort = examples, pipeline.cross_fit.effort
        if effort is not None and len(rows) and not exact:  # a stand-in, which is not saved
            lesson = replace(examples, effort=min(effort / len(parts), 1))
        branch = clone(pipeline.branch).fit_rows(lesson, taught)
        fit = _Fit(branch, Novelty.fit(branch, examples, taught, negatives, pipeline.seed))
        return fit, _answers(fit, examples.planes.take(rows)) if len(rows) else None

    fits, answers = zip(*thread_map(fit_without, left_out), strict=True)
    if not parts:
        return fits[0], _without_held_out(fits[0], examples, pipeline.seed)
    logits, distances = map(np.concatenate, zip(*filter(None, answers), strict=True))
    y = examples.y[np.concatenate(parts)]
    return fits[0], Calibration.measure(Confidence.fit(logits, y), logits, distances, y, exact)


def _held_out_parts(
    examples: Examples, writers: list[str] | None, pipeline: Pipeline
) -> list[Ints]:
    settings, rule = pipeline.cross_fit, pipeline.rule
    wanted = settings.samples if settings.refit else 1
    if rule.kind == "max_error" and settings.refit:
        wanted = max(wanted, int(_ERRORS_FOR_A_TIGHT_BOUND / rule.value))
    fold = assign_folds(examples.y, writers, settings.folds, pipeline.seed)
    parts: list[Ints] = []
    for number in np.unique(fold[fold >= 0]):
        if sum(map(len, parts)) < wanted:
            parts.append(np.flatnonzero(fold == number))
    return parts


def _without_held_out(fit: _Fit, examples: Examples, seed: int) -> Calibration:
    """With one image a class, distorted ones stand in; they can vouch for no error rate."""
    rows = np.resize(np.arange(len(examples)), max(len(examples), 500))
    strong = Distort(rotation=15, shear=0.3, stretch=0.25, elastic=0.07, random_state=seed)
    logits, distances = _answers(fit, strong.transform(examples.planes.take(rows)))
    y = examples.y[rows]
    calibration = Calibration.measure(Confidence.fit(logits, y), logits, distances, y, False)
    nothing = np.empty(0, np.float32)
    return replace(calibration, held_out=HeldOut(nothing, nothing.astype(bool), nothing, False))


def _answers(fit: _Fit, planes: Planes) -> tuple[Floats, Floats]:
    """The logits, and each image's distance from its best class."""

    def answer(rows: Ints) -> Floats:
        logits, vectors = fit.branch.judge(planes.take(rows))
        distances = fit.novelty.distances(vectors, logits.argmax(axis=1))
        return np.column_stack([logits, distances])

    table = in_blocks(answer, np.arange(len(planes)), "Calibrating")
    return table[:, :-1], table[:, -1]


def _fitted_ink(dataset: Dataset, pipeline: Pipeline, polarity: Polarity | None) -> Ink:
    order = np.random.default_rng(pipeline.seed).permutation(len(dataset))[:_INK_SAMPLES].tolist()
    pictures, labels, pixels = [], [], 0
    for entry, picture in pages_of([dataset.images[row] for row in order]):
        if picture is not None:
            pictures.append(picture)
            labels.append(dataset.labels[order[entry.index]])
            pixels += picture.size
        if pixels > _INK_PIXELS or len(pictures) == _INK_SAMPLES:
            break
    ink: Ink = clone(pipeline.ink).set_params(polarity=polarity or pipeline.ink.polarity)
    if pictures:
        ink.fit(pictures, _numbers(labels, sorted(set(labels))))
    ink.polarity = pipeline.ink.polarity
    return ink


def _require_two_classes(name: str, labels: list[str]) -> None:
    if len(set(labels)) < 2:
        raise DataError(
            f"{name}: every usable image has the label {_listed(labels[:1])}. Training needs at "
            "least two classes: give a subfolder, or CSV rows, for each character."
        )


def _about_classes(examples: Examples) -> list[str]:
    counts = np.bincount(examples.y)
    if counts.max() == 1:
        return [
            "With one image a class nothing can be held out: confidence comes from distorted "
            "copies, and no error rate can be promised. Add images, or run 'ocrpipe calibrate'."
        ]
    notes = []
    if rare := [examples.labels[at] for at in np.flatnonzero(counts <= 2).tolist()]:
        notes.append(
            f"Only one or two images of {_listed(rare)}: expect mistakes there. A class's only "
            "image is never held out."
        )
    if counts.max() >= 20 * counts.min():
        notes.append(f"The classes are very uneven: {counts.min():,} to {counts.max():,} images.")
    return notes


def _numbers(texts: list[str], labels: list[str]) -> Ints:
    number = {label: position for position, label in enumerate(labels)}
    return np.array([number.get(text, -1) for text in texts], np.int64)


def _short_name(dataset: Dataset) -> str:
    """Enough to recognize the data by, without putting the user's folders into a shared model."""
    paths = (os.path.normpath(name).split(os.sep) for name in dataset.name.split(" + "))
    return " + ".join("/".join(parts[-2:]) for parts in paths) if dataset.name else "arrays"


def _listed(labels: list[str]) -> str:
    more = f" and {len(labels) - 10:,} more" if len(labels) > 10 else ""
    return ", ".join(f"'{label}'" for label in labels[:10]) + more
