"""Which branches an image takes, and what their answers come to."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.labels.alphabet import Absence
from ocrpipe.reject.blend import Blend, Predictions, log_sum_exp, outsider_weights
from ocrpipe.reject.confidence import UNFAMILIAR_SHARE, Confidence
from ocrpipe.reject.fusion import restrict
from ocrpipe.reject.platt import Platt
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

    The other branch is asked too if the first is less sure than that route's `doubt`. `platt` is
    one last map of every winner's log-odds, which keeps their order, and `limit` the odds of
    absence at which the novelty is 1; only `calibrate` changes those. Unless the
    network `overrules` ink, a plain image that ink finds unfamiliar stays so. With
    `ink_is_writing`, which earlier releases' models lack, a plain image with ink is never blank.
    """

    inverse_temperature: float
    alone: Blend
    plain: Blend = Blend()  # noqa: RUF009 (it is frozen)
    messy: Blend = Blend()  # noqa: RUF009
    plain_doubt: float = SURE
    messy_doubt: float = SURE
    platt: Platt = Platt()  # noqa: RUF009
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
        plain_doubt, messy_doubt = (
            _best_doubt(
                first, self.weigh(blend, trial.predictions.take(rows)), trial.y[rows], weights[rows]
            )
            if len(rows) >= _ENOUGH
            else SURE
            for rows, first, blend in (
                (optional, trial.ink.take(optional), routes.plain),
                (messy, alone, routes.messy),
            )
        )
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
        no, yes = np.zeros(len(odds), bool), np.ones(len(odds), bool)
        return Evidence(
            probabilities / (1 + odds[:, None]),
            odds / np.float32(self.limit),
            logits,
            absences[:, Absence.BLANK] * ~written,
            absences[:, Absence.CROSSED].copy(),
            no,
            no.copy(),
            yes,
        )

    def weigh_alone(self, picture: Floats, allow: Bools | None = None) -> Evidence:
        return self.weigh(self.alone, Predictions.of_picture(picture), allow)

    def scaled(self, evidence: Evidence) -> Evidence:
        """`evidence` after the last Platt scaling, if `calibrate` has fitted one."""
        if self.platt == Platt():
            return evidence
        return evidence._replace(probabilities=self.platt.probabilities(evidence.probabilities))

    def refit(self, unscaled: Evidence, right: Bools) -> Self:
        """For other images, keeping the order of the answers, as an exact bound needs."""
        platt = Platt().fit(unscaled.probabilities.max(axis=1), right)
        odds = np.where(unscaled.by_picture, unscaled.novelty, 0)
        return replace(
            self, platt=platt, limit=max(float(np.quantile(odds, 1 - UNFAMILIAR_SHARE)), 1.0)
        )

    def export_state(self) -> State:
        blends = [blend.numbers() for blend in (self.alone, self.plain, self.messy)]
        numbers = [
            self.inverse_temperature,
            self.plain_doubt,
            self.messy_doubt,
            self.platt.slope,
            self.platt.offset,
            self.limit,
        ]
        # An untuned network never calls ink blank, so the two flags make three cases.
        overrules = self.overrules * (1 + self.ink_is_writing)
        return {"blends": np.array(blends), "numbers": np.array([*numbers, overrules])}

    @classmethod
    def from_state(cls, state: State) -> Self:
        blends = checked_array(state, "blends", "float64[3, 10]", {}).tolist()
        numbers = checked_array(state, "numbers", "float64[7]", {}).tolist()
        inverse_temperature, plain_doubt, messy_doubt, slope, offset, limit, overrules = numbers
        require(min(inverse_temperature, slope, limit) > 0, "its calibration is wrong")
        alone, plain, messy = map(Blend.from_numbers, blends)
        return cls(
            inverse_temperature,
            alone,
            plain,
            messy,
            plain_doubt,
            messy_doubt,
            Platt(slope, offset),
            limit,
            bool(overrules),
            overrules == 2,
        )


def _best_doubt(first: Evidence, both: Evidence, y: Ints, weights: np.ndarray) -> float:
    gains = weights * (_log_loss(first, y) - _log_loss(both, y) - _PRICE)
    return max(_DOUBTS, key=lambda doubt: gains[first.top_probability() < doubt].sum())


def _log_loss(evidence: Evidence, y: Ints) -> Floats:
    of_truth = evidence.probabilities[np.arange(len(y)), y]
    probabilities = np.where(y >= 0, of_truth, 1 - evidence.probabilities.max(axis=1))
    return np.asarray(-np.log(np.maximum(probabilities, 1e-4)), np.float32)
