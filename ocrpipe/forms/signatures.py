"""What a saved model knows a form and its fields by."""

import ast
import hashlib
import json
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np

from ocrpipe.forms.contents import Contents
from ocrpipe.forms.kinds.written import WrittenRegion
from ocrpipe.forms.registration.geometry import Sheet, View, darkness
from ocrpipe.forms.template.layout import Template
from ocrpipe.runtime.arrays import Bytes

_THUMBNAIL = 24  # pixels a side
_ALIKE = 0.7  # a correlation; two scans of one form come to more, and two forms to less
_FORMAT_2 = "kind slots options empty several length allow pattern values punctuation model"


def signature_of(template: Template, name: str) -> str:
    """The same for values that are stated and read in the same way."""
    own = [template.region_of[each].traits() for each in template.sources[name]]
    return _written(own + [{"kind": "sum"}] * (name in template.summed))


def migrated(signature: str) -> str:
    """A stored signature as `signature_of` writes it. Format 2 joined Python lists with a +."""
    if not signature.startswith("['"):
        return signature

    def lists(node: ast.expr) -> Iterator[list[Any]]:
        if isinstance(node, ast.BinOp):
            yield from (*lists(node.left), *lists(node.right))
        else:
            yield ast.literal_eval(node)

    found = []
    for values in lists(ast.parse(signature, mode="eval").body):
        traits = dict(zip(_FORMAT_2.split(), values, strict=True))
        found.append(traits | {key: traits[key] or None for key in ("options", "values")})
    return _written(found)


def bases_of(template: Template, contents: Contents) -> dict[str, str]:
    """For each value, a checksum of what else decides its answers: boxes, lists and models."""
    written = [region for region in template.regions if isinstance(region, WrittenRegion)]
    models = {model: model.weights_checksum() for model in set(map(contents.model_of, written))}
    of_regions = {
        region: _checksum(
            [region.page, template.filled, region.rules.values],
            np.round([*region.box, *np.ravel(getattr(region, "places", None) or ())]).tolist(),
            models[contents.model_of(region)] if isinstance(region, WrittenRegion) else None,
        )
        for region in template.regions
    }
    own = {
        name: [of_regions[template.region_of[each]] for each in sources]
        for name, sources in template.sources.items()
    }
    summed = _checksum(
        [[own[name] for name in (each.total, *each.terms)] for each in template.sums]
    )
    return {name: _checksum(own[name], name in template.summed and summed) for name in own}


def thumbnail_of(template: Template) -> Bytes:
    """Where the first page has print, too coarsely to show anything that was written on it."""
    page = Sheet(template.pages[0])
    dark = darkness(page.draw(View(page.box, 500 / page.side)), 21)
    small = cv2.resize(dark, (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA).clip(0)
    return np.asarray(np.round(255 * np.sqrt(small / max(small.max(), 1e-6))), np.uint8)


def is_one_form(first: Bytes, second: Bytes) -> bool:
    """Whether two thumbnails show the same print."""
    if not (np.ptp(first) and np.ptp(second)):
        return bool(np.array_equal(first, second))
    return bool(np.corrcoef(first.ravel(), second.ravel())[0, 1] > _ALIKE)


def _written(traits: list[dict[str, Any]]) -> str:
    given = [{k: v for k, v in each.items() if v is not None and v is not False} for each in traits]
    return json.dumps(given, sort_keys=True)


def _checksum(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
