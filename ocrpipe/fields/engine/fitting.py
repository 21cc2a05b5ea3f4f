"""Learning how much an engine counts beside our own reader, from labelled fields."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.engine.reader import asks_engine
from ocrpipe.fields.engine.source import CANDIDATES, BothReadings, EngineSource
from ocrpipe.fields.reader import FieldReader
from ocrpipe.pipeline.engine_fit import Candidates, EngineFit, ReaderWeights
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.calibration import NO_SCALING_OF_STRINGS, Calibration
from ocrpipe.reject.folds import assign_folds
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.runtime.arrays import Bools

_FOLDS = 5
_WORTHWHILE = 0.95  # of the log loss: a smaller gain does not pay for the engine's time


def fit_engine(
    own: FieldReader, source: EngineSource, readings: Sequence[BothReadings], truths: Sequence[str]
) -> tuple[EngineFit, str]:
    """The fit to the fields that `own` has just been calibrated on, and a note for the user.

    Each field is scored by weights that were fitted without it. The engine gets none unless that
    makes the true labels likelier than our reader does alone.
    """
    options, writers = own.options, own.calibration.held_out.writers
    folds = assign_folds(np.zeros(len(truths), np.int64), writers, _FOLDS, own.model.pipeline.seed)
    alone = [own.calibrated(each.own.decoding) for each in readings]
    fields = [
        Candidates(list(map(options.compared, labels)), probabilities)
        for labels, probabilities in (each.candidates for each in readings)
    ]

    def fitted(start: ReaderWeights, chosen: Bools) -> ReaderWeights:
        rows = np.flatnonzero(chosen).tolist()
        if not rows:
            return start
        return start.fit([fields[at] for at in rows], [truths[at] for at in rows])

    def cross_validated(start: ReaderWeights) -> list[Decoding]:
        without = {fold: fitted(start, folds != fold) for fold in np.unique(folds)}
        return [
            each.combined(without[fold], CANDIDATES) if asks_engine(first, options) else first
            for each, fold, first in zip(readings, folds, alone, strict=True)
        ]

    def are_right(decodings: list[Decoding]) -> Bools:
        return np.equal([options.compared(each.label) for each in decodings], truths)

    together = cross_validated(source.usual_weights)
    # A fit also corrects our own probabilities, and that gain is not the engine's.
    baselines = alone, cross_validated(ReaderWeights())
    loss_without_engine = min(_log_loss(each, truths, options) for each in baselines)
    engine = source.engine
    if _log_loss(together, truths, options) < _WORTHWHILE * loss_without_engine:
        decodings, weights = together, fitted(source.usual_weights, np.ones(len(truths), bool))
        note = f"Without the engine, {are_right(alone).mean():.2%} of these fields are right."
    else:
        decodings, weights = alone, ReaderWeights()
        note = f"{engine.name} did not help on these fields, so this model will not ask it."

    answers = HeldOut(
        np.array([0 if each.blank else each.confidence for each in decodings], np.float32),
        are_right(decodings),
        np.array([each.novelty for each in decodings], np.float32),
        exact=False,
        writers=writers,
    )
    conditions = own.calibration.conditions.with_engine(engine.checksum, options.engine_below)
    calibration = Calibration.fit(answers, conditions, start=NO_SCALING_OF_STRINGS, rescale=False)
    return EngineFit(engine.name, engine.checksum, weights, calibration), note


def _log_loss(
    decodings: list[Decoding], truths: Sequence[str], options: RecognitionOptions
) -> float:
    of_truth = [
        sum(guess.confidence for guess in each.guesses if options.compared(guess.label) == truth)
        for each, truth in zip(decodings, truths, strict=True)
    ]
    return float(-np.log(np.maximum(of_truth, 1e-3)).sum())
