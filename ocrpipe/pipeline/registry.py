"""The names that pipeline files use for steps. A step's module is imported when it is named."""

from functools import cache
from importlib import import_module
from typing import Literal, TypeAlias

from ocrpipe.errors import PipelineError, suggest
from ocrpipe.step import Step

Section: TypeAlias = Literal["normalize", "augment", "features", "classifier"]

ENTRY_POINT_GROUP = "ocrpipe.steps"

_STEPS: dict[Section, dict[str, str]] = {
    "normalize": {
        "ink": "normalize.ink.step:Ink",
        "picture": "normalize.picture:PictureView",
        "binarize": "normalize.binarize:Binarize",
        "linear": "normalize.geometry:Linear",
        "moments": "normalize.geometry:Moments",
        "drop_dots": "normalize.dots:DropDots",
    },
    "augment": {
        "distort": "normalize.distort:Distort",
        "jitter": "normalize.jitter:Jitter",
    },
    "features": {
        "pixels": "features.pixels:Pixels",
        "gradient": "features.gradient:Gradient",
        "structure": "features.structure:Structure",
        "gabor": "features.gabor:Gabor",
        "gaussian_masks": "features.masks:GaussianMasks",
        "learned_masks": "features.masks:LearnedMasks",
        "proportions": "features.proportions:Proportions",
        "network": "features.network:NetworkFeatures",
        "pca": "features.projection:PCA",
        "lda": "features.projection:LDA",
    },
    "classifier": {
        "perceptron": "classifiers.perceptron:Perceptron",
        "convnet": "classifiers.convnet:ConvNet",
        "network": "classifiers.network:TunedNetwork",
        "nearest_mean": "classifiers.nearest_mean:NearestMean",
        "knn": "classifiers.knn:KNN",
        "glvq": "classifiers.glvq:GLVQ",
        "gmlvq": "classifiers.gmlvq:GMLVQ",
        "lvq1": "classifiers.kohonen:LVQ1",
        "olvq1": "classifiers.kohonen:OLVQ1",
        "lvq2": "classifiers.kohonen:LVQ2",
        "lvq21": "classifiers.kohonen:LVQ21",
        "lvq3": "classifiers.kohonen:LVQ3",
        "cascade": "classifiers.cascade:Cascade",
        "dlvq3": "classifiers.dlvq3:DLVQ3",
        "subsets": "classifiers.subsets:Subsets",
        "filter_masks": "classifiers.filter_masks:FilterMasks",
        "mqdf": "classifiers.mqdf:MQDF",
        "svm": "classifiers.svm:SVM",
        "autoassociative": "classifiers.autoassociative:Autoassociative",
        "specialists": "characters.specialists:Specialists",
        "ensemble": "characters.ensemble:Ensemble",
    },
}
SECTIONS: tuple[Section, ...] = tuple(_STEPS)


def find_step(section: Section, name: str) -> type[Step]:
    """The class of a step, ours or another package's."""
    if name in _STEPS[section]:
        return _load(f"ocrpipe.{_STEPS[section][name]}")
    for other, names in _STEPS.items():
        if name in names:
            raise PipelineError(f"'{name}' belongs under '{other}', not under '{section}'")
    if name not in _plugins():
        hint = suggest(name, step_names(section))
        raise PipelineError(f"unknown step '{name}'. {hint} A plug-in's step needs its package.")
    step = _load_plugin(name)
    if _section_of(step) != section:
        raise PipelineError(f"'{name}' belongs under '{_section_of(step)}', not under '{section}'")
    return step


def step_names(section: Section) -> list[str]:
    """Our steps of `section`, then those of other packages that load."""
    names = list(_STEPS[section])
    for name in _plugins():
        try:
            if _section_of(_load_plugin(name)) == section:
                names.append(name)
        except PipelineError:
            continue  # reported when a pipeline names it
    return names


def name_of(step: type) -> str:
    """What a pipeline file calls this class."""
    target = f"{step.__module__}:{step.__qualname__}"
    for names in _STEPS.values():
        for name, path in names.items():
            if f"ocrpipe.{path}" == target:
                return name
    for name in _plugins():
        if _plugins()[name].rpartition(":")[2] == step.__name__ and _load_plugin(name) is step:
            return name
    raise PipelineError(f"{target} is not in the entry point group '{ENTRY_POINT_GROUP}'")


@cache
def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points

    ours = {name for names in _STEPS.values() for name in names}
    found = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in found if point.name not in ours}


def _load(target: str) -> type[Step]:
    module, _, name = target.partition(":")
    step: type[Step] = getattr(import_module(module), name)
    return step


def _load_plugin(name: str) -> type[Step]:
    target = _plugins()[name]
    try:
        step = _load(target)
    except Exception as error:  # another package's code can fail in any way
        raise PipelineError(f"step '{name}' cannot be loaded from {target}: {error}") from None
    if not (isinstance(step, type) and issubclass(step, Step)):
        raise PipelineError(f"step '{name}' ({target}) must derive from ocrpipe.step.Step")
    return step


def _section_of(step: type[Step]) -> str:
    if hasattr(step, "class_scores"):
        return "classifier"
    return step.section
