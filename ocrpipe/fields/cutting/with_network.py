"""Cutting as a second source for the line networks of model format 2, which read no spaces."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ocrpipe.fields.decoder import Frames, String
from ocrpipe.fields.line_reader import LineReader
from ocrpipe.fields.passes import PassSettings
from ocrpipe.fields.reader import FieldReader
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.normalize.ink.survey import GRAIN
from ocrpipe.reject.fusion import mixture
from ocrpipe.runtime.arrays import Picture

_LOW_MARKS = ".,-="
_WORTH_CUTTING, _CUTTING_WEIGHT, _BARE_PAPER, _HYPOTHESES = 0.97, 0.7, 0.7, 2


class CuttingLineReader(LineReader):
    """Those networks read clean scans worse alone, and a saved model's answers may only improve."""

    _settings: ClassVar = PassSettings(widens_below=0.9, stretches=(), quantizes=False)

    def _reconsidered(
        self, probabilities: dict[String, float], frames: Frames, picture: Picture
    ) -> dict[String, float]:
        best = max(probabilities, key=probabilities.__getitem__)
        in_doubt = frames.novelty <= 1 and probabilities[best] < _WORTH_CUTTING
        can_cut = self.model.novelty_detector and not self.options.keeps_punctuation
        if not (in_doubt and can_cut and _is_clean(picture)):
            return probabilities
        # Cutting knows no marks, and would take a tall one for a character.
        marks = set(self._decoder.text(frames, best)) & set(PUNCTUATION) - set(self.model.labels)
        if marks - set(_LOW_MARKS):
            return probabilities
        numbers = {label: number for number, label in self._decoder.symbols.characters.items()}
        cut: dict[String, float] = defaultdict(float)
        for guess in self._cutter.decode([picture])[0].guesses:
            string = tuple(numbers.get(character, CTC_BLANK) for character in guess.label)
            # Only the network can place marks, so with marks it must have thought of the string.
            if (CTC_BLANK not in string and not marks) or string in probabilities:
                cut[string] += guess.confidence
        return mixture([probabilities, cut], [1 - _CUTTING_WEIGHT, _CUTTING_WEIGHT])

    @cached_property
    def _cutter(self) -> FieldReader:
        from ocrpipe.fields.cutting.reader import CuttingReader

        cutting = replace(self.model, lines=None, field_calibration=None)
        return CuttingReader(cutting, None, self.options.with_top(_HYPOTHESES))


def _is_clean(grey: Picture) -> bool:
    """Whether most of it is paper of one level, by the measure that `ink` has for flat paper."""
    grey = grey[::2, ::2]
    counts = np.bincount(grey.ravel(), minlength=256).cumsum()
    paper, grain = int(np.searchsorted(counts, grey.size / 2)), int(GRAIN * np.ptp(grey)) + 1
    flat = counts[min(paper + grain, 255)] - (counts[paper - grain - 1] if paper > grain else 0)
    return bool(flat > _BARE_PAPER * grey.size)
