"""Write the kept test models of the current format, with the answers that they give.

python -m tools.kept_model

There is one for characters, one trained on fields and one on a form. Their networks are tiny ones
in place of the pretrained, to keep the files small. A model that exists is never made again.
"""

import contextlib
import csv
import json
import tempfile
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
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.pretrained import Labelled
from ocrpipe.nets.training import Schedule, train
from ocrpipe.normalize import Jitter
from ocrpipe.pipeline.container import FORMAT_VERSION
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import load_pipeline
from tests.pipeline.kept_inputs import answers, field_answers, form_answers, rows_of
from tools.data_sets import SAMPLES
from tools.sample_form import filled

KEPT = Path(__file__).parents[1] / f"tests/pipeline/kept_models/format-{FORMAT_VERSION}.ocrp"
FORM = KEPT.with_name("form.yaml")
_TRUNK = [Layer(1, 8, pool=(2, 2)), Layer(8, 16, pool=(2, 2)), Layer(16, 16, pool=(2, 1))]
_SECOND_WAY = """{normalize: [picture], augment: [jitter], classifier: {ensemble: {members: [
    {classifier: {network: {frozen: 0, epochs: 60, learning_rate: 0.01}}},
    {features: [network], classifier: nearest_mean}]}}}"""


def main() -> None:
    training_set, test = map(_samples, ("train", "test"))
    for suffix, make in (("", _for_characters), ("-fields", _for_fields), ("-form", _for_a_form)):
        if (path := KEPT.with_stem(KEPT.stem + suffix)).exists():
            continue
        make(training_set, test).save(path)
        model = ocrpipe.load(path)
        found = answers(model, test) | {"fields": field_answers(model, test)}
        found["form"] = form_answers(model, SAMPLES / "forms", FORM)
        path.with_suffix(".json").write_text(json.dumps(found) + "\n")


def _for_characters(fitted_on: ocrpipe.Dataset, test: ocrpipe.Dataset) -> ocrpipe.Recognizer:
    rng = np.random.default_rng(0)
    start = Network.random([*_TRUNK, dense(4 * 8 * 16, 24, "all"), dense(24, 2)], rng)
    small = {"features.gradient.zones": 3, "features.pca.components": 24}
    pipeline = load_pipeline("glvq", small | {"second_way": _SECOND_WAY, "calibration.samples": 1})
    model = training.train(fitted_on, pipeline, start=Labelled(start, ())).model

    labels, rows = [*FIRST_LABELS, *model.labels], rows_of(fitted_on, 600)
    along = [Layer(64, 48, (1, 7), gathers="rows"), dense(48, len(labels) + BOX)]
    strips = list(map(LineSample.of, rows.images, rows.labels))
    steps = training_steps(strips, labels, Jitter(), (1, 16), rng)
    lines = train(Network.random([*_TRUNK, *along], rng), steps, Schedule(900, 0.01))
    model = replace(model, lines=Labelled(lines, labels), extras={"kept": np.arange(3)})
    return calibrate_fields(model, rows_of(test, 40), None, RecognitionOptions(length=3)).model


def _for_fields(training_set: ocrpipe.Dataset, _: ocrpipe.Dataset) -> ocrpipe.Recognizer:
    return ocrpipe.train(rows_of(training_set, 300), field=True, start=KEPT, max_error="20%")


def _for_a_form(*_: ocrpipe.Dataset) -> ocrpipe.Recognizer:
    rng, template = np.random.default_rng(0), load_template(FORM)
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for number in range(40):
            lengths = {"member": 4, "packets": 3, "postcode": 5}
            values = {
                name: "".join(rng.choice(list("0123456789"), n)) for name, n in lengths.items()
            }
            for name in ("delivery", "q1", "q2", "q3", "news"):
                values[name] = str(rng.choice([*template.region_of[name].options, ""]))
            page = filled(template, values | {"bubbles": values["member"]}, rng)
            Image.fromarray(page).save(Path(folder, f"{number}.png"))
            rows.append({"path": f"{number}.png"} | values)
        with (truth := Path(folder, "truth.csv")).open("w", newline="") as file:
            table = csv.DictWriter(file, list(rows[0]))
            table.writeheader()
            table.writerows(rows)
        with contextlib.chdir(folder):  # the model names its data
            return ocrpipe.train(truth.name, "photos", form=FORM, start=KEPT, max_error="20%")


def _samples(part: str) -> ocrpipe.Dataset:
    files = load_dataset(SAMPLES / part)
    return ocrpipe.Dataset(np.stack(list(map(read_picture, files.images))), files.labels)


if __name__ == "__main__":
    main()
