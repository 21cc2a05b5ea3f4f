"""Reading fields with our own reader and an engine together, and calibrating the two."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ocrpipe.fields.confidence import FieldConfidence
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.engine.calibration import EngineCalibration
from ocrpipe.fields.engine.source import CANDIDATES, BothReadings, EngineSource
from ocrpipe.fields.engine.weights import Candidates, ReaderWeights
from ocrpipe.fields.reader import FieldReader
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.held_out import NO_ANSWERS, HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Ints

_FOLDS = 5
_WORTHWHILE = 0.95  # of the log loss: a smaller gain does not pay for the engine's time


class EngineReader(FieldReader):
    """Its decodings are calibrated already. `own` is the reader that would be used alone."""

    batch_size: ClassVar[int] = 16

    def __init__(
        self, own: FieldReader, source: EngineSource, rule: Rule | None, options: RecognitionOptions
    ) -> None:
        stored, caveat = source.calibration, ""
        if stored and stored.engine_below != options.engine_below:
            caveat = "calibrated with another --engine-below"
        held_out = stored.held_out if stored else NO_ANSWERS
        confidence = FieldConfidence(own.model, options).with_engine(held_out, caveat)
        super().__init__(own.model, rule, options, confidence)
        self.own, self._source, self.notes = own, source, [source.warning]

    def decode(self, pictures: Pictures) -> list[Decoding]:
        decodings = []
        for picture, own in zip(pictures, self.own.hypotheses(pictures), strict=True):
            alone = self.own.calibrated(own.decoding)
            if asks_engine(alone, self.options):
                alone = self._source.beside(own, picture).combined(self._source.weights, self.top)
            decodings.append(alone._replace(guesses=alone.guesses[: self.top]))
        return decodings


def asks_engine(alone: Decoding, options: RecognitionOptions) -> bool:
    """Whether our own calibrated answer leaves enough doubt."""
    return options.engine_below is None or alone.confidence < options.engine_below


def with_engine(
    own: FieldReader,
    source: EngineSource,
    readings: Sequence[BothReadings],
    truths: Sequence[str],
    writers: Ints | None,
    options: RecognitionOptions,
) -> tuple[Model, str]:
    """`own`'s model with weights fitted to these fields, and a note on them.

    Each field is scored by weights that were fitted without it. The engine gets none unless that
    makes the true labels likelier than our reader does alone.
    """
    fields = [
        Candidates(list(map(options.compared, labels)), probabilities)
        for labels, probabilities in (each.candidates for each in readings)
    ]

    def fitted(start: ReaderWeights, rows: Sequence[int]) -> ReaderWeights:
        if not len(rows):
            return start
        return start.fit([fields[at] for at in rows], [truths[at] for at in rows])

    def cross_validated(start: ReaderWeights) -> list[Decoding]:
        without = [fitted(start, np.flatnonzero(folds != fold).tolist()) for fold in range(_FOLDS)]
        return [
            each.combined(without[fold], CANDIDATES) if asks_engine(first, options) else first
            for each, fold, first in zip(readings, folds, alone, strict=True)
        ]

    folds = (np.arange(len(truths)) if writers is None else writers) % _FOLDS
    alone = [own.calibrated(each.own.decoding) for each in readings]
    together = cross_validated(source.usual_weights)
    # A fit also corrects our own probabilities, and that gain is not the engine's.
    baselines = alone, cross_validated(ReaderWeights())
    least = min(_log_loss(each, truths, options) for each in baselines)
    helps = _log_loss(together, truths, options) < _WORTHWHILE * least

    answers = together if helps else alone
    right = np.equal([options.compared(each.label) for each in answers], truths)
    confidence = np.array([each.confidence * (not each.blank) for each in answers], np.float32)
    novelty = np.array([each.novelty for each in answers], np.float32)
    held_out = HeldOut(confidence, right, novelty, False, writers)
    weights = fitted(source.usual_weights, range(len(truths))) if helps else ReaderWeights()
    engine = source.engine
    stored = EngineCalibration(
        engine.name, engine.checksum, options.engine_below, weights, held_out
    )
    before = np.equal([options.compared(each.label) for each in alone], truths).mean()
    note = (
        f"Without the engine, {before:.2%} of these fields are right."
        if helps
        else f"{engine.name} did not help on these fields, so this model will not ask it."
    )
    return stored.put_in(own.model), note


def _log_loss(
    decodings: list[Decoding], truths: Sequence[str], options: RecognitionOptions
) -> float:
    of_truth = [
        sum(guess.confidence for guess in each.guesses if options.compared(guess.label) == truth)
        for each, truth in zip(decodings, truths, strict=True)
    ]
    return float(-np.log(np.maximum(of_truth, 1e-3)).sum())
