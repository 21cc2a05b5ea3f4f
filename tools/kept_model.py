"""Write the kept test models of the current format, with the answers that they give.

python -m tools.kept_model [NAME]

There is one for characters, one trained on fields with an engine, and one fitted to two forms.
Their networks are tiny ones in place of the pretrained, to keep the files small. A model that
exists is never made again, so a second set of one format needs a NAME of its own.
"""

import argparse
import contextlib
import csv
import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

import ocrpipe
from ocrpipe.characters import training
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.network import BOX, FIRST_LABELS, LineSample, training_steps
from ocrpipe.forms.template.file import load_template
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.labels.alphabet import SPACE
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.nets.training import Schedule, train
from ocrpipe.normalize import Jitter
from ocrpipe.pipeline.container import FORMAT_VERSION
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import load_pipeline
from tests.engines import real_engine
from tests.pipeline import kept_inputs
from tests.pipeline.kept_inputs import FORM, KEPT, SECOND_FORM, rows_of
from tools.data_sets import SAMPLES
from tools.sample_form import filled

_TRUNK = [Layer(1, 8, pool=(2, 2)), Layer(8, 16, pool=(2, 2)), Layer(16, 16, pool=(2, 1))]
_SECOND_WAY = """{normalize: [picture], augment: [jitter], classifier: {ensemble: {members: [
    {classifier: {network: {frozen: 0, epochs: 60, learning_rate: 0.01}}},
    {features: [network], classifier: nearest_mean}]}}}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", default=f"format-{FORMAT_VERSION}")
    name = parser.parse_args().name
    training_set, test = map(_samples, ("train", "test"))
    first = KEPT / f"{name}.ocrp"
    makers = {
        first: lambda: _for_characters(training_set, test),
        KEPT / f"{name}-fields.ocrp": lambda: _for_fields(training_set, first),
        KEPT / f"{name}-form.ocrp": lambda: _for_forms(first),
    }
    for path, make in makers.items():
        if path.exists():
            continue
        make().save(path)
        model = ocrpipe.load(path)
        found = kept_inputs.answers(model, test) | {
            "fields": kept_inputs.field_answers(model, test),
            "fields_with_engine": kept_inputs.engine_answers(model, real_engine()),
            "form": kept_inputs.form_answers(model, SAMPLES / "forms", FORM),
            "rules": kept_inputs.rules(model, test, SAMPLES / "forms"),
        }
        path.with_suffix(".json").write_text(json.dumps(found) + "\n")


def _for_characters(fitted_on: ocrpipe.Dataset, test: ocrpipe.Dataset) -> ocrpipe.Recognizer:
    rng = np.random.default_rng(0)
    start = Network.random([*_TRUNK, dense(4 * 8 * 16, 24, "all"), dense(24, 2)], rng)
    small = {"features.gradient.zones": 3, "features.pca.components": 24}
    pipeline = load_pipeline("glvq", small | {"second_way": _SECOND_WAY, "calibration.samples": 1})
    model = training.train(fitted_on, pipeline, start=LabelledNetwork(start, ())).model

    # A network that can read a space is read by itself, as the built-in ones are.
    labels = [*FIRST_LABELS, *model.labels, SPACE]
    along = [Layer(64, 48, (1, 7), gathers="rows"), dense(48, len(labels) + BOX)]
    samples = list(_line_samples(rows_of(fitted_on, 600)))
    steps = training_steps(samples, labels, Jitter(), (1, 16), rng)
    lines = train(Network.random([*_TRUNK, *along], rng), steps, Schedule(900, 0.01))
    model = replace(model, lines=LabelledNetwork(lines, labels))
    return calibrate_fields(model, rows_of(test, 40), None, RecognitionOptions(length=3)).model


def _line_samples(rows: ocrpipe.Dataset) -> Iterator[LineSample]:
    """Every fourth has a space after its first digit."""
    for number, (picture, label) in enumerate(zip(rows.images, rows.labels, strict=True)):
        if number % 4 == 0:
            side = len(picture)
            picture = np.insert(picture, [side] * side, np.median(picture), axis=1)
            label = label[0] + SPACE + label[1:]
        yield LineSample.of(picture, label)


def _for_fields(training_set: ocrpipe.Dataset, start: Path) -> ocrpipe.Recognizer:
    """The engine reads print far better than so small a network, so it gets a weight."""
    model = ocrpipe.train(rows_of(training_set, 300), field=True, start=start, max_error="20%")
    printed = kept_inputs.printed_rows(range(100, 1000, 11))
    return ocrpipe.calibrate(model, printed, field=True, engine=real_engine(), engine_below=0.99)


def _for_forms(start: Path) -> ocrpipe.Recognizer:
    """Trained on one form, and then calibrated on another, whose bounds are thus exact."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # models name data
        model = ocrpipe.train(_drawn_pages(rng), "photos", form=FORM, start=start, max_error="20%")
        return ocrpipe.calibrate(model, _drawn_pages(rng), form=SECOND_FORM, max_error="30%")


def _drawn_pages(rng: np.random.Generator) -> str:
    """Fill in forty sample forms in the working folder. Returns the name of their true values."""
    template, rows = load_template(FORM), []
    for number in range(40):
        lengths = {"member": 4, "packets": 3, "postcode": 5}
        values = {name: "".join(rng.choice(list("0123456789"), n)) for name, n in lengths.items()}
        for name in ("delivery", "q1", "q2", "q3", "news"):
            values[name] = str(rng.choice([*template.region_of[name].options, ""]))
        page = filled(template, values | {"bubbles": values["member"]}, rng)
        Image.fromarray(page).save(f"{number}.png")
        rows.append({"path": f"{number}.png"} | values)
    with open("truth.csv", "w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        table.writerows(rows)
    return "truth.csv"


def _samples(part: str) -> ocrpipe.Dataset:
    files = load_dataset(SAMPLES / part)
    return ocrpipe.Dataset(np.stack(list(map(read_picture, files.images))), files.labels)


if __name__ == "__main__":
    main()
