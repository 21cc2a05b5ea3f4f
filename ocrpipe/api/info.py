"""`Recognizer.info`: a model's parts in plain data, under the keys that programs know them by."""

from typing import Any

from ocrpipe.pipeline.form_fit import FormFit
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.calibration import Conditions


def info_of(model: Model) -> dict[str, Any]:
    """A fresh dictionary. Nothing in ocrpipe reads it."""
    info, calibrations = model.provenance.written(), [model.calibration]
    if model.field_calibration:
        info["field_calibration"] = _about_fields(model, model.field_calibration.conditions)
        calibrations.append(model.field_calibration)
    for number, form in enumerate(model.forms, 1):
        info["form" if number == 1 else f"form {number}"] = _about_form(form)
        calibrations += [each.calibration for each in form.fields.values()]
    if not all(each.conditions.is_fair for each in calibrations):
        info["calibration_is_unfair"] = True
    return info


def _about_fields(model: Model, conditions: Conditions) -> dict[str, Any]:
    about: dict[str, Any] = {
        "constraints": conditions.constraints,
        "drawn": conditions.is_drawn,
        "reader": conditions.reader_version,
    }
    if fit := model.engine_fit:
        about["engine"] = {
            "name": fit.name,
            "checksum": fit.checksum,
            "engine_below": fit.calibration.conditions.engine_below,
            "weights": fit.export()[0]["weights"],
        }
    return about


def _about_form(form: FormFit) -> dict[str, Any]:
    conditions = {name: each.calibration.conditions for name, each in form.fields.items()}
    shared = next(iter(conditions.values()), Conditions())
    marks = form.learned.get("marks")
    return {
        "name": form.name,
        "architecture": int(marks["architecture"]) if marks else None,
        "fields": {name: each.signature for name, each in form.fields.items()},
        "bases": {name: each.layout for name, each in conditions.items()},
        "reader": shared.reader_version,
        "engine": shared.engine_in_words,
        "rule": form.rule.written() if form.rule else {},
    }
