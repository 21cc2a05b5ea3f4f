"""Finding what a model has learned about a form, and telling whether that still holds."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from ocrpipe.errors import listed
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.registration.geometry import Sheet, View, darkness
from ocrpipe.forms.template.layout import Template
from ocrpipe.pipeline.form_fit import FormFit
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.calibration import FORM_READER_VERSION, Conditions
from ocrpipe.runtime.arrays import Bytes

_THUMBNAIL = 24  # pixels a side
_ALIKE = 0.7  # a correlation; two scans of one form come to more, and two forms to less


def fit_for(model: Model, template: Template) -> FormFit:
    """The model's fit to this form, without the values whose fields have since been changed.

    It is empty if the model does not know the form.
    """
    if (fit := _stored_fit(model, template)) is None:
        return FormFit(template.name)
    unchanged = {
        name: each
        for name, each in fit.fields.items()
        if name in template.sources and each.signature == signature_of(template, name)
    }
    return replace(fit, fields=unchanged)


def with_fit(model: Model, template: Template, fit: FormFit) -> Model:
    """A copy of `model` that holds `fit`, in place of any other for the same form."""
    old, new = _stored_fit(model, template), replace(fit, thumbnail=_thumbnail_of(template))
    if old is None:
        return replace(model, forms=(*model.forms, new))
    return replace(model, forms=tuple(new if each is old else each for each in model.forms))


def signature_of(template: Template, name: str) -> str:
    """A text that is the same for values that are stated and read in the same way."""
    fields = [_given(template.region_of[each].traits()) for each in template.sources[name]]
    if name in template.summed:
        fields.append({"kind": "sum"})
    return json.dumps(fields, sort_keys=True)


def conditions_by_value(
    template: Template, contents: Contents, options: RecognitionOptions
) -> dict[str, Conditions]:
    """The conditions that each value of the form is read under, in a run with these options."""
    shared = Conditions(reader_version=FORM_READER_VERSION)
    if options.engine is not None:
        from ocrpipe.fields.engine.model import load_engine

        shared = shared.with_engine(load_engine(options.engine).checksum, options.engine_below)
    layouts = _layouts(template, contents)
    return {name: replace(shared, layout=layout) for name, layout in layouts.items()}


def warnings_about(
    model: Model, template: Template, fit: FormFit, now: Mapping[str, Conditions]
) -> Iterator[str]:
    """Why the model's `fit` to the form is not used, or may not hold under the conditions `now`."""
    has_namesake = any(each.name == template.name for each in model.forms)
    if has_namesake and _stored_fit(model, template) is None:
        yield (
            f"The model was calibrated on another form that is also named '{template.name}', so"
            " that calibration is not used."
        )
    then = {name: each.calibration.conditions for name, each in fit.fields.items()}
    if changed := [name for name in then if then[name].has_another_layout(now[name])]:
        yield (
            f"The model or the template has changed since {listed(changed, 5, '')} were"
            " calibrated, so their error rate may not hold. Calibrate again."
        )
    engines = {(then[name].engine_in_words, now[name].engine_in_words) for name in then}
    for old, new in engines:
        if old != new:
            yield (
                f"The model was calibrated on this form with {old or 'no engine'}, and now reads"
                f" with {new or 'none'}, so its error rate may not hold. Calibrate again."
            )


def _stored_fit(model: Model, template: Template) -> FormFit | None:
    for fit in model.forms:
        if fit.name == template.name and (
            fit.thumbnail is None or _show_one_form(fit.thumbnail, _thumbnail_of(template))
        ):
            return fit
    return None


def _layouts(template: Template, contents: Contents) -> dict[str, str]:
    """For each value, a checksum of what decides its answers beside its signature.

    That is the boxes, lists and models of its fields, and of all the form's sums if it is in one.
    Saved models hold these checksums, so what goes into them must not change.
    """
    models = {region: contents.model_of(region) for region in template.regions if region.uses_model}
    weights = {model: model.weights_checksum() for model in set(models.values())}
    of_regions = {
        region: _checksum(
            [region.page, template.filled, region.rules.values],
            np.round(np.ravel(region.boxes)).tolist(),
            weights[models[region]] if region in models else None,
        )
        for region in template.regions
    }
    of_values = {
        name: [of_regions[template.region_of[each]] for each in sources]
        for name, sources in template.sources.items()
    }
    of_sums = _checksum(
        [[of_values[name] for name in (each.total, *each.terms)] for each in template.sums]
    )
    return {
        name: _checksum(own, of_sums if name in template.summed else False)
        for name, own in of_values.items()
    }


def _given(traits: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in traits.items() if value is not None and value is not False}


def _thumbnail_of(template: Template) -> Bytes:
    """Where the first page has print, too coarsely to show anything that was written on it."""
    page = Sheet(template.pages[0])
    dark = darkness(page.draw(View(page.box, 500 / page.side)), 21)
    small = cv2.resize(dark, (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA).clip(0)
    return np.asarray(np.round(255 * np.sqrt(small / max(small.max(), 1e-6))), np.uint8)


def _show_one_form(first: Bytes, second: Bytes) -> bool:
    """Whether two thumbnails show the same print."""
    if not (np.ptp(first) and np.ptp(second)):
        return bool(np.array_equal(first, second))
    return bool(np.corrcoef(first.ravel(), second.ravel())[0, 1] > _ALIKE)


def _checksum(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
