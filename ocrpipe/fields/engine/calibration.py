"""What a model keeps of a calibration with an engine. Reading it needs no engine."""

from dataclasses import asdict, dataclass, replace
from typing import Self

from ocrpipe.errors import ModelError
from ocrpipe.fields.engine.weights import ReaderWeights
from ocrpipe.pipeline.model import FIELD_BASIS, Model
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.step import nest_state, part_state

_KEY = "engine"


@dataclass(frozen=True)
class EngineCalibration:
    """`held_out` has the answers of both readers together, under this `engine_below`."""

    name: str
    checksum: str
    engine_below: float | None
    weights: ReaderWeights
    held_out: HeldOut

    @property
    def title(self) -> str:
        """How a person tells this engine from another."""
        return f"{self.name}, SHA-256 {self.checksum[:12]}"

    @classmethod
    def of(cls, model: Model) -> Self | None:
        """None unless the model's fields were last calibrated with an engine."""
        basis = model.info.get(FIELD_BASIS)
        if not isinstance(basis, dict) or _KEY not in basis:
            return None
        try:
            about, held_out = dict(basis[_KEY]), HeldOut.from_state(part_state(_KEY, model.extras))
            weights = ReaderWeights(**{name: float(x) for name, x in about.pop("weights").items()})
            return cls(**about, weights=weights, held_out=held_out)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ModelError(f"'{model.name}' has a damaged calibration: {error}") from None

    def put_in(self, model: Model) -> Model:
        """A copy of `model`, whose own reader has just been calibrated on the same fields."""
        about = {name: value for name, value in vars(self).items() if name != "held_out"}
        basis = model.info[FIELD_BASIS] | {_KEY: about | {"weights": asdict(self.weights)}}
        others = {name: x for name, x in model.extras.items() if not name.startswith(f"{_KEY}.")}
        extras = others | nest_state(_KEY, self.held_out.export_state())
        return replace(model, info=model.info | {FIELD_BASIS: basis}, extras=extras)
