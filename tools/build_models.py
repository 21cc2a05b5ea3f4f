"""Rebuild the built-in models. Finished parts are kept in build/; delete that to start afresh.

python -m tools.build_models DATA [NAME...]
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ocrpipe import Dataset, Recognizer
from ocrpipe.characters import training
from ocrpipe.characters.sample import Sample
from ocrpipe.characters.scoring import Fit, ValidationSet, fit_scoring
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.network import FIRST_LABELS, with_labels
from ocrpipe.io.datasets.dataset import label_numbers
from ocrpipe.io.datasets.reading import read_dataset
from ocrpipe.labels.alphabet import ABSENT_LABELS, UNREADABLE
from ocrpipe.nets.network import Network
from ocrpipe.nets.pretrained import LabelledNetwork, shipped
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import Pipeline, load_pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.routes import WARY, Routes
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.parallel import using_cores
from tools import model_data, pretrain
from tools.data_sets import argument_parser, error_rate, load
from tools.model_data import RECIPES
from tools.rounds import kept
from tools.scenes import pools
from tools.scenes.pen_forms import ACCENTS
from tools.scenes.pools import Mix
from tools.scenes.sources import GlyphSources
from tools.scenes.texts import SMALL_DIGITS

PIPELINE = Path(__file__).with_name("built-in.yaml")
FOLDER = Path(__file__).parents[1] / "ocrpipe" / "models"

_MNIST = "MNIST by LeCun, Cortes and Burges, CC BY-SA 3.0"
_NIST = "NIST Special Database 19, by way of LEAF's FEMNIST"
_SWISS = "Swiss digits of kensanata/numbers, CC0"
_UCI = "pen and optical digits by Alpaydin, Alimoglu and Kaynak, CC BY 4.0"
_LECTAUREP = "numbers from the ledgers of LECTAUREP (Archives nationales, Inria, EPHE), CC BY 4.0"
_NETWORKS = "Its networks were pretrained on the data that ocrpipe's NOTICE.md credits"
_SMALL_LETTERS = "Its real handwriting is American, from scans about 10 pixels high."
ABOUT = {
    "digits": (
        "The digits 0 to 9, handwritten, printed or on a display.",
        f"{_MNIST}; {_NIST}; {_SWISS}; {_UCI}; {_LECTAUREP}",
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
# Ten classes need fewer features. These gave the same error on held-out writers, in less time.
_FIRST = "classifier.ensemble.members.0"
SMALLER = {
    "digits": {
        f"{_FIRST}.normalize.moments.size": 22,
        f"{_FIRST}.features.gradient.zones": 6,
        f"{_FIRST}.features.gradient.directions": 8,
        f"{_FIRST}.features.pca.components": 144,
        f"{_FIRST}.classifier.perceptron.hidden": 384,
        f"{_FIRST}.classifier.perceptron.epochs": 8,
    }
}

_NUMBERS = {
    "written_number": 27,
    "written_amount": 28,
    "printed_number": 13,
    "printed_amount": 12,
    "display": 10,
}
LINES = {
    "digits": _NUMBERS,
    "upper": {"written_capitals": 1},
    "lower": {"written_words": 1, "printed_words": 1},
    "alphanumeric": {"written_code": 2, "printed_code": 4, "printed_words": 1, "written_number": 1},
}
_NO_LINE = dict.fromkeys(["nothing", "unreadable", "lost_in_a_cell"], 2.5)
_WORDS = dict.fromkeys(["printed_code", "printed_words", "written_capitals", "written_words"], 0.6)
_LETTERS = {
    **{"written_capitals": 42, "written_words": 6, "written_code": 7, "real_words": 2},
    **{"printed_code": 20, "printed_words": 8, "written_number": 4, "printed_number": 4},
}
_DIGITS = _NUMBERS | _NO_LINE | _WORDS
_ON_FORMS = {
    **{"real_number": 17, "fraction": 12, "raised_digit": 3, "signed_number": 3},
    **{"struck_out": 4, "covered": 2.5, "stamped": 4, "on_dotted_line": 5, "written_date": 1.5},
    **{"dash": 0.8, "line_to_write_on": 0.8, "printed_amount": 20, "printed_unit": 8},
    **{"display": 13, "written_amount": 32},
}
_REBALANCED = _ON_FORMS | {
    **{"real_number": 21, "fraction": 16, "struck_out": 5, "dash": 1.5, "display": 22},
    **{"written_in_cells": 9, "written_on_a_cheque": 16},
}
_LAST = {"real_number": 32, "written_on_a_cheque": 26, "printed_amount": 30, "dash": 6}


class Stage(NamedTuple):
    """A tuning of a line network, with its `weight` in the mean of all stages.

    It may start from the `mean_of` the first network and so many stages before. That mean reads
    strangers' fields better than they do, but has lost some of what is new.
    """

    mix: Mix
    rounds: int
    rate: float
    fixed_rounds: int
    weight: int = 1
    mean_of: int = 0


TUNING = {
    "digits": [
        Stage(_DIGITS, 12, 0.0015, 2),
        Stage(_DIGITS | {"printed_amount": 15}, 6, 0.0007, 3, weight=0),
        Stage(_DIGITS | {"printed_amount": 28}, 2, 0.0004, 1),
        Stage(_DIGITS | {"printed_unit": 14}, 2, 0.0004, 1, weight=2),
    ],
    "letters": [Stage(_LETTERS | _NO_LINE, 4, 0.0008, 2)],
    "numbers": [
        Stage(_DIGITS | _ON_FORMS, 7, 0.0011, 2, weight=0),
        Stage(_DIGITS | _REBALANCED, 7, 0.0008, 2, weight=0),
        Stage(_DIGITS | _REBALANCED | {"display": 26}, 3, 0.0006, 1, weight=0),
        Stage(_DIGITS | _REBALANCED | {"printed_amount": 26}, 3, 0.0006, 1),
        Stage(_DIGITS | _REBALANCED | {"printed_amount": 30, "dash": 4}, 2, 0.0003, 1, mean_of=3),
        Stage(_DIGITS | _REBALANCED | {"printed_amount": 30, "dash": 3}, 2, 0.0003, 1),
        Stage(_DIGITS | _REBALANCED | _LAST, 5, 0.0005, 2, weight=3),
    ],
}
"""The network for `numbers` is that for `digits`, with outputs for fractions and raised digits."""

# Both were chosen on scribbles of another seed than the benchmark's, and on held-out digits.
_WARINESS = 2.5  # log-odds
_STRICTNESS = 1.4  # times ink's novelty, so that the network is asked about more scribbles
_LINES_TO_CALIBRATE = 10_000


def pipeline_of(name: str) -> Pipeline:
    named = {"name": name, "description": f'"{ABOUT[name][0]}"'}
    pipeline = load_pipeline(PIPELINE, named | SMALLER.get(name, {}))
    return replace(pipeline, rule=RULES.get(name, pipeline.rule))


def ink_branch(name: str, folder: Path) -> Model:
    fitted_on, pipeline = model_data.for_ink(folder, RECIPES[name]), pipeline_of(name)
    negatives = model_data.negatives(fitted_on, folder, RECIPES[name])
    return training.train(fitted_on, replace(pipeline, second_way=None), negatives=negatives).model


def picture_branch(name: str, folder: Path) -> Branch:
    branch = tuning_round(name, folder, 0, None)
    for round in range(1, RECIPES[name].rounds):
        branch = tuning_round(name, folder, round, branch.classifier.reader)
    return branch


def tuning_round(name: str, folder: Path, round: int, start: LabelledNetwork | None) -> Branch:
    views, texts = model_data.for_pictures(folder, RECIPES[name], round)
    labels = [*sorted(set(texts) - set(ABSENT_LABELS)), *ABSENT_LABELS]
    examples = Examples(views, label_numbers(texts, labels), labels)
    return pipeline_of(name).second_way.start_from(start).fit_rows(examples, np.arange(len(texts)))


def averaged(readers: list[LabelledNetwork]) -> LabelledNetwork:
    """The mean of their weights, which read the real sets' training parts better than each."""
    each = zip(*(reader.network.blocks for reader in readers), strict=True)
    network = Network(readers[0].network.plan, [np.mean(blocks, axis=0) for blocks in each])
    return LabelledNetwork(network, readers[0].labels).rounded()


def line_network(kind: str, folder: Path) -> LabelledNetwork:
    """The shipped one, tuned further as `TUNING` says: the mean of its stages."""
    network, sources, counted = shipped("lines"), GlyphSources(folder), []
    if kind == "numbers":
        network = kept("digits in lines", lambda: line_network("digits", folder))
        labels = [*network.labels[len(FIRST_LABELS) :], *SMALL_DIGITS]
        network = with_labels(network, labels, np.random.default_rng(0))
    done = [network]
    for number, (mix, rounds, rate, fixed_rounds, weight, mean_of) in enumerate(TUNING[kind], 1):
        if mean_of:
            network = averaged([done[0], *done[-mean_of:]])
        name = f"{kind} in lines, stage {number}"
        tune = partial(pretrain.trained_on_lines, network, sources, mix, rounds, rate)
        network = kept(name, partial(tune, f"{name}, unfinished", fixed_rounds))
        done.append(network)
        counted += [network] * weight
    return averaged(counted)


def with_both_branches(model: Model, picture: Branch, folder: Path) -> Model:
    fit, ink = Fit(model.pipeline.branch, model.novelty_detector, picture), model.pipeline.ink

    def validation(data: Dataset, real: bool) -> ValidationSet:
        read = read_dataset(data, lambda some: (Sample.of(ink, some), np.zeros(len(some), bool)))
        kinds = label_numbers(data.labels, [*model.labels, *ABSENT_LABELS])
        return ValidationSet(fit, Sample.join(read.parts), kinds, real)

    vouching, others = model_data.held_out(folder, RECIPES[model.name])
    validation_sets, of_digits = (
        [validation(vouching, True), validation(others, False)],
        model.name == "digits",
    )
    scoring = fit_scoring(
        ink,
        validation_sets,
        len(model.labels),
        adjust=warier_of_scribbles if of_digits else asking_ink,
        strictness=_STRICTNESS if of_digits else 1.0,
    )
    pipeline = replace(model.pipeline, second_way=picture)
    return replace(
        model,
        pipeline=pipeline,
        ink_confidence=scoring.ink_confidence,
        routes=scoring.routes,
        calibration=Calibration.fit(scoring.answers, model.calibration.conditions, rescale=False),
    )


def asking_ink(routes: Routes) -> Routes:
    """Only the network for digits reads scans as well as ink does."""
    return replace(routes, messy_doubt=max(routes.messy_doubt, WARY))


def warier_of_scribbles(routes: Routes) -> Routes:
    """The network has trained on scribbles like those that it is tested on, so it is too trusting.

    The step spares what ink lost.
    """
    absence = np.add(routes.plain.absence, (_WARINESS, 0, 0, -_WARINESS))
    return replace(routes, plain=replace(routes.plain, absence=tuple(absence.tolist())))


def with_lines(model: Model, network: LabelledNetwork, folder: Path) -> Model:
    """Calibrated on lines in other writers' hands and other fonts."""
    drawn = pools.lines(GlyphSources(folder, held_out=True), LINES[model.name], _LINES_TO_CALIBRATE)
    own = {label: label for label in model.labels}
    own = {label.swapcase(): label for label in model.labels} | own | {UNREADABLE: UNREADABLE}
    # An accent or a stray letter is meant to lower the confidence, though the label is right.
    foreign = {*filter(str.isalpha, network.labels), *ACCENTS} - set(own)
    drawn = [line for line in drawn if foreign.isdisjoint(line.symbols)]
    texts = ["".join(own.get(symbol, "") for symbol in line.symbols) for line in drawn]
    validation = Dataset([line.picture for line in drawn], [text or UNREADABLE for text in texts])
    return calibrate_fields(
        replace(model, lines=network), validation, None, RecognitionOptions(field=True), drawn=True
    ).model


def described(model: Model, folder: Path) -> Model:
    _, terms, limits = ABOUT[model.name]
    sources = ", ".join(RECIPES[model.name].sources)
    tested = [name for name in RECIPES[model.name].sources if (folder / name / "test.npz").exists()]
    reader = Recognizer(**vars(model))
    errors = (f"{name} {error_rate(reader, load(folder, name, 'test')):.2%}" for name in tested)
    card = {
        "figures": f"error on {', '.join(errors)}.",
        "training_data": f"{sources} and printed fonts, also drawn into camera-like scenes.",
        "limits": limits,
        "terms": f"{terms}. {_NETWORKS}.",
    }
    provenance = replace(
        model.provenance,
        data=sources,
        adaptations=(),
        calibrated_on="other writers and fonts, as clean images and as drawn scenes",
        card=card,
    )
    return replace(model, provenance=provenance)


def for_characters(name: str, folder: Path) -> Model:
    ink = kept(f"{name} by ink", lambda: ink_branch(name, folder))
    picture = kept(f"{name} by picture", lambda: picture_branch(name, folder))
    recipe, last = RECIPES[name], []
    for round in range(recipe.rounds, recipe.rounds + len(recipe.last_rounds)):
        tune = partial(tuning_round, name, folder, round, picture.classifier.reader)
        picture = kept(f"{name} by picture, round {round + 1}", tune)
        last.append(picture.classifier.reader)
    if last:
        picture.classifier.reader_ = averaged(last)
    return with_both_branches(ink, picture, folder)


def build(name: str, folder: Path) -> Model:
    model = kept(f"{name} for characters", lambda: for_characters(name, folder))
    if name in LINES:
        network = line_network("numbers" if name == "digits" else "letters", folder)
        model = with_lines(model, network, folder)
    return described(model, folder)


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
