"""Write the kept test model of the current format, with the answers that it must give for ever.

python -m tools.kept_model

Its networks are tiny ones in place of the pretrained, to keep the file small.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import ocrpipe
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.network import BOX, FIRST_LABELS, Strip, training_steps
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.pretrained import Labelled
from ocrpipe.nets.training import Schedule, train
from ocrpipe.normalize import Jitter
from ocrpipe.pipeline import training
from ocrpipe.pipeline.container import FORMAT_VERSION
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.spec import load_pipeline
from tests.pipeline.kept_inputs import answers, rows_of
from tools.data_sets import SAMPLES

KEPT = Path(__file__).parents[1] / f"tests/pipeline/kept_models/format-{FORMAT_VERSION}.ocrp"
_TRUNK = [Layer(1, 8, pool=(2, 2)), Layer(8, 16, pool=(2, 2)), Layer(16, 16, pool=(2, 1))]
_SECOND_WAY = """{normalize: [picture], augment: [jitter], classifier: {ensemble: {members: [
    {classifier: {network: {frozen: 0, epochs: 60, learning_rate: 0.01}}},
    {features: [network], classifier: nearest_mean}]}}}"""


def main() -> None:
    if KEPT.exists():
        raise SystemExit(f"{KEPT} exists, and a kept model is never made again.")
    rng, (taught, test) = np.random.default_rng(0), map(_samples, ("train", "test"))
    start = Network.random([*_TRUNK, dense(4 * 8 * 16, 24, "all"), dense(24, 2)], rng)
    small = {"features.gradient.zones": 3, "features.pca.components": 24}
    pipeline = load_pipeline("glvq", small | {"second_way": _SECOND_WAY, "calibration.samples": 1})
    model = training.train(taught, pipeline, start=Labelled(start, ())).model

    labels, rows = [*FIRST_LABELS, *model.labels], rows_of(taught, 600)
    along = [Layer(64, 48, (1, 7), gathers="rows"), dense(48, len(labels) + BOX)]
    strips = list(map(Strip.of, rows.images, rows.labels))
    steps = training_steps(strips, labels, Jitter(), (1, 16), rng)
    lines = train(Network.random([*_TRUNK, *along], rng), steps, Schedule(900, 0.01))
    model = replace(model, lines=Labelled(lines, labels), extras={"kept": np.arange(3)})
    calibrate_fields(model, rows_of(test, 40), None, Reading(length=3)).model.save(KEPT)
    KEPT.with_suffix(".json").write_text(json.dumps(answers(ocrpipe.load(KEPT), test)) + "\n")


def _samples(part: str) -> ocrpipe.Dataset:
    files = load_dataset(SAMPLES / part)
    return ocrpipe.Dataset(np.stack(list(map(read_picture, files.images))), files.labels)


if __name__ == "__main__":
    main()
