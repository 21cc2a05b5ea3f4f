"""Which branches an image takes, and what their answers come to."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.labels.alphabet import Absence
from ocrpipe.reject.blend import Blend, Predictions, log_sum_exp, outsider_weights
from ocrpipe.reject.confidence import UNFAMILIAR_SHARE, Confidence
from ocrpipe.reject.fusion import restrict
from ocrpipe.runtime.arrays import Bools, Floats, Ints
from ocrpipe.step import State, checked_array, require

SURE = 0.99
"""A first answer this sure never goes to the other branch."""

WARY = 0.9
"""Drawn scenes are harder on ink than real scans are, so they understate its worth below this."""

_DOUBTS = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, SURE)
# The second branch costs ten times the first, so it must lower the log loss by this much on
# average.
_PRICE = 0.08
_ENOUGH = 30
_NUMBERS = ("inverse_temperature", "plain_doubt", "messy_doubt", "limit")
_FLAGS = ("overrules", "ink_is_writing")


class Evidence(NamedTuple):
    """What a model makes of some images.

    Attributes
    ----------
    probabilities : each label's probability; what they leave over is that of no character.
    novelty : above 1, the image is unfamiliar.
    logits : the scores that a margin is measured on.
    blank, crossed : the probabilities of an empty cell, and of a cross or a struck-out character.
    several : the image plainly holds several characters.
    by_ink, by_picture : the branches that were asked.
    """

    probabilities: Floats
    novelty: Floats
    logits: Floats
    blank: Floats
    crossed: Floats
    several: Bools
    by_ink: Bools
    by_picture: Bools

    def take(self, rows: Ints | Bools) -> "Evidence":
        return Evidence._make(part[rows] for part in self)

    def put(self, rows: Ints, other: "Evidence") -> None:
        for part, new in zip(self, other, strict=True):
            part[rows] = new

    def is_blank(self) -> Bools:
        """Where an empty cell is likelier than any label, and than any other absence."""
        others = 1 - self.probabilities.sum(axis=1) - self.blank
        return np.asarray(self.blank > np.maximum(self.probabilities.max(axis=1), others))

    def top_probability(self) -> Floats:
        """The probability of the likeliest answer, `blank` being one."""
        return np.maximum(self.probabilities.max(axis=1), self.blank)

    def needs_ink(self, doubt: float) -> Bools:
        """For the picture's evidence: only ink can tell that no character is several."""
        return (self.top_probability() < doubt) | ((self.novelty > 1) & ~self.is_blank())

    def needs_picture(self, doubt: float) -> Bools:
        """For ink's evidence: a network is always asked about what ink does not recognize."""
        unsure = self.probabilities.max(axis=1) < doubt
        return unsure | (self.novelty > 1) | (self.blank > 0) | self.several


class Trial(NamedTuple):
    """Held-out images with both branches' answers. `y` is -1 where there is no character."""

    ink: Evidence
    predictions: Predictions
    plain: Bools
    y: Ints


@dataclass(frozen=True)
class Routes:
    """A plain image goes to `ink` first, and any other to the picture's network.

    The other branch is asked too if the first is less sure than that route's `doubt`.

    Attributes
    ----------
    inverse_temperature : that of the picture's logits.
    alone, plain, messy : the blends for the picture's answer by itself, and for both branches'
        answers on a plain image and on any other.
    limit : the odds of absence at which the novelty is 1. Only `calibrate` changes it.
    overrules : the network may call familiar a plain image that ink finds unfamiliar.
    ink_is_writing : a plain image with ink is never blank. Earlier releases' models lack this.
    """

    inverse_temperature: float
    alone: Blend
    plain: Blend = Blend()  # noqa: RUF009 (it is frozen)
    messy: Blend = Blend()  # noqa: RUF009
    plain_doubt: float = SURE
    messy_doubt: float = SURE
    limit: float = 1.0
    overrules: bool = True
    ink_is_writing: bool = False

    @classmethod
    def for_pictures(cls, logits: Floats, y: Ints, kinds: Ints) -> Self:
        """For the picture branch alone; `kinds` are the right columns of `logits`."""
        inverse_temperature = Confidence.fit(logits, kinds).inverse_temperature
        predictions = Predictions.of_picture(logits * np.float32(inverse_temperature))
        return cls(inverse_temperature, Blend(log_weights=(0.0, 0.0, 0.0, 0.0)).fit(predictions, y))

    def with_ink(self, trial: Trial) -> Self:
        """`trial` may lack the plain images that ink was `SURE` of."""
        pooled = Blend().fit(trial.predictions, trial.y)
        asked = trial.plain & trial.ink.needs_picture(SURE)
        routes = replace(
            self,
            plain=pooled.fit(trial.predictions.take(asked), trial.y[asked]),
            messy=pooled.fit(trial.predictions.take(~trial.plain), trial.y[~trial.plain]),
        )
        optional = np.flatnonzero(asked & ~trial.ink.needs_picture(0))
        messy = np.flatnonzero(~trial.plain)
        alone = self.weigh_alone(trial.predictions.picture[messy])
        weights = outsider_weights(trial.y >= 0)

        def doubt_for(rows: Ints, first: Evidence, blend: Blend) -> float:
            if len(rows) < _ENOUGH:
                return SURE
            both = self.weigh(blend, trial.predictions.take(rows))
            return _best_doubt(first, both, trial.y[rows], weights[rows])

        plain_doubt = doubt_for(optional, trial.ink.take(optional), routes.plain)
        messy_doubt = doubt_for(messy, alone, routes.messy)
        messy_doubt = max(messy_doubt, 0.0 if self.overrules else WARY)
        return replace(routes, plain_doubt=plain_doubt, messy_doubt=messy_doubt)

    def weigh(
        self,
        blend: Blend,
        predictions: Predictions,
        allow: Bools | None = None,
        plain: bool = False,
    ) -> Evidence:
        logits, odds = blend.logits(predictions), blend.odds_of_absence(predictions)
        inked = predictions.ink.any(axis=1) & plain
        # An untuned network cannot call familiar what ink does not, nor its ink bare paper.
        unfamiliar = inked & (predictions.log_novelty > 0) & (not self.overrules)
        odds = np.where(unfamiliar, np.maximum(odds, np.exp(predictions.log_novelty)), odds)
        written = inked & (self.ink_is_writing or not self.overrules)
        probabilities = blend.confidence.probabilities(logits)
        if allow is not None:
            probabilities = restrict(probabilities, allow)
        absences = predictions.picture[:, -len(Absence) :]
        absences = np.exp(absences - log_sum_exp(absences)[:, None]) * (odds / (1 + odds))[:, None]
        return Evidence(
            probabilities=probabilities / (1 + odds[:, None]),
            novelty=odds / np.float32(self.limit),
            logits=logits,
            blank=absences[:, Absence.BLANK] * ~written,
            crossed=absences[:, Absence.CROSSED].copy(),
            several=np.zeros(len(odds), bool),
            by_ink=np.zeros(len(odds), bool),
            by_picture=np.ones(len(odds), bool),
        )

    def weigh_alone(self, picture: Floats, allow: Bools | None = None) -> Evidence:
        return self.weigh(self.alone, Predictions.of_picture(picture), allow)

    def with_limit_for(self, evidence: Evidence) -> Self:
        """With a limit at which few of these genuine characters are unfamiliar.

        `evidence` must have been weighed with a limit of 1.
        """
        odds = np.where(evidence.by_picture, evidence.novelty, 0)
        return replace(self, limit=max(float(np.quantile(odds, 1 - UNFAMILIAR_SHARE)), 1.0))

    def export_state(self) -> State:
        """Its arrays in a model file."""
        blends = [blend.numbers() for blend in (self.alone, self.plain, self.messy)]
        numbers = {name: np.array(getattr(self, name), np.float64) for name in _NUMBERS}
        flags = {name: np.array(getattr(self, name), bool) for name in _FLAGS}
        return {"blends": np.array(blends)} | numbers | flags

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The checked inverse of `export_state`."""
        blends = checked_array(state, "blends", "float64[3, 10]", {}).tolist()
        alone, plain, messy = map(Blend.from_numbers, blends)
        numbers = {name: checked_array(state, name, "float64[]", {}).item() for name in _NUMBERS}
        flags = {name: checked_array(state, name, "bool[]", {}).item() for name in _FLAGS}
        routes = cls(alone=alone, plain=plain, messy=messy, **numbers, **flags)
        require(min(routes.inverse_temperature, routes.limit) > 0, "its calibration is wrong")
        return routes


def _best_doubt(first: Evidence, both: Evidence, y: Ints, weights: np.ndarray) -> float:
    gains = weights * (_log_loss(first, y) - _log_loss(both, y) - _PRICE)
    return max(_DOUBTS, key=lambda doubt: gains[first.top_probability() < doubt].sum())


def _log_loss(evidence: Evidence, y: Ints) -> Floats:
    of_truth = evidence.probabilities[np.arange(len(y)), y]
    probabilities = np.where(y >= 0, of_truth, 1 - evidence.probabilities.max(axis=1))
    return np.asarray(-np.log(np.maximum(probabilities, 1e-4)), np.float32)
