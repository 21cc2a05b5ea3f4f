"""What a model has learned about one form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.step import State, checked_array, nest_state, part_state


class FieldFit(NamedTuple):
    """One value's calibration. It applies while the value's fields keep their `signature`."""

    signature: str
    calibration: Calibration


@dataclass(frozen=True, eq=False)
class FormFit:
    """The part of a model that `train --form` and `calibrate --form` add.

    Attributes
    ----------
    name, thumbnail : what the form is known by. Release 63e470a saved no thumbnail.
    fields : the fit of each value that had true values, by its name.
    learned : the arrays that kinds of field have tuned for themselves, by the name of the kind.
    rule : the rejection rule for this form, if it is not the model's own.
    """

    name: str
    thumbnail: Bytes | None = None
    fields: Mapping[str, FieldFit] = field(default_factory=dict)
    learned: Mapping[str, State] = field(default_factory=dict)
    rule: Rule | None = None

    def export(self) -> tuple[dict[str, Any], State]:
        """Its metadata and its arrays in a model file."""
        state: State = {} if self.thumbnail is None else {"thumbnail": self.thumbnail}
        fields = {}
        for number, (name, (signature, calibration)) in enumerate(self.fields.items()):
            fields[name] = {"signature": signature, "conditions": asdict(calibration.conditions)}
            state |= nest_state(f"fields.{number}", calibration.export_state())
        for kind, arrays in self.learned.items():
            state |= nest_state(f"learned.{kind}", arrays)
        metadata = {
            "name": self.name,
            "fields": fields,
            "learned": list(self.learned),
            "rule": self.rule.written() if self.rule else {},
        }
        return metadata, state

    @classmethod
    def from_export(cls, metadata: dict[str, Any], state: State) -> Self:
        """The inverse of `export`. Each kind of field checks its own arrays when it loads them."""
        thumbnail = None
        if "thumbnail" in state:
            thumbnail = checked_array(state, "thumbnail", "uint8[24, 24]", {})
        fields = {}
        for number, (name, about) in enumerate(metadata["fields"].items()):
            arrays = part_state(f"fields.{number}", state)
            calibration = Calibration.from_state(arrays, about["conditions"])
            fields[name] = FieldFit(str(about["signature"]), calibration)
        learned = {kind: part_state(f"learned.{kind}", state) for kind in metadata["learned"]}
        rule = next((Rule.parse(*each) for each in metadata["rule"].items()), None)
        return cls(str(metadata["name"]), thumbnail, fields, learned, rule)
