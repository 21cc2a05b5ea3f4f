"""Read each image as one line, with the model's line network."""

from functools import partial
from typing import ClassVar

import numpy as np

from ocrpipe.errors import ModelError
from ocrpipe.fields.decoder import Decoder, Frames, String
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.hypotheses import Hypotheses, LineHypotheses
from ocrpipe.fields.network import BOX, FIRST_LABELS
from ocrpipe.fields.panels import boxes_panel, frames_panel
from ocrpipe.fields.passes import LinePass, PassRunner, PassSettings, weights_of
from ocrpipe.fields.reader import FieldReader
from ocrpipe.normalize.ink import Pictures
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import grey_of
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Answer
from ocrpipe.runtime.arrays import Picture


class LineReader(FieldReader):
    """Reads by CTC decoding of the line network's frames."""

    batch_size: ClassVar[int] = 64
    _settings: ClassVar = PassSettings()

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        super().__init__(model, rule, options)
        lines = model.lines
        if not lines or tuple(lines.labels[:2]) != FIRST_LABELS:
            raise ModelError(f"'{model.name}' has no line network")
        if lines.network.plan[-1].outputs != len(lines.labels) + BOX:
            raise ModelError(f"the line network of '{model.name}' does not fit its labels")
        allowed = model.labels if self._allow is None else np.compress(self._allow, model.labels)
        self._decoder = Decoder(lines.labels, model.labels, list(map(str, allowed)), options)
        self._runner = PassRunner(lines, self._decoder, polarity_sign(options.ink), self._settings)

    def decode(self, pictures: Pictures) -> list[Decoding]:
        return [each.decoding for each in self.hypotheses(pictures)]

    def hypotheses(self, pictures: Pictures) -> list[Hypotheses]:
        greys = list(map(grey_of, pictures))
        return list(map(self._mixed, self._runner.run(greys), greys))

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        panels, grey = [boxes_panel(picture, answer)], grey_of(picture)
        passes = [each for each in self._runner.run([grey])[0] if each.crop.stretch == 1]
        for title, each in zip(("what the network saw", "a second pass"), passes, strict=False):
            view = each.crop.view(grey, self._runner.sign)
            panels.append(frames_panel(title, view, each.frames.outputs))
        return panels

    def _mixed(self, passes: list[LinePass], picture: Picture) -> Hypotheses:
        reconsidered = partial(self._reconsidered, frames=passes[-1].frames, picture=picture)
        weights = weights_of(passes)
        return LineHypotheses(self._decoder, passes, weights, picture.shape, self.top, reconsidered)

    def _reconsidered(
        self, probabilities: dict[String, float], frames: Frames, picture: Picture
    ) -> dict[String, float]:
        """The probabilities once a further source has been heard, if there is one."""
        return probabilities
