"""Rebuild the built-in models.

python -m tools.build_models DATA [NAME...]
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ocrpipe import Dataset, Recognizer
from ocrpipe.absence import ABSENT_LABELS
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.network import FIRST_LABELS, with_labels
from ocrpipe.nets.pretrained import Labelled, shipped
from ocrpipe.nets.training import Schedule
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline import training
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.intake import read_dataset
from ocrpipe.pipeline.judging import Exam, Fit, judge
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.outcome import label_numbers
from ocrpipe.pipeline.sample import Sample
from ocrpipe.pipeline.spec import Pipeline, load_pipeline
from ocrpipe.reject.routes import WARY, Routes
from ocrpipe.reject.rules import Rule
from ocrpipe.synth.strings import UNREADABLE
from tools import model_data, pretrain, scene_pools
from tools.data_sets import argument_parser, error_rate, load
from tools.hands import Hands
from tools.model_data import RECIPES

PIPELINE = Path(__file__).with_name("built-in.yaml")
FOLDER = Path(__file__).parents[1] / "ocrpipe" / "models"

_MNIST = "MNIST by LeCun, Cortes and Burges, CC BY-SA 3.0"
_NIST = "NIST Special Database 19, by way of LEAF's FEMNIST"
_SWISS = "Swiss digits of kensanata/numbers, CC0"
_UCI = "pen and optical digits by Alpaydin, Alimoglu and Kaynak, CC BY 4.0"
_NETWORKS = "Its networks were pretrained on the data that ocrpipe's NOTICE.md credits"
_SMALL_LETTERS = "Its handwriting is American, from scans about 10 pixels high."
ABOUT = {
    "digits": (
        "The digits 0 to 9, handwritten, printed or on a display.",
        f"{_MNIST}; {_NIST}; {_SWISS}; {_UCI}",
        "It has seen photographs only as drawn scenes.",
    ),
    "upper": ("The capitals A to Z, handwritten or printed.", _NIST, _SMALL_LETTERS),
    "lower": (
        "The small letters a to z, handwritten or printed.",
        _NIST,
        f"{_SMALL_LETTERS} It often confuses i with l, and g with q.",
    ),
    "alphanumeric": (
        "Digits, capitals and small letters: 62 classes.",
        f"{_MNIST}; {_NIST}; {_SWISS}",
        "Shape alone cannot tell 0, O and o, or 1, I and l, or c and C: use --allow where you can.",
    ),
    "arabic": (
        "The 28 Arabic letters in their isolated forms, handwritten or printed.",
        "AHCD by El-Sawy, Loey and El-Bakry, 2017, which states no licence",
        "No joined forms, hamza or digits.",
    ),
}
RULES = {"digits": Rule("min_confidence", 0.95)}  # few digits are doubtful, so this costs little


LINES = {
    "digits": {"digits": 1, "pen_digits": 2},
    "upper": {"upper": 1},
    "lower": {"lower": 1},
    "alphanumeric": {"digits": 2, "codes": 5, "lower": 1, "alphanumeric": 2},
}
_DIGIT_MIX = {"pen_digits": 73, "digits": 24, "unlike": 3}
_DIGIT_LINES, _DIGIT_LINE_STEPS = 220_000, 24_000
# Both were chosen on scribbles of another seed than the benchmark's, and on held-out digits.
_WARINESS = 2.5  # log-odds
_STRICTNESS = 1.4  # times ink's strangeness, so that the network is asked about more scribbles
_LINES_TO_CALIBRATE = 2500


def pipeline_of(name: str) -> Pipeline:
    pipeline = load_pipeline(PIPELINE, {"name": name, "description": f'"{ABOUT[name][0]}"'})
    return replace(pipeline, rule=RULES.get(name, pipeline.rule))


def ink_way(name: str, folder: Path) -> Recognizer:
    taught, pipeline = model_data.for_ink(folder, RECIPES[name]), pipeline_of(name)
    negatives = model_data.negatives(taught)
    return training.train(taught, replace(pipeline, second_way=None), negatives=negatives).model


def picture_way(name: str, folder: Path) -> Branch:
    branch = tuning_round(name, folder, 0, None)
    for round in range(1, RECIPES[name].rounds):
        branch = tuning_round(name, folder, round, branch.classifier.reader)
    return branch


def tuning_round(name: str, folder: Path, round: int, start: Labelled | None) -> Branch:
    views, texts = model_data.for_pictures(folder, RECIPES[name], round)
    labels = [*sorted(set(texts) - set(ABSENT_LABELS)), *ABSENT_LABELS]
    examples = Examples(views, label_numbers(texts, labels), labels)
    return pipeline_of(name).second_way.start_from(start).fit_rows(examples, np.arange(len(texts)))


def line_network(name: str, folder: Path) -> Labelled | None:
    """The shipped one; for digits, tuned further, with a letter now and then as unreadable."""
    if name != "digits":
        return shipped("lines") if name in LINES else None
    rng = np.random.default_rng(0)
    start = with_labels(shipped("lines"), list("0123456789"), rng)
    strips = scene_pools.line_strips(Hands(folder), _DIGIT_MIX, _DIGIT_LINES)
    strips = [
        strip._replace(symbols=[s if s in start.labels else UNREADABLE for s in strip.symbols])
        for strip in strips
    ]
    return pretrain.trained_on_lines(start, strips, Schedule(_DIGIT_LINE_STEPS, 0.0018))


def with_both_ways(model: Recognizer, picture: Branch, folder: Path) -> Recognizer:
    fit, ink = Fit(model.pipeline.branch, model.novelty, picture), model.pipeline.ink

    def exam(data: Dataset, real: bool) -> Exam:
        read = read_dataset(data, lambda some: (Sample.of(ink, some), np.zeros(len(some), bool)))
        kinds = label_numbers(data.labels, [*model.labels, *ABSENT_LABELS])
        return Exam(fit, Sample.join(read.parts), kinds, real)

    vouching, others = model_data.held_out(folder, RECIPES[model.name])
    exams, of_digits = [exam(vouching, True), exam(others, False)], model.name == "digits"
    calibration, routes = judge(
        ink,
        exams,
        len(model.labels),
        adjust=warier_of_scribbles if of_digits else asking_ink,
        strictness=_STRICTNESS if of_digits else 1.0,
    )
    pipeline = replace(model.pipeline, second_way=picture)
    return replace(model, pipeline=pipeline, calibration=calibration, routes=routes)


def asking_ink(routes: Routes) -> Routes:
    """Only the network for digits reads scans as well as ink does."""
    return replace(routes, messy_doubt=max(routes.messy_doubt, WARY))


def warier_of_scribbles(routes: Routes) -> Routes:
    """The network has trained on scribbles like those that it is judged on, so it is too trusting.

    The step spares what ink lost.
    """
    absence = np.add(routes.plain.absence, (_WARINESS, 0, 0, -_WARINESS))
    return replace(routes, plain=replace(routes.plain, absence=tuple(absence.tolist())))


def with_lines(model: Recognizer, network: Labelled | None, folder: Path) -> Recognizer:
    """Calibrated on lines in other writers' hands and other fonts."""
    if network is None:
        return model
    drawn = scene_pools.lines(Hands(folder, held_out=True), LINES[model.name], _LINES_TO_CALIBRATE)
    known = {*model.labels, *FIRST_LABELS}
    texts = ["".join(symbol for symbol in line.symbols if symbol in known) for line in drawn]
    exam = Dataset([line.picture for line in drawn], [text or UNREADABLE for text in texts])
    return calibrate_fields(
        replace(model, lines=network), exam, None, Reading(field=True), drawn=True
    ).model


def described(model: Recognizer, folder: Path) -> Recognizer:
    _, terms, limits = ABOUT[model.name]
    sources = ", ".join(RECIPES[model.name].sources)
    tested = [name for name in RECIPES[model.name].sources if (folder / name / "test.npz").exists()]
    errors = (f"{name} {error_rate(model, load(folder, name, 'test')):.2%}" for name in tested)
    info = {
        "figures": f"error on {', '.join(errors)}.",
        "data": sources,
        "training_data": f"{sources} and printed fonts, also drawn into camera-like scenes.",
        "calibrated_on": "other writers and fonts, as clean images and as drawn scenes",
        "limits": limits,
        "terms": f"{terms}. {_NETWORKS}.",
        "adaptations": [],
    }
    return replace(model, info=model.info | info)


def build(name: str, folder: Path) -> Recognizer:
    model = with_both_ways(ink_way(name, folder), picture_way(name, folder), folder)
    return described(with_lines(model, line_network(name, folder), folder), folder)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", default=list(RECIPES), metavar="NAME")
    options = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    for name in options.names:
        with using_cores(None):
            model = build(name, options.data)
        model.save(FOLDER / f"{name}.ocrp")
        print(f"Built {name}.", flush=True)


if __name__ == "__main__":
    main()
