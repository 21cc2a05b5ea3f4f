"""What the kept models are asked. Like their answers, this never changes."""

import csv
import warnings
from pathlib import Path

import numpy as np

import ocrpipe
from tests.drawing import typed

KEPT = Path(__file__).parent / "kept_models"
FORM, SECOND_FORM = KEPT / "form.yaml", KEPT / "second-form.yaml"


def shaded(images):
    """Not plain, so that they take the picture's way."""
    light = 140 + 4 * np.arange(images.shape[2])
    return (images.astype(np.int64) * light // 255).astype(np.uint8)


def rows_of(digits, count):
    rows = (np.arange(3 * count) ** 2 // 3 * 37 % len(digits)).reshape(count, 3)
    pictures = [np.hstack(shaded(digits.images[row])) for row in rows]
    return ocrpipe.Dataset(pictures, ["".join(digits.labels[at] for at in row) for row in rows])


def printed_rows(numbers):
    return ocrpipe.Dataset([typed(str(each)) for each in numbers], list(map(str, numbers)))


def answers(model, digits):
    """For the clean digits, and for photographs and fields if the model has networks for them."""
    results = model.recognize(digits.images)
    if model.lines is not None:
        results += model.recognize(shaded(digits.images))
        results += ocrpipe.recognize_fields(model, rows_of(digits, 40).images)
    return {
        "labels": [result.label for result in results],
        "statuses": [result.status for result in results],
        "confidences": [round(result.confidence, 5) for result in results],
    }


def field_answers(model, digits):
    """Each field's true label, and the label and status that it gets."""
    fields = rows_of(digits, 40)
    results = ocrpipe.recognize_fields(model, fields.images)
    return [[truth, r.label, r.status] for truth, r in zip(fields.labels, results, strict=True)]


def engine_answers(model, engine):
    """The same for printed fields, with an engine."""
    fields = printed_rows(range(103, 1000, 47))
    results = ocrpipe.recognize_fields(model, fields.images, engine=engine, engine_below=0.99)
    return [[truth, r.label, r.status] for truth, r in zip(fields.labels, results, strict=True)]


def form_answers(model, folder, template):
    """The same for each value on the sample pages in `folder`."""
    with open(folder / "truth.csv", newline="") as file:
        truths = {folder / row.pop("path"): row for row in csv.DictReader(file)}
    pages = ocrpipe.recognize_forms(model, list(truths), template)
    return [
        [truth, page.fields[name].label, page.fields[name].status]
        for page, row in zip(pages, truths.values(), strict=True)
        for name, truth in row.items()
    ]


def rules(model, digits, folder):
    """What the model promises for each way of reading, in the words of `evaluate`."""
    fields, truth = rows_of(digits, 4), folder / "truth.csv"
    runs = {
        "characters": (digits.take(range(4)), {}),
        "some characters": (digits.take(range(4)), {"allow": "012"}),
        "fields": (fields, {"field": True}),
        "fields of three": (fields, {"length": 3}),
        "second form": (truth, {"form": SECOND_FORM}),
    }
    found = {}
    for name, (data, options) in runs.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ocrpipe.OcrpipeWarning)
            rule = ocrpipe.evaluate(model, data, max_error="30%", **options).rule
        found[name] = [rule, *(str(each.message) for each in caught)]
    return found
