"""From any picture to its ink: the first step of every pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from ocrpipe.errors import ImageError, PipelineError, suggest
from ocrpipe.normalize.ink.clutter import BOLDEST, GENTLEST, LEARNED, Boldness
from ocrpipe.normalize.ink.crop import InkCrops, crop_ink, crop_plain
from ocrpipe.normalize.ink.crowding import alphabet_limits, holds_several
from ocrpipe.normalize.ink.pen import alphabet_pen, thicken_hairlines
from ocrpipe.normalize.ink.survey import FORCED
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bools, Ints, Picture
from ocrpipe.step import PlaneStep, Side, require

Polarity = Literal["auto", "dark", "light"]
Pictures: TypeAlias = Sequence[Picture] | Picture

# Log odds for light ink, before a picture is seen.
_USUAL_PRIOR = -1.0
_SET_PRIOR = 8.0
_TIGHT_SET_PRIOR = 2.0

_UNTRAINED = Boldness(specks=1, slivers=1, dust=0, boxes=1, rules=1)


@dataclass(repr=False, eq=False)
class Ink(PlaneStep):
    """Separate ink from paper, remove what is not the character, and crop to it.

    Finds the polarity; evens out colour, shadow, noise and pattern; removes dust, a printed box or
    ruled line, and slivers of neighbours. Training holds back each clean-up that would take
    strokes from this alphabet, and measures its stroke width, at which hairlines are redrawn.

    Parameters
    ----------
    polarity : whether the ink is `dark` or `light` against the paper; `auto` decides image by
        image.
    clean_up : remove specks, slivers, boxes and ruled lines.
    max_size : larger characters are shrunk until their longer side has this many pixels.

    Shapes
    ------
    n uint8 pictures, each (height, width) or (height, width, 3), give n planes, each cropped to its
        character and at most `max_size` a side.

    Examples
    --------
    >>> page = np.full((40, 40), 230, np.uint8)
    >>> page[10:30, 18:22] = 40
    >>> Ink().transform([page]).plane(0).shape
    (20, 4)
    """

    polarity: Polarity = "auto"
    clean_up: bool = True
    max_size: Side = 64

    section = "normalize"
    learned: ClassVar[Mapping[str, str]] = {
        "polarity_": "int64[]",
        "tight_": "int64[]",
        "boldness_": "int64[5]",
        "widest_": "float64[]",
        "abreast_": "int64[]",
        "pen_": "float64[]",
    }

    def fit(self, X: Pictures, y: Any = None) -> Self:
        """Learn the set's polarity and, given the labels `y`, how bold each clean-up may be."""
        from ocrpipe.normalize.ink import alphabet

        self._check_parameters()
        pictures = checked_pictures(X)
        classes = np.unique(np.zeros(len(pictures)) if y is None else y, return_inverse=True)[1]
        self.polarity_, self.tight_ = alphabet.set_polarity(pictures)
        if self.polarity != "auto":
            self.polarity_ = 1 if self.polarity == "light" else -1
        boldness, self.adaptations_ = _UNTRAINED, []
        if y is not None and self.clean_up:
            boldness = alphabet.safe_boldness(pictures, classes, self.prior(training=True))
            self.adaptations_ = alphabet.describe(boldness)
        self.boldness_ = np.array(boldness[:LEARNED], np.int64)
        planes = self._cropped(pictures, self.prior(training=True))
        self.pen_ = alphabet_pen(planes, classes)
        self.widest_, self.abreast_ = alphabet_limits(planes, classes)
        return self

    def transform(
        self, X: Pictures, polarity: Polarity | None = None, training: bool = False
    ) -> Planes:
        """Each picture's character. `polarity` overrides the parameter of that name.

        With `training`, the polarity of the set that was fitted settles doubtful pictures.
        """
        planes = self._cropped(checked_pictures(X), self.prior(polarity, training))
        return thicken_hairlines(planes, getattr(self, "pen_", 0.0), self.max_size)

    def transform_plain(
        self, X: Pictures, polarity: Polarity | None = None, training: bool = False
    ) -> tuple[Planes, Ints]:
        """Planes of the plain pictures only, and the places of the others, which stay blank."""
        prior = self.prior(polarity, training)
        crops = crop_plain(checked_pictures(X), prior, self.boldness, self.max_size)
        planes = thicken_hairlines(crops.planes, getattr(self, "pen_", 0.0), self.max_size)
        return planes, crops.messy

    def fit_transform(self, X: Pictures, y: Any = None) -> Planes:
        """Fit, and give the planes of the same pictures as those of a training set."""
        return self.fit(X, y).transform(X, training=True)

    def several(self, planes: Planes) -> Bools:
        """Which of this step's planes plainly hold more than one character of the alphabet."""
        return holds_several(planes, self.widest_, self.abreast_)

    @property
    def boldness(self) -> Boldness:
        """How far each clean-up goes, by `clean_up` and what training found."""
        if not self.clean_up:
            return GENTLEST
        learned = Boldness(*self.boldness_.tolist()) if hasattr(self, "boldness_") else _UNTRAINED
        return learned._replace(spare_dots=1)

    def prior(self, polarity: Polarity | None = None, training: bool = False) -> float:
        """The log odds for light ink that each picture's own evidence is added to."""
        chosen = self.polarity if polarity in (None, "auto") else polarity
        if chosen in ("dark", "light"):
            return FORCED if chosen == "light" else -FORCED
        if chosen != "auto":
            valid = suggest(str(chosen), ("auto", "dark", "light"))
            raise PipelineError(f"unknown ink polarity '{chosen}'. {valid}")
        learned = getattr(self, "polarity_", 0)
        if learned and training:
            return learned * _SET_PRIOR
        # Tight crops can be truly ambiguous, and a model that learned from them will meet more.
        return learned * _TIGHT_SET_PRIOR if learned and self.tight_ else _USUAL_PRIOR

    def _cropped(self, pictures: Pictures, prior: float) -> Planes:
        crops = crop_plain(pictures, prior, self.boldness, self.max_size)
        return self._with_messy(crops, pictures, prior) if len(crops.messy) else crops.planes

    def _with_messy(self, crops: InkCrops, pictures: Pictures, prior: float) -> Planes:
        from ocrpipe.normalize.ink.scene import find_character

        batches = []
        for index in crops.messy:
            ink, zoom = find_character(pictures[index], prior, self.boldness)
            planes = crop_ink([ink], self.boldness, self.max_size).planes
            batches.append(Planes(planes.pixels, planes.shapes, planes.extents * np.float32(zoom)))
        return crops.planes.replacing(crops.messy, Planes.join(batches))

    def _check_state(self) -> None:
        require(self.polarity_ in (-1, 0, 1), "'polarity_' is not -1, 0 or 1")
        in_range = (self.boldness_ >= 0) & (self.boldness_ <= BOLDEST[:LEARNED])
        require(in_range.all(), "'boldness_' is out of range")
        require(0 <= self.pen_ <= 1, "'pen_' is not between 0 and 1")


def checked_pictures(pictures: Pictures) -> Pictures:
    """The kernels trust shapes, so they are checked here: once for a stack, by kind for a list."""
    is_stack = isinstance(pictures, np.ndarray) and pictures.dtype != object
    samples = pictures[:1] if is_stack else pictures
    for dtype, shape in {(sample.dtype, sample.shape) for sample in samples}:
        if dtype != np.uint8 or len(shape) < 2 or shape[2:] not in ((), (3,)) or 0 in shape:
            raise ImageError(f"expected 8-bit grey or RGB pixels, not {dtype} of shape {shape}")
    return pictures if is_stack or isinstance(pictures, list) else list(pictures)
