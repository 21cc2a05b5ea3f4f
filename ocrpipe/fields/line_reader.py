"""Read each image as one line, with the model's line network."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import ClassVar

import numpy as np

from ocrpipe.errors import ModelError
from ocrpipe.fields.decoder import Decoder, Frames, String
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.hypotheses import Hypotheses, LineHypotheses, LinePass
from ocrpipe.fields.network import BOX, FIRST_LABELS, boxes_along, run_views
from ocrpipe.fields.panels import boxes_panel, frames_panel
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.windows import Crop, are_wide, better_window, crop_of_ink, window_of_ink
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.pretrained import HEIGHT
from ocrpipe.normalize.ink import Pictures
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import Window, find_writing, grey_of, view_line
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.reject.routes import SURE
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Answer
from ocrpipe.runtime.arrays import Floats, Picture

_CLEAR_MARK, _WORTH_STRETCHING, _LOST = 0.9, 0.95, 0.1
_WRITTEN = 0.2  # a frame that is this likely to hold a symbol says where the writing is


class LineReader(FieldReader):
    """Reads by CTC decoding of the line network's frames."""

    batch_size: ClassVar[int] = 64
    _steps_back_below: ClassVar[float] = 1.0  # the probability of the best string
    # Chosen with `python -m benchmarks.real_fields DATA --part train`.
    _stretches: ClassVar[tuple[float, ...]] = (0.7, 1.3)
    _quantizes: ClassVar[bool] = True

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
        """A pass over each picture, and in doubt more at other scales. The best suited is last."""
        greys = list(map(grey_of, pictures))
        first = self._run(greys, [Crop(find_writing(grey, line=True)) for grey in greys])
        wanted = list(map(self._further_crops, first, greys))
        owners = [at for at, crops in enumerate(wanted) for _ in crops]
        further = self._run([greys[at] for at in owners], list(chain.from_iterable(wanted)))
        passes = [[line_pass] for line_pass in first]
        for at, line_pass in zip(owners, further, strict=True):
            passes[at].append(line_pass)
        return [sorted(each, key=lambda one: one.crop.stretch == 1) for each in passes]

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        panels, grey = [boxes_panel(picture, answer)], grey_of(picture)
        passes = [each for each in self.run_passes([grey])[0] if each.crop.stretch == 1]
        for title, each in zip(("what the network saw", "a second pass"), passes, strict=False):
            panels.append(frames_panel(title, self.view(grey, each.crop), each.frames.outputs))
        return panels

    def _further_crops(self, line_pass: LinePass, grey: Picture) -> list[Crop]:
        (window, *_), boxes, frames = line_pass
        if frames.empty > 0.5:
            return [*filter(None, [crop_of_ink(grey, window)])]
        # The label may be sure while a small point is not, and the point changes the value.
        marks = frames.outputs[:, self._marks]
        doubt_of_marks = float(marks[marks < _CLEAR_MARK].max(initial=0))
        written = frames.outputs[:, CTC_BLANK] < 1 - _WRITTEN
        best = max(frames.strings.values(), default=0)
        if not written.any() or (best >= SURE and doubt_of_marks <= 1 - SURE):
            return []
        better = better_window(window, boxes[written], best < self._steps_back_below)
        if self._stretches and best < _LOST:
            better = window_of_ink(grey, window, boxes[written]) or better
        in_doubt = best < _WORTH_STRETCHING or doubt_of_marks > 1 - _CLEAR_MARK
        stretches = self._stretches if in_doubt else ()
        if stretches and are_wide(boxes[written]):
            return [Crop(better or window, min(stretches))]
        return [Crop(better or window, stretch) for stretch in (*stretches, *[1] * bool(better))]

    def _run(self, greys: list[Picture], crops: list[Crop]) -> list[LinePass]:
        views, passes = list(map(self.view, greys, crops)), []
        outputs = run_views(self._network, views, self._quantizes)
        for crop, view, output in zip(crops, views, outputs, strict=True):
            frames = self._decoder.decode(softmax(output[:, :-BOX]))
            if not crop.is_whole:  # it can tell that something is written, but not what
                frames = frames._replace(strings={}, novelty=2.0, scale=0.0)
            passes.append(LinePass(crop, boxes_along(output, crop.window, view.shape[1]), frames))
        return passes

    def view(self, grey: Picture, crop: Crop) -> Floats:
        """What the network is given. Paper is added where `crop` reaches beyond the picture."""
        window = crop.window
        beyond = max(
            -window.top, window.bottom - len(grey), -window.left, window.right - grey.shape[1]
        )
        if beyond > 0:
            framed = np.full(np.add(grey.shape, 2 * beyond), np.median(grey[::3, ::3]), np.uint8)
            framed[beyond:-beyond, beyond:-beyond] = grey
            grey, window = framed, Window(*(side + beyond for side in window))
        return view_line(grey, window, HEIGHT, self._sign, crop.stretch)

    def _mixed(self, passes: list[LinePass], picture: Picture) -> Hypotheses:
        # A pass counts for more, the more its scale differs from that of the first.
        first = next(each.crop for each in passes if each.crop.stretch == 1)
        zooms = np.array([each.crop.height / first.height for each in passes])
        weights = np.maximum(zooms, 1 / zooms) ** 3
        reconsidered = partial(self._reconsidered, frames=passes[-1].frames, picture=picture)
        shares = (weights / weights.sum()).tolist()
        return LineHypotheses(self._decoder, passes, shares, picture.shape, self.top, reconsidered)

    def _reconsidered(
        self, probabilities: dict[String, float], frames: Frames, picture: Picture
    ) -> dict[String, float]:
        """The probabilities once a further source has been heard, if there is one."""
        return probabilities
