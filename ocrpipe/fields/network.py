"""What the outputs of a line network mean, and how it learns from labelled samples.

Each frame has a logit for the CTC blank, for unreadable writing and for each label, and then the
box of the character that is read there.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from ocrpipe.fields.crops import Crop
from ocrpipe.labels.alphabet import PUNCTUATION, SPACE, UNREADABLE, is_numeric
from ocrpipe.nets.ctc import CTC_BLANK, best_alignment, ctc_gradient
from ocrpipe.nets.descent import minibatches
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.network import Network
from ocrpipe.nets.pretrained import HEIGHT, LabelledNetwork, as_input
from ocrpipe.nets.quantized import run_quantized
from ocrpipe.nets.rounded import run_rounded
from ocrpipe.nets.training import Minibatch, Update
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.normalize.view import MIDDLE, Window, grey_of
from ocrpipe.runtime.arrays import Bytes, Floats, Ints, Picture

FIRST_LABELS = ("", UNREADABLE)
"""The CTC blank and unreadable writing, with which the labels of every line network begin."""

STRIDE = 4  # pixels a frame
BOX = 4  # outputs: left and right from the frame's middle, top and bottom from the view's
BOX_UNIT = 8  # pixels
MARGIN = 4  # pixels added at each end, so that a character at the edge has frames

_BOX_WEIGHT = 0.25
_WIDTH_STEP = 8
_BATCHES_SORTED_TOGETHER = 24


class LineSample(NamedTuple):
    """A line to learn from.

    Attributes
    ----------
    view : what the network is given, as bytes.
    symbols : what is written in it.
    boxes : each symbol's left, top, right and bottom in the view, where they are known.
    window : the part of its picture that the view shows, if it has a picture.
    """

    view: Bytes
    symbols: Sequence[str]
    boxes: Floats | None = None
    window: Window | None = None

    @classmethod
    def of(
        cls, picture: Picture, symbols: Sequence[str], boxes: np.ndarray | None = None
    ) -> "LineSample":
        """From the first crop of a picture, in whose pixels the `boxes` are."""
        grey = grey_of(picture)
        sample = cls.of_crop(grey, crop := Crop.of_writing(grey), symbols)
        if boxes is None:
            return sample
        top, bottom, left, right = crop.window
        across, down = sample.view.shape[1] / (right - left), HEIGHT / (bottom - top)
        in_view = (boxes - (left, top, left, top)) * (across, down, across, down)
        return sample._replace(boxes=in_view.astype(np.float32))

    @classmethod
    def of_crop(
        cls, grey: Picture, crop: Crop, symbols: Sequence[str], sign: int = 0
    ) -> "LineSample":
        """With the view that reading makes of the same crop."""
        view = (crop.view(grey, sign) * 255 + 0.5).astype(np.uint8)
        return cls(view, symbols, window=crop.window)

    def known_to(self, labels: Collection[str]) -> "LineSample":
        """Without the symbols that are not among a network's `labels`."""
        kept = [symbol in labels for symbol in self.symbols]
        boxes = None if self.boxes is None else self.boxes[kept]
        return self._replace(symbols=list(compress(self.symbols, kept)), boxes=boxes)


def padded_width(width: int) -> int:
    """The width of the network's input for a view this wide."""
    return -(-(width + 2 * MARGIN) // _WIDTH_STEP) * _WIDTH_STEP


def stacked(views: Sequence[np.ndarray], scale: float = 1.0) -> Floats:
    """Views of any widths as one array, each after a `MARGIN`."""
    width = padded_width(max(view.shape[1] for view in views))
    stack = np.full((len(views), HEIGHT, width), MIDDLE, np.float32)
    for view, row in zip(views, stack, strict=True):
        np.multiply(view, np.float32(scale), out=row[:, MARGIN : MARGIN + view.shape[1]])
    return stack


def frame_middles(frames: Ints) -> Floats:
    """The left, top, right and bottom, in a view's pixels, that box outputs of 0 stand for."""
    middles = np.full((len(frames), BOX), HEIGHT / 2, np.float32)
    middles[:, 0] = middles[:, 2] = (frames + 0.5) * STRIDE - MARGIN
    return middles


def run_views(network: Network, views: Sequence[Floats], quantize: bool = True) -> list[Floats]:
    """Each view's (frames, outputs). Only equal widths share a batch, so none affects another."""
    groups: dict[int, list[int]] = defaultdict(list)
    for at, view in enumerate(views):
        groups[padded_width(view.shape[1])].append(at)
    outputs: dict[int, Floats] = {}
    run = run_quantized if quantize else run_rounded
    for group in groups.values():
        found = run(network, as_input(stacked([views[at] for at in group])))[:, 0]
        outputs.update(zip(group, found, strict=True))
    return [outputs[at] for at in range(len(views))]


def boxes_along(output: Floats, window: Window, width: int) -> Floats:
    """Each frame's box in the picture, of whose `window` a view of this `width` was made."""
    boxes = frame_middles(np.arange(len(output))) + BOX_UNIT * output[:, -BOX:]
    return np.asarray(in_picture(boxes, window, width), np.float32)


def in_picture(boxes: Floats, window: Window, width: int) -> np.ndarray:
    """Boxes in a view of this `width`, moved to the picture whose `window` it shows."""
    top, bottom, left, right = window
    across, down = (right - left) / width, (bottom - top) / HEIGHT
    return np.asarray(boxes * (across, down, across, down) + (left, top, left, top))


def character_frames(probabilities: Floats, string: Ints) -> Ints:
    """The frame at which each symbol of `string` is read most clearly."""
    owned = best_alignment(probabilities, string)[:, None] == np.arange(len(string))
    return np.asarray((owned * (probabilities[:, string] + 1)).argmax(axis=0))


def with_labels(
    start: LabelledNetwork, labels: Sequence[str], rng: np.random.Generator
) -> LabelledNetwork:
    """`start` with outputs for `labels`, its marks and spaces, and for numbers also its units.

    The outputs that it had keep their weights.
    """
    kept = start.labels[len(FIRST_LABELS) :] if is_numeric(labels) else (*PUNCTUATION, SPACE)
    others = [label for label in kept if label in start.labels and label not in labels]
    labels, old = [*FIRST_LABELS, *labels, *others], start.network.blocks[-1]
    known = {label: column for column, label in enumerate(start.labels)}
    characters = old[:, len(FIRST_LABELS) : len(start.labels)]
    # A new label starts as an average character, so that the CTC blank does not have to be learned
    # anew.
    noise = 0.3 * characters.std() * rng.standard_normal((len(old), len(labels)))
    block = characters.mean(axis=1, keepdims=True) + noise
    for column, label in enumerate(labels):
        if label in known:
            block[:, column] = old[:, known[label]]
    return LabelledNetwork(
        start.network.with_last(np.hstack([block, old[:, -BOX:]])), tuple(labels)
    )


def training_steps(
    samples: Sequence[LineSample],
    labels: Sequence[str],
    jitter: Jitter,
    shape: tuple[int, int],
    rng: np.random.Generator,
    optional: Sequence[str] = (),
) -> Iterator[Update]:
    """Endless updates of `shape`, batches by samples. Like widths go together, to save padding.

    The `optional` labels may be read anywhere, at no cost.
    """
    numbers = {label: number for number, label in enumerate(labels)}
    blanks = [CTC_BLANK, *(numbers[label] for label in optional)]
    widths = np.array([sample.view.shape[1] for sample in samples])

    def batch(rows: Ints, seed: int) -> Minibatch:
        chosen = [samples[row] for row in rows]
        views = stacked([sample.view for sample in chosen], 1 / 255)
        views = jitter.vary(views, np.random.default_rng(seed))
        strings = [np.array([numbers[s] for s in sample.symbols], np.int64) for sample in chosen]
        return Minibatch(
            as_input(views), partial(_gradient, blanks, strings, [s.boxes for s in chosen])
        )

    def step(rows: Ints) -> list[Callable[[], Minibatch]]:
        parts = (rows[first :: shape[0]] for first in range(shape[0]))
        return [partial(batch, part, int(rng.integers(2**63))) for part in parts]

    size = shape[0] * shape[1]
    for rows in minibatches(len(samples), size * _BATCHES_SORTED_TOGETHER, 2**62, rng):
        # Not quite by width, or a batch's statistics would give its width away.
        order = np.argsort(widths[rows] * rng.uniform(0.88, 1.12, len(rows)))
        yield from map(step, rng.permutation(rows[order].reshape(-1, size)))


def _gradient(
    blanks: list[int], strings: list[Ints], boxes: list[Floats | None], output: Floats
) -> Floats:
    """CTC, and a Huber loss on the boxes at the frames where their characters are read."""
    logits, slopes = output[:, 0, :, :-BOX], np.zeros_like(output[:, 0])
    logits, shares = logits.copy(), softmax(logits[..., blanks])
    together = np.logaddexp.reduce(logits[..., blanks], axis=-1)
    logits[..., blanks] = -np.inf
    logits[..., CTC_BLANK] = together
    slopes[..., :-BOX], losses = ctc_gradient(logits, strings)
    slopes[..., blanks] = slopes[..., CTC_BLANK, None] * shares
    for number, (string, truth) in enumerate(zip(strings, boxes, strict=True)):
        if truth is not None and len(string) and np.isfinite(losses[number]):
            owners = best_alignment(softmax(logits[number]), string)
            frames = np.flatnonzero(owners >= 0)
            wanted = (truth[owners[frames]] - frame_middles(frames)).clip(-HEIGHT, HEIGHT)
            misses = output[number, 0, frames, -BOX:] - wanted / BOX_UNIT
            slopes[number, frames, -BOX:] = _BOX_WEIGHT * misses.clip(-0.5, 0.5) / len(strings)
    return slopes
