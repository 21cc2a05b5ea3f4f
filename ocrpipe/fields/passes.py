"""Running a line network over a picture: once, and in doubt again over other crops.

Reading mixes these passes, and training learns from the crop that they show to be the right one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ocrpipe.fields.crops import Crop, are_wide, better_window, crop_of_ink, window_of_ink
from ocrpipe.fields.decoder import Decoder, Frames
from ocrpipe.fields.network import BOX, boxes_along, run_views
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.nets.ctc import CTC_BLANK
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.reject.routes import SURE
from ocrpipe.runtime.arrays import Bools, Floats, Picture

# These were chosen with `python -m benchmarks.real_fields DATA --part train`.
_CLEAR_MARK, _WORTH_STRETCHING, _LOST = 0.9, 0.95, 0.1
_WRITTEN = 0.2  # a frame that is this likely to hold a symbol says where the writing is

_MUCH_CLOSER = 2  # a pass with this zoom has eight times the first one's weight


class LinePass(NamedTuple):
    """One pass of a network over a `crop` of a picture.

    `boxes` has each frame's left, top, right and bottom, in the picture's pixels.
    """

    crop: Crop
    boxes: Floats
    frames: Frames


class PassSettings(NamedTuple):
    """How a line in doubt is read again.

    Attributes
    ----------
    widens_below : a tight crop gets a margin if its best string is less likely than this.
    stretches : the other widths at which it is read.
    quantizes : whether the network runs in integers.
    """

    widens_below: float = 1.0
    stretches: tuple[float, ...] = (0.7, 1.3)
    quantizes: bool = True


@dataclass(frozen=True)
class PassRunner:
    """Runs `lines` over grey pictures. `sign` is 1 for light writing, -1 for dark, 0 for either."""

    lines: LabelledNetwork
    decoder: Decoder
    sign: int
    settings: PassSettings

    def run(self, greys: Sequence[Picture]) -> list[list[LinePass]]:
        """Each picture's passes: any stretched ones, then the first, then any on a better crop."""
        first = self._run(greys, list(map(Crop.of_writing, greys)))
        wanted = list(map(self._further_crops, first, greys))
        owners = [at for at, crops in enumerate(wanted) for _ in crops]
        further = self._run([greys[at] for at in owners], list(chain.from_iterable(wanted)))
        passes = [[line_pass] for line_pass in first]
        for at, line_pass in zip(owners, further, strict=True):
            passes[at].append(line_pass)
        # The last one is then the best suited to give the boxes and the novelty.
        return [sorted(each, key=lambda one: one.crop.stretch == 1) for each in passes]

    def _run(self, greys: Sequence[Picture], crops: list[Crop]) -> list[LinePass]:
        views = [crop.view(grey, self.sign) for grey, crop in zip(greys, crops, strict=True)]
        outputs, passes = run_views(self.lines.network, views, self.settings.quantizes), []
        for crop, view, output in zip(crops, views, outputs, strict=True):
            frames = self.decoder.decode(softmax(output[:, :-BOX]))
            if not crop.is_whole:  # it can tell that something is written, but not what
                frames = frames._replace(strings={}, novelty=2.0, scale=0.0)
            passes.append(LinePass(crop, boxes_along(output, crop.window, view.shape[1]), frames))
        return passes

    def _further_crops(self, first: LinePass, grey: Picture) -> list[Crop]:
        window, frames = first.crop.window, first.frames
        if frames.empty > 0.5:
            closer = crop_of_ink(grey, window)
            return [closer] if closer else []
        # The label may be sure while a small point is not, and the point changes the value.
        marks = frames.outputs[:, self._is_mark]
        doubt_of_marks = float(marks[marks < _CLEAR_MARK].max(initial=0))
        boxes = first.boxes[frames.outputs[:, CTC_BLANK] < 1 - _WRITTEN]
        best = max(frames.strings.values(), default=0)
        if not len(boxes) or (best >= SURE and doubt_of_marks <= 1 - SURE):
            return []

        better = better_window(window, boxes, best < self.settings.widens_below)
        if self.settings.stretches and best < _LOST:
            better = window_of_ink(grey, window, boxes) or better
        in_doubt = best < _WORTH_STRETCHING or doubt_of_marks > 1 - _CLEAR_MARK
        stretches = self.settings.stretches if in_doubt else ()
        if stretches and are_wide(boxes):
            return [Crop(better or window, min(stretches))]
        crops = [Crop(better or window, stretch) for stretch in stretches]
        return [*crops, Crop(better)] if better else crops

    @cached_property
    def _is_mark(self) -> Bools:
        return np.isin(self.lines.labels, list(PUNCTUATION))


def weights_of(passes: Sequence[LinePass]) -> list[float]:
    """Each pass's share in the answer. It is larger the more its scale differs from the first's."""
    heights = _heights(passes)
    weights = np.maximum(heights, 1 / heights) ** 3
    return list((weights / weights.sum()).tolist())


def crop_to_learn(passes: Sequence[LinePass]) -> Crop:
    """The first crop, unless the writing is so small in it that a closer one decides the answer."""
    for each, height in zip(passes, _heights(passes), strict=True):
        if each.crop.is_whole and height * _MUCH_CLOSER <= 1:
            return Crop(each.crop.window)
    return _first_crop(passes)


def _heights(passes: Sequence[LinePass]) -> np.ndarray:
    """Of their crops, as multiples of the first one's."""
    return np.array([each.crop.height / _first_crop(passes).height for each in passes])


def _first_crop(passes: Sequence[LinePass]) -> Crop:
    return next(each.crop for each in passes if each.crop.stretch == 1)
