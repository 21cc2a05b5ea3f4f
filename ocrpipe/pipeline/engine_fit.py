"""What a model knows of an engine: how much it counts beside our own reader of fields."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ocrpipe.nets.losses import softmax
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.fusion import product
from ocrpipe.runtime.arrays import Doubles
from ocrpipe.step import State

_LIMITS = [(0.1, 2.0), (0.0, 2.0), (-14.0, 0.0), (-14.0, 0.0), (-8.0, 8.0), (0.0, 1.0)]
_OFF = (0.0, 0.0)
# Of the prior around the weights that a fit starts from.
_SPREADS = np.array([0.3, 0.5, 3.0, 3.0, 2.0, 0.5])


class Candidates(NamedTuple):
    """The `labels` that either reader thought of, and their (2, labels) `probabilities` by each."""

    labels: list[str]
    probabilities: Doubles


@dataclass(frozen=True)
class ReaderWeights:
    """A product of the readers' probabilities, each to a power fitted by maximum likelihood.

    A reader can be sure and wrong, so a floor is first added to its probabilities; the floors are
    logarithms. `neither` is added to the logit of the answers that neither reader thought of.
    Where our reader is wholly in doubt, the share `handover` of its power goes to the engine.
    """

    own: float = 1.0
    engine: float = 0.0
    own_floor: float = -14.0
    engine_floor: float = -14.0
    neither: float = 0.0
    handover: float = 0.0

    def posterior(self, probabilities: Doubles) -> Doubles:
        """For (..., 2, labels) probabilities: each label's, and last that of any other."""
        rest = np.maximum(1 - probabilities.sum(axis=-1, keepdims=True), 0)
        own, engine = np.moveaxis(np.concatenate([probabilities, rest], axis=-1), -2, 0)
        logs = np.log(own + np.exp(self.own_floor)), np.log(engine + np.exp(self.engine_floor))
        doubt = 1 - probabilities[..., 0, :].max(axis=-1, keepdims=True, initial=0)
        moved = self.handover * self.own * doubt
        logits = product(logs, (self.own - moved, self.engine + moved))
        logits[..., -1] += self.neither
        logits[..., :-1][probabilities.sum(axis=-2) == 0] = -np.inf  # only padding
        return np.asarray(softmax(logits), np.float64)

    def log_loss(self, fields: Sequence[Candidates], truths: Sequence[str]) -> float:
        """The summed negative log-likelihood of the fields' true labels."""
        return self._log_loss(*_stacked(fields, truths))

    def fit(self, fields: Sequence[Candidates], truths: Sequence[str]) -> Self:
        """The weights for such fields, near these if they are few. A power or share of 0 stays."""
        from scipy.optimize import minimize

        stack, start = _stacked(fields, truths), np.array(astuple(self))

        def loss(numbers: Doubles) -> float:
            return (
                type(self)(*numbers)._log_loss(*stack)
                + (((numbers - start) / _SPREADS) ** 2).sum() / 2
            )

        limits = [_LIMITS[0], _LIMITS[1] if self.engine else _OFF, *_LIMITS[2:-1]]
        limits.append(_LIMITS[-1] if self.handover else _OFF)
        return type(self)(*minimize(loss, start, bounds=limits).x.tolist())

    def _log_loss(self, probabilities: Doubles, truths: list[int]) -> float:
        return float(-np.log(self.posterior(probabilities)[np.arange(len(truths)), truths]).sum())


@dataclass(frozen=True)
class EngineFit:
    """The engine's `name` and SHA-256, the `weights` fitted with it, and both readers' answers."""

    name: str
    checksum: str
    weights: ReaderWeights
    calibration: Calibration

    @property
    def title(self) -> str:
        """How a person tells this engine from another."""
        return f"{self.name}, SHA-256 {self.checksum[:12]}"

    def export(self) -> tuple[dict[str, Any], State]:
        """Its metadata and its arrays in a model file."""
        metadata = {
            "name": self.name,
            "checksum": self.checksum,
            "weights": {k: x for k, x in asdict(self.weights).items() if x or k != "handover"},
            "conditions": asdict(self.calibration.conditions),
        }
        return metadata, self.calibration.export_state()

    @classmethod
    def from_export(cls, metadata: dict[str, Any], state: State) -> Self:
        """The checked inverse of `export`."""
        weights = ReaderWeights(**{name: float(x) for name, x in metadata["weights"].items()})
        calibration = Calibration.from_state(state, metadata["conditions"])
        return cls(str(metadata["name"]), str(metadata["checksum"]), weights, calibration)


def _stacked(fields: Sequence[Candidates], truths: Sequence[str]) -> tuple[Doubles, list[int]]:
    stack = np.zeros((len(fields), 2, max(len(each.labels) for each in fields)))
    for row, (labels, probabilities) in zip(stack, fields, strict=True):
        row[:, : len(labels)] = np.maximum(probabilities, 1e-300)
    pairs = zip(fields, truths, strict=True)
    return stack, [
        each.labels.index(truth) if truth in each.labels else -1 for each, truth in pairs
    ]
