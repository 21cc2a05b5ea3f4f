"""Rebuild the built-in models.

python -m tools.build_models DATA [NAME...]
"""

from dataclasses import replace
from pathlib import Path

from benchmarks.common import argument_parser
from benchmarks.models import figures
from ocrpipe import Recognizer
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline import training
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.rules import Rule
from tools.model_data import RECIPES, negatives, training_and_held_out

PIPELINE = Path(__file__).with_name("built-in.yaml")
FOLDER = Path(__file__).parents[1] / "ocrpipe" / "models"

_MNIST = "MNIST by LeCun, Cortes and Burges, CC BY-SA 3.0"
_NIST = "NIST Special Database 19, by way of LEAF's FEMNIST"
_SMALL_LETTERS = "Its handwriting is American, from scans about 10 pixels high."
ABOUT = {
    "digits": (
        "The digits 0 to 9, handwritten or printed.",
        f"{_MNIST}; {_NIST}",
        "Its European 1, 7 and 9 are made from American handwriting.",
    ),
    "upper": ("The capitals A to Z, handwritten or printed.", _NIST, _SMALL_LETTERS),
    "lower": (
        "The small letters a to z, handwritten or printed.",
        _NIST,
        f"{_SMALL_LETTERS} It often confuses i with l, and g with q.",
    ),
    "alphanumeric": (
        "Digits, capitals and small letters: 62 classes.",
        f"{_MNIST}; {_NIST}",
        "Shape alone cannot tell 0, O and o, or 1, I and l, or c and C: use --allow where you can.",
    ),
    "arabic": (
        "The 28 Arabic letters in their isolated forms, handwritten or printed.",
        "AHCD by El-Sawy, Loey and El-Bakry, 2017, which states no licence",
        "No joined forms, hamza or digits.",
    ),
}
RULES = {"digits": Rule("min_confidence", 0.95)}  # few digits are doubtful, so this costs little


def build(name: str, folder: Path) -> Recognizer:
    description, terms, limits = ABOUT[name]
    recipe = RECIPES[name]
    taught, held_out = training_and_held_out(folder, recipe)
    overrides = {"name": name, "description": f'"{description}"'}
    model = training.train(
        taught, load_pipeline(PIPELINE, overrides), negatives=negatives(taught)
    ).model
    model = training.calibrate(model, held_out, RULES.get(name)).model
    sources = ", ".join(dict.fromkeys(source.name for source in recipe.sources))
    info = {
        "data": sources,
        "samples": model.info["samples"],
        "training_data": f"{sources}, also redrawn with other pens and papers; printed fonts.",
        "figures": "error on "
        + ", ".join(f"{data} {e:.2%}" for data, e in figures(name, model, folder))
        + ".",
        "limits": limits,
        "terms": f"{terms}.",
    }
    return replace(model, info=info)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", default=list(RECIPES), metavar="NAME")
    options = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    for name in options.names:
        with using_cores(None):
            model = build(name, options.data)
        model.save(FOLDER / f"{name}.ocrp")
        print(f"{name}: {model.info['figures']}", flush=True)


if __name__ == "__main__":
    main()
