"""What there is to see in a model: its masks and prototypes, and one image after every stage."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocrpipe.characters.branches import Predictor
from ocrpipe.features.gabor import Gabor
from ocrpipe.features.gradient import Gradient
from ocrpipe.features.pixels import Pixels
from ocrpipe.masks.grid import MaskGrid
from ocrpipe.nets.network import Network
from ocrpipe.nets.pretrained import as_input
from ocrpipe.normalize.ink import Polarity
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch, Combiner
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.panels import Panel
from ocrpipe.pipeline.registry import name_of
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.step import PlaneStep

_MOST_CLASSES, _MOST_PROTOTYPES = 64, 10


def branch_panels(branch: Branch) -> list[Panel]:
    """Learned masks, and the prototypes that map back to pixels."""
    panels = [*_masks(branch), *_prototypes(branch)]
    for prefix, part in _parts(branch.classifier):
        panels += [panel._replace(title=prefix + panel.title) for panel in branch_panels(part)]
    return panels


def model_panels(model: Model) -> list[Panel]:
    """The `branch_panels` of both branches."""
    panels, second_way = branch_panels(model.pipeline.branch), model.pipeline.second_way
    others = branch_panels(second_way) if second_way else []
    return panels + [panel._replace(title=f"picture branch: {panel.title}") for panel in others]


def stage_panels(model: Model, picture: Picture, polarity: Polarity | None = None) -> list[Panel]:
    """`picture`, and what each step makes of it in the branches that read it."""
    seen = Predictor(model, polarity=polarity).predict([picture])
    panels = [Panel("image", picture, "photo")]
    if seen.by_ink[0]:
        planes = model.pipeline.ink.transform([picture], polarity)
        panels.append(Panel("ink", planes.plane(0)))
        panels += [] if planes.blank[0] else _stages(model.pipeline.branch, planes, "")
    if seen.by_picture[0] and (branch := model.pipeline.picture_branch):
        views = PictureView().transform([picture], polarity)
        panels += [
            Panel("what the network saw", views.plane(0)),
            *_stages(branch, views, ""),
        ]
        panels += [_first_maps(step.reader.network, views) for step in branch.networks()[:1]]
    return [panel._replace(caption=_size(panel)) for panel in panels]


def route(model: Model, picture: Picture, polarity: Polarity | None = None) -> str:
    """Which branches read `picture`, and why."""
    seen = Predictor(model, polarity=polarity).predict([picture])
    if not (model.novelty_detector and model.routes):
        return f"by {'ink' if model.novelty_detector else 'picture'}, this model's only branch"
    both = bool(seen.by_ink[0] and seen.by_picture[0])
    if len(model.pipeline.ink.transform_plain([picture], polarity)[1]):
        return "by picture, as it is not plain ink on plain paper" + "; in doubt, by ink too" * both
    return "by ink, as it is plain ink on plain paper" + "; in doubt, by picture too" * both


def _first_maps(network: Network, views: Planes) -> Panel:
    maps = network.run(as_input(views.stack), stop=1)[0].transpose(2, 0, 1)
    return Panel("network, its first layer", _mosaic(_in_rows(maps)))


def _parts(classifier: Any) -> list[tuple[str, Branch]]:
    """The fitted branches of an ensemble or of a set of specialists, each with a title."""
    if hasattr(classifier, "members"):
        return [(f"member {n}: ", member) for n, member in enumerate(classifier.members, 1)]
    if hasattr(classifier, "branches_"):
        specialists = [("/".join(each.labels_) + ": ", each) for each in classifier.branches_]
        return [("", classifier.base), *specialists]
    return []


def _masks(branch: Branch) -> Iterator[Panel]:
    for step in (*branch.features, branch.classifier):
        if isinstance(step, MaskGrid) and hasattr(step, "masks_"):
            yield Panel("learned masks", _mosaic(step.masks_), "signed")
            change = step.masks_ - step.gaussian((1, 1))
            yield Panel("their change from the Gaussian", _mosaic(change), "signed")
    network = getattr(branch.classifier, "network", None)
    if isinstance(network, Network) and (first := network.plan[0]).gathers == "nothing":
        weights = network.blocks[0][:-1].reshape(3, 3, -1, first.outputs)
        title = "the first layer's masks: a column each, with a row for each input map"
        yield Panel(title, _mosaic(weights.transpose(2, 3, 0, 1)), "signed")


def _prototypes(branch: Branch) -> Iterator[Panel]:
    """A column for each class."""
    classifier = branch.classifier
    if hasattr(classifier, "references_"):
        title, vectors = "references", classifier.references_
        owners = np.arange(len(vectors))
    elif hasattr(classifier, "prototypes_"):
        title, vectors, owners = "prototypes", classifier.prototypes_, classifier.prototype_classes_
    else:
        return
    classes = classifier.classes_[:_MOST_CLASSES]
    rank = np.arange(len(owners)) - np.searchsorted(owners, owners)
    drawn = (rank < _MOST_PROTOTYPES) & (owners < len(classes))
    if title == "references":
        images = vectors[drawn].reshape(-1, *classifier.masks_.shape[:2])
    elif (images := _as_pixels(branch, vectors[drawn])) is None:
        return
    tiles = np.full((rank[drawn].max() + 1, len(classes), *images.shape[1:]), np.nan)
    tiles[rank[drawn], owners[drawn]] = images.clip(0, 1)
    title += "" if drawn.all() else f" ({drawn.sum():,} of {len(drawn):,})"
    yield Panel(title, _mosaic(tiles), "ink", [branch.labels_[number] for number in classes])


def _as_pixels(branch: Branch, vectors: Floats) -> Floats | None:
    """Back through the projections, if one extractor comes before them and can be drawn."""
    extractor, *projections = branch.features
    if not all(hasattr(step, "inverse_transform") for step in projections):
        return None
    for step in reversed(projections):
        vectors = step.inverse_transform(vectors)
    if isinstance(extractor, Gradient):
        return extractor.sketches(vectors)
    return _squares(vectors) if isinstance(extractor, Pixels | MaskGrid) else None


def _stages(branch: Branch, planes: Planes, prefix: str) -> Iterator[Panel]:
    for step in branch.normalize:
        planes = step.transform(planes)
        yield Panel(prefix + name_of(type(step)), planes.plane(0))
    classifier = branch.classifier
    if isinstance(classifier, Combiner):
        for title, part in _parts(classifier):
            yield from _stages(part, planes, prefix + title)
    if isinstance(classifier, MaskGrid):
        yield _features(classifier, classifier.respond(planes), prefix)

    extracted: list[Floats] = []
    for step in branch.features:
        if isinstance(step, PlaneStep):
            extracted.append(step.transform(planes))
        else:
            extracted = [step.transform(np.concatenate(extracted, axis=1))]
        if extracted[-1].size > 2:  # two bars without a scale would tell nothing
            yield _features(step, extracted[-1], prefix)


def _features(step: Any, vectors: Floats, prefix: str) -> Panel:
    title = prefix + name_of(type(step))
    if isinstance(step, Gradient | Gabor):
        maps = vectors.reshape(step.zones, step.zones, -1).transpose(2, 0, 1)
        return Panel(f"{title}, by direction", _mosaic(_in_rows(maps)))
    squares = _squares(vectors) if isinstance(step, Pixels | MaskGrid) else None
    return Panel(title, vectors[0], "bars") if squares is None else Panel(title, squares[0])


def _size(panel: Panel) -> str:
    values = panel.values
    if values.ndim == 1 or np.isnan(values).any():
        return f"{np.count_nonzero(~np.isnan(values)):,} values"
    return f"{values.shape[1]} x {values.shape[0]}"


def _squares(vectors: Floats) -> Floats | None:
    side = round(vectors.shape[1] ** 0.5)
    return vectors.reshape(-1, side, side) if side * side == vectors.shape[1] else None


def _in_rows(tiles: NDArray[Any]) -> NDArray[Any]:
    across = math.ceil(math.sqrt(len(tiles)))
    filled = np.pad(tiles, ((0, -len(tiles) % across), (0, 0), (0, 0)), constant_values=np.nan)
    return filled.reshape(-1, across, *tiles.shape[1:])


def _mosaic(tiles: NDArray[Any]) -> NDArray[Any]:
    """(rows, columns, height, width) tiles as one image, with a gap between neighbours."""
    spaced = np.pad(tiles, ((0, 0), (0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    rows, _, height, _ = spaced.shape
    return spaced.transpose(0, 2, 1, 3).reshape(rows * height, -1)[:-1, :-1]
