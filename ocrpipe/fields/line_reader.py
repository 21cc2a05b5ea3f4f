"""Read each image as one line, with the model's line network."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from ocrpipe.errors import ModelError
from ocrpipe.fields.decoder import Decoder, Frames, String
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.hypotheses import Hypotheses, LineHypotheses, LinePass
from ocrpipe.fields.network import BOX, FIRST_LABELS, boxes_along, run_views
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.windows import better_window, window_of_ink
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.pretrained import HEIGHT
from ocrpipe.normalize.ink import Pictures
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import Window, find_writing, grey_of, view_line
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.routes import SURE
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.synth.strings import PUNCTUATION

_CLEAR_MARK = 0.9
_WRITTEN = 0.2  # a frame that is this likely to hold a symbol says where the writing is


class LineReader(FieldReader):
    """Reads by CTC decoding of the line network's frames."""

    batch_size: ClassVar[int] = 64
    _steps_back_below: ClassVar[float] = 1.0  # the probability of the best string

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        super().__init__(model, rule, options)
        lines = model.lines
        if not lines or tuple(lines.labels[:2]) != FIRST_LABELS:
            raise ModelError(f"'{model.name}' has no line network")
        if lines.network.plan[-1].outputs != len(lines.labels) + BOX:
            raise ModelError(f"the line network of '{model.name}' does not fit its labels")
        self._network, self._sign = lines.network, polarity_sign(options.ink)
        allowed = model.labels if self._allow is None else np.compress(self._allow, model.labels)
        self._decoder = Decoder(lines.labels, model.labels, list(map(str, allowed)), options)
        self._marks = np.isin(lines.labels, list(PUNCTUATION))

    def decode(self, pictures: Pictures) -> list[Decoding]:
        return [each.decoding for each in self.hypotheses(pictures)]

    def hypotheses(self, pictures: Pictures) -> list[Hypotheses]:
        greys = list(map(grey_of, pictures))
        return list(map(self._mixed, self.run_passes(greys), greys))

    def run_passes(self, pictures: Sequence[Picture]) -> list[list[LinePass]]:
        """A pass over each picture, and in doubt another at a scale that suits the writing."""
        greys = list(map(grey_of, pictures))
        first = self._run(greys, [find_writing(grey, line=True) for grey in greys])
        passes = [[line_pass] for line_pass in first]
        windows = map(self._next_window, first, greys)
        again = {at: window for at, window in enumerate(windows) if window}
        second = self._run([greys[at] for at in again], list(again.values()))
        for at, line_pass in zip(again, second, strict=True):
            passes[at].append(line_pass)
        return passes

    def _next_window(self, line_pass: LinePass, grey: Picture) -> Window | None:
        window, boxes, frames = line_pass
        if frames.empty > 0.5:
            closer = window_of_ink(grey)
            is_closer = closer and 2 * (closer.bottom - closer.top) < window.bottom - window.top
            return closer if is_closer else None
        # The label may be sure while a small point is not, and the point changes the value.
        marks = frames.outputs[:, self._marks]
        doubts_a_mark = ((marks > 1 - SURE) & (marks < _CLEAR_MARK)).any()
        written = frames.outputs[:, CTC_BLANK] < 1 - _WRITTEN
        best = max(frames.strings.values(), default=0)
        if not written.any() or (best >= SURE and not doubts_a_mark):
            return None
        return better_window(window, boxes[written], best < self._steps_back_below)

    def _run(self, greys: list[Picture], windows: list[Window]) -> list[LinePass]:
        views = list(map(self.view, greys, windows))
        return [
            LinePass(
                window,
                boxes_along(output, window, view.shape[1]),
                self._decoder.decode(softmax(output[:, :-BOX])),
            )
            for window, view, output in zip(
                windows, views, run_views(self._network, views), strict=True
            )
        ]

    def view(self, grey: Picture, window: Window) -> Floats:
        """What the network is given. Paper is added where `window` reaches beyond the picture."""
        beyond = max(
            -window.top, window.bottom - len(grey), -window.left, window.right - grey.shape[1]
        )
        if beyond > 0:
            framed = np.full(np.add(grey.shape, 2 * beyond), np.median(grey[::3, ::3]), np.uint8)
            framed[beyond:-beyond, beyond:-beyond] = grey
            grey, window = framed, Window(*(side + beyond for side in window))
        return view_line(grey, window, HEIGHT, self._sign)

    def _mixed(self, passes: list[LinePass], picture: Picture) -> Hypotheses:
        # The second pass counts for more, the more its scale differs.
        heights = np.array([each.window.bottom - each.window.top for each in passes])
        weights = np.maximum(heights / heights[0], heights[0] / heights) ** 3
        reconsidered = partial(self._reconsidered, frames=passes[-1].frames, picture=picture)
        shares = (weights / weights.sum()).tolist()
        return LineHypotheses(self._decoder, passes, shares, picture.shape, self.top, reconsidered)

    def _reconsidered(
        self, probabilities: dict[String, float], frames: Frames, picture: Picture
    ) -> dict[String, float]:
        """The probabilities once a further source has been heard, if there is one."""
        return probabilities
