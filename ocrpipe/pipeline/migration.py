"""Model files of formats 1 and 2, rewritten as format 3 while they are loaded.

This is the only module that knows how those formats were laid out. Format 2 added the picture
branch and the line network. It kept what it knew of fields, engines and forms in `info`, and their
arrays under "extras". Format 1 is format 2 without those parts.
"""

import ast
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ocrpipe.pipeline.engine_fit import EngineFit, ReaderWeights
from ocrpipe.pipeline.form_fit import FieldFit, FormFit
from ocrpipe.pipeline.model import MigratedChecksum, Model, checksum_of
from ocrpipe.reject.calibration import (
    ALL_LABELS,
    NO_SCALING,
    NO_SCALING_OF_STRINGS,
    Calibration,
    Conditions,
)
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import Rule
from ocrpipe.step import State, checked_array, nest_state, part_state

# The arrays of all other parts have kept their names.
_REWRITTEN = ("calibration.", "field_calibration.", "routes.", "ink_confidence.")
_FIRST_READER = 1
_TRAITS = "kind slots options empty several length allow pattern values punctuation model"
_MARKS_OF_63E470A = Path(__file__).with_name("marks-of-63e470a.npy")


def migrated(metadata: dict[str, Any], old: State) -> tuple[dict[str, Any], State]:
    """The metadata and arrays of a file of format 1 or 2, as format 3 has them."""
    info = dict(metadata["info"])
    is_fair = not info.pop("calibration_is_unfair", False)
    about_fields = info.pop("field_calibration", {})
    form_keys = [key for key in info if re.fullmatch(r"form( [0-9]+)?", key)]
    forms = [_form(info.pop(key), part_state(f"extras.{key}", old), is_fair) for key in form_keys]

    new = {"labels": metadata["labels"], "pipeline": metadata["pipeline"], "info": info}
    arrays = {name: x for name, x in old.items() if not name.startswith((*_REWRITTEN, "extras."))}
    arrays["image_checksums"] = old.get("extras.seen", np.empty(0, np.uint32))
    for name, array in part_state("calibration", old).items():
        if not name.startswith("held_out."):
            arrays[f"ink_confidence.{name}"] = array

    scaling = NO_SCALING
    if part_state("routes", old):
        routes, scaling = _routes(part_state("routes", old))
        arrays |= nest_state("routes", routes)
    held_out = _held_out(part_state("calibration.held_out", old))
    if metadata["format"] == 1 and "calibrated_on" not in info:
        # That release wrongly called the bound exact after training with refit=false.
        held_out = replace(held_out, exact=False)
    conditions = Conditions(constraints=ALL_LABELS, is_fair=is_fair)
    new["calibration"] = asdict(conditions)
    arrays |= nest_state("calibration", Calibration(scaling, held_out, conditions).export_state())

    if part_state("field_calibration", old):
        conditions = _field_conditions(about_fields, bool(part_state("lines", old)), is_fair)
        new["field_calibration"] = asdict(conditions)
        # The file has the answers before their scaling, which was fitted anew for every run.
        answers = _held_out(part_state("field_calibration", old))
        calibration = Calibration.fit(answers, conditions, start=NO_SCALING_OF_STRINGS)
        arrays |= nest_state("field_calibration", calibration.export_state())
        if "engine" in about_fields:
            fit = _engine(about_fields["engine"], part_state("extras.engine", old), conditions)
            new["engine_fit"], state = fit.export()
            arrays |= nest_state("engine_fit", state)

    new["forms"] = []
    for number, form in enumerate(forms):
        about, state = form.export()
        new["forms"].append(about)
        arrays |= nest_state(f"forms.{number}", state)
    return new, arrays


def with_earlier_checksum(model: Model, old: State) -> Model:
    """The migrated `model` of the arrays `old`, which forms that were fitted with it still know."""
    weights = model.weights()
    before = {name: x for name, x in weights.items() if not name.startswith(_REWRITTEN)}
    before |= {name: x for name, x in old.items() if name.startswith(_REWRITTEN)}
    before["calibration.held_out.exact"] = weights["calibration.held_out.exact"]
    checksums = MigratedChecksum(checksum_of(before), checksum_of(weights))
    return replace(model, migrated_checksum=checksums)


def _held_out(state: State) -> HeldOut:
    return HeldOut.from_state(state | {"novelty": state["strangeness"]})


def _routes(old: State) -> tuple[State, Platt]:
    """The routes' arrays, and the scaling of characters that was stored among them."""
    numbers = checked_array(old, "numbers", "float64[7]", {})
    inverse_temperature, plain_doubt, messy_doubt, slope, offset, limit, flags = numbers.tolist()
    routes = {
        "blends": old["blends"],
        "inverse_temperature": np.array(inverse_temperature),
        "plain_doubt": np.array(plain_doubt),
        "messy_doubt": np.array(messy_doubt),
        "limit": np.array(limit),
        "overrules": np.array(flags > 0),
        "ink_is_writing": np.array(flags == 2),
    }
    return routes, Platt(slope, offset)


def _field_conditions(about: dict[str, Any], has_lines: bool, is_fair: bool) -> Conditions:
    return Conditions(
        constraints=about.get("constraints"),
        reader_version=about.get("reader", _FIRST_READER) if has_lines else 0,
        is_drawn=bool(about.get("drawn")),
        is_fair=is_fair,
    )


def _engine(about: dict[str, Any], state: State, of_fields: Conditions) -> EngineFit:
    checksum = about["checksum"]
    conditions = of_fields.with_engine(checksum, about["engine_below"])
    calibration = Calibration(NO_SCALING_OF_STRINGS, _held_out(state), conditions)
    return EngineFit(about["name"], checksum, ReaderWeights(**about["weights"]), calibration)


def _form(about: dict[str, Any], state: State, is_fair: bool) -> FormFit:
    conditions = Conditions(reader_version=about.get("reader", _FIRST_READER), is_fair=is_fair)
    if words := re.search(r"SHA-256 (\w+)(?: below (.+))?", about.get("engine", "")):
        conditions = conditions.with_engine(words[1], float(words[2]) if words[2] else None)
    fields = {}
    for number, (name, signature) in enumerate(about["fields"].items()):
        part = part_state(str(number), state)
        scaling = Platt(*checked_array(part, "scaling", "float64[2]", {}).tolist())
        own = replace(conditions, layout=about.get("bases", {}).get(name, ""))
        fields[name] = FieldFit(_signature(signature), Calibration(scaling, _held_out(part), own))
    rule = next((Rule.parse(*each) for each in about["rule"].items()), None)
    return FormFit(about["name"], state.get("thumbnail"), fields, _tuned_marks(about, state), rule)


def _tuned_marks(about: dict[str, Any], state: State) -> dict[str, State]:
    if "head" in state:
        # Release 63e470a saved only a last layer, which fits the network that it shipped.
        head = checked_array(state, "head", "float32[49, 3]", {}).ravel()
        weights = np.concatenate([np.load(_MARKS_OF_63E470A)[: -len(head)], head])
        return {"marks": {"architecture": np.array(0, np.int64), "weights": weights}}
    if "marks" in state:
        architecture = np.array(about["architecture"], np.int64)
        return {"marks": {"architecture": architecture, "weights": state["marks"]}}
    return {}


def _signature(stored: str) -> str:
    """As JSON. Release 63e470a wrote a Python list of traits for each field, joined with +."""
    if not stored.startswith("['"):
        return stored
    fields = []
    for values in _lists_in(ast.parse(stored, mode="eval").body):
        traits = dict(zip(_TRAITS.split(), values, strict=True))
        traits |= {key: traits[key] or None for key in ("options", "values")}
        fields.append({key: x for key, x in traits.items() if x is not None and x is not False})
    return json.dumps(fields, sort_keys=True)


def _lists_in(expression: ast.expr) -> Iterator[list[Any]]:
    if isinstance(expression, ast.BinOp):
        yield from _lists_in(expression.left)
        yield from _lists_in(expression.right)
    else:
        yield ast.literal_eval(expression)
