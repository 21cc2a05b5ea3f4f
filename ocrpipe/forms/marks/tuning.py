"""Tuning the last layer of the network for marks on one form's pages."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.marks.network import PLACE, MarkNetwork, built_in_marks
from ocrpipe.runtime.arrays import Doubles

_WRONG_LABELS = 0.002  # the share of marks that contradict the table, by a slip of either hand
_PULL = 3.0  # towards the built-in last layer, in nats for a squared unit of weight


class TrueMark(NamedTuple):
    """One option's place, whether it was meant, and whether its form has `cancel: filled`."""

    place: Any
    is_meant: bool
    cancels: bool


def tuned_network(marks: Sequence[TrueMark]) -> MarkNetwork:
    """The built-in network, with its last layer moved towards the marks that were meant."""
    from scipy.optimize import minimize

    start, parts = built_in_marks(), range(0, len(marks), 1000)
    places = (np.array([each.place for each in marks[at : at + 1000]], PLACE) for at in parts)
    usual, descriptions = start.network.blocks[-1], np.vstack(list(map(start.describe, places)))
    inputs = np.column_stack([descriptions[:, :-1], np.ones(len(descriptions), np.float32)])
    meanings = np.array([start.meanings(False), start.meanings(True)])[
        [int(each.cancels) for each in marks]
    ]
    agreeing = np.where([[each.is_meant] for each in marks], meanings, 1 - meanings) + _WRONG_LABELS

    def changed(change: Doubles) -> MarkNetwork:
        return start.with_head(usual + change.reshape(usual.shape).astype(np.float32))

    def loss(change: Doubles) -> tuple[float, Doubles]:
        probabilities = changed(change).probabilities(descriptions)
        likelihood = (probabilities * agreeing).sum(axis=1, keepdims=True)
        slopes = inputs.T @ (probabilities - probabilities * agreeing / likelihood)
        value = _PULL * change @ change - np.log(likelihood).sum()
        return float(value), slopes.ravel() + 2 * _PULL * change

    found = minimize(
        loss, np.zeros(usual.size), jac=True, method="L-BFGS-B", options={"maxiter": 60}
    )
    return changed(found.x)
