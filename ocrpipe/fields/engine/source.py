"""An engine as a source of hypotheses, under the same constraints as our own reader."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ocrpipe.fields.crops import Crop, crop_for_engine
from ocrpipe.fields.decoder import Decoder
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.engine.alphabet import EngineAlphabet
from ocrpipe.fields.engine.model import load_engine
from ocrpipe.fields.hypotheses import Hypotheses, LineHypotheses
from ocrpipe.fields.passes import LinePass
from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.labels.alphabet import is_numeric
from ocrpipe.pipeline.engine_fit import Candidates, ReaderWeights
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.rows import Guess
from ocrpipe.runtime.arrays import Picture

CANDIDATES = 6
"""How many labels each reader puts forward."""

USUAL_WEIGHTS = Path(__file__).with_name("weights.json")
"""For models that were not calibrated with an engine. `tools/fit_engine.py` writes it."""

_PLAINLY_WRITTEN = 0.9


class BothReadings(NamedTuple):
    """What both readers make of a field; `accented` is the probability of a lost accent."""

    own: Hypotheses
    engine: Hypotheses
    accented: float
    candidates: Candidates

    def combined(self, weights: ReaderWeights, top: int) -> Decoding:
        """What our reader finds unfamiliar stays so, as does what only the engine sees."""
        own, engine, accented, (labels, probabilities) = self
        sees_writing = probabilities[1].max(initial=0) > _PLAINLY_WRITTEN
        if not labels or (own.decoding.blank and not sees_writing):
            return own.decoding
        posterior = weights.posterior(probabilities)[:-1] * (1 - accented)
        order = np.argsort(-posterior, kind="stable")[:top].tolist()
        # Our network knows where each character is, if it saw this label at all.
        seer = own if probabilities[0, order[0]] >= 0.01 * probabilities[1, order[0]] else engine
        return Decoding(
            [Guess(labels[at], float(posterior[at])) for at in order],
            max(own.decoding.novelty, 2 * accented),
            *seer.described(labels[order[0]]),
        )


class EngineSource:
    """The engine that `options` name, for one model. With a weight of 0 it is not asked.

    `fit` is what the model has learned of this very engine, if anything.
    """

    def __init__(self, model: Model, options: RecognitionOptions) -> None:
        assert options.engine is not None
        self.engine, self._inverts = load_engine(options.engine), options.ink == "light"
        mask = allowed_labels(model.labels, options.allow)
        allowed = [label for at, label in enumerate(model.labels) if mask is None or mask[at]]
        self._alphabet = EngineAlphabet(self.engine.characters, model.labels)
        self._decoder = Decoder(
            self._alphabet.outputs, model.labels, allowed, options.with_top(CANDIDATES)
        )

        stored = model.engine_fit
        self.fit = stored if stored and stored.checksum == self.engine.checksum else None
        self.usual_weights, self.warning = usual_weights(model.labels), ""
        self.weights = self.fit.weights if self.fit else self.usual_weights
        known = set(allowed) & set(self.engine.characters)
        if not self.fit and 2 * len(known) < len(allowed):
            self.weights = ReaderWeights()
            self.warning = (
                f"{self.engine.name} lacks most of the model's characters, so it is not used."
            )
        elif stored and not self.fit:
            self.warning = (
                f"The model was calibrated with another engine ({stored.title}), so that "
                f"calibration does not hold for {self.engine.name}."
            )

    def beside(self, own: Hypotheses, picture: Picture) -> BothReadings:
        """The engine reads `picture`, and each reader scores what the other thought of."""
        picture = 255 - picture if self._inverts else picture
        line_pass, accented = self._pass(picture, crop_for_engine(own.decoding, picture.shape))
        engine = LineHypotheses(self._decoder, [line_pass], [1.0], picture.shape, CANDIDATES)
        guesses = (guess for each in (own, engine) for guess in each.decoding.guesses)
        labels = list(dict.fromkeys(guess.label for guess in guesses))
        table = np.array([list(map(each.probability, labels)) for each in (own, engine)])
        return BothReadings(own, engine, accented, Candidates(labels, table))

    def _pass(self, picture: Picture, crop: Crop) -> tuple[LinePass, float]:
        top, bottom, left, right = crop.window
        probabilities, shown = self.engine.run(picture[top:bottom, left:right], crop.stretch)
        folded, accented = self._alphabet.fold(probabilities)
        middles, half = (
            left + (np.arange(len(folded)) + 0.5) * (right - left) / shown,
            crop.height / 4,
        )
        sides = np.broadcast_arrays(middles - half, top, middles + half, bottom)
        boxes = np.stack(sides, axis=1).astype(np.float32)
        return LinePass(crop, boxes, self._decoder.decode(folded)), accented


def usual_weights(labels: Sequence[str]) -> ReaderWeights:
    """Those for a model of numbers, of letters, or of codes that mix the two."""
    has_digits = any(map(str.isdigit, labels))
    kind = "numbers" if is_numeric(labels) else "codes" if has_digits else "letters"
    return ReaderWeights(**json.loads(USUAL_WEIGHTS.read_text("utf-8"))[kind])
