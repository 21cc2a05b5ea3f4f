"""Training the picture branch, and learning how much it counts beside ink's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from ocrpipe.characters.augmentation import Scenes, draw_scenes, draw_surfaces
from ocrpipe.characters.sample import Sample
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import pages_of
from ocrpipe.labels.alphabet import ABSENT_LABELS
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples
from ocrpipe.planes import Planes
from ocrpipe.reject.folds import NEVER, of_each_class
from ocrpipe.runtime.arrays import Bools, Ints, Picture

# Below this share of pictures that are not plain, only the network's last layer is fitted.
_WORTH_TUNING = 0.05
_SCENES_PER_CLASS, _FEWEST_SCENES, _FEWEST_TO_TUNE_ON, _MOST_SCENES = 40, 400, 1000, 5000
_SCENES_PER_IMAGE = 6
_PLAIN_PER_CLASS, _FEWEST_PLAIN = 12, 600
_MOST_PICTURES = 40_000
_PHOTOGRAPHS_TO_EMPTY = 40
_HELD_OUT_EFFORT = 0.35  # of the final tuning, for each of at least three held-out parts


@dataclass(frozen=True)
class PictureTrainingData:
    """Real pictures and drawn scenes, each in the fold of the image that it came from."""

    examples: Examples
    folds: Ints
    scenes: Scenes
    start: LabelledNetwork | None

    @classmethod
    def gather(
        cls,
        sources: Sequence[ImageSource],
        read: Sample,
        ink: Examples,
        folds: Ints,
        seed: int,
        start: LabelledNetwork | None,
        in_full: bool,
    ) -> "PictureTrainingData":
        """`sources` are the images of `read`. With `in_full`, the network is always tuned."""
        assert read.views is not None
        rng, messy = np.random.default_rng(seed), float((~read.plain).mean())
        effort = 1.0 if in_full else min(2 * messy, 1.0) * (messy >= _WORTH_TUNING)
        rows = rng.permutation(len(ink))
        rows = rows[np.argsort(read.plain[rows], kind="stable")]
        most = _MOST_PICTURES if effort else _FEWEST_PLAIN
        rows = of_each_class(rows, ink.y, max(_PLAIN_PER_CLASS, most // len(ink.labels)))

        fewest = _FEWEST_TO_TUNE_ON if effort else _FEWEST_SCENES
        wanted = np.clip(_SCENES_PER_CLASS * len(ink.labels), fewest, _MOST_SCENES)
        wanted = min(wanted, _SCENES_PER_IMAGE * len(ink))
        counts = (1 - messy) * wanted, max(wanted / 3, len(rows) / 8, 60)
        scenes = _scenes_by_fold(sources, read, ink, folds, counts, seed)
        views = [read.views.take(rows), PictureView().transform(scenes.pictures)]
        kinds = np.concatenate([ink.y[rows], scenes.kinds])
        examples = Examples(
            Planes.join([part.compact() for part in views]),
            kinds,
            [*ink.labels, *ABSENT_LABELS],
            effort=effort,
            cache=ink.cache,
            origin=f"pictures of {ink.origin}, effort {effort}",
        )
        return cls(examples, np.concatenate([folds[rows], scenes.folds]), scenes, start)

    def prepare(self, pattern: Branch) -> None:
        clone(pattern).start_from(self.start).prepare(self.examples)

    def fit_without(self, pattern: Branch, fold: int | None, stand_in_for: int = 0) -> Branch:
        """`stand_in_for` counts the parts that are held out in turn, if this fit is not saved."""
        examples, fitted_on = self.examples, np.flatnonzero(self.folds != fold)
        if stand_in_for:
            share = max(_HELD_OUT_EFFORT, 0.7 / stand_in_for)
            examples = replace(examples, effort=examples.effort * share)
        return clone(pattern).start_from(self.start).fit_rows(examples, fitted_on)

    def scenes_of(self, fold: int) -> tuple[list[Picture], Ints]:
        rows = np.flatnonzero(self.scenes.folds == fold)
        return [self.scenes.pictures[row] for row in rows], self.scenes.kinds[rows]


def _scenes_by_fold(
    sources: Sequence[ImageSource],
    read: Sample,
    ink: Examples,
    folds: Ints,
    counts: tuple[float, float],
    seed: int,
) -> Scenes:
    """Only plain images lend their ink to a character, since that of the others may be wrong."""
    inked: Bools = ~read.planes.blank

    def draw(fold: int) -> Scenes:
        own = folds == fold
        rows, photographs = np.flatnonzero(own & inked & read.plain), []
        characters, absences = (round(count * own.mean()) for count in counts)
        if not len(rows):
            rows, characters = np.flatnonzero(own & inked), 0
        if len(messy := np.flatnonzero(own & ~read.plain)):
            chosen = messy[:: len(messy) // _PHOTOGRAPHS_TO_EMPTY + 1].tolist()
            pages = pages_of([sources[row] for row in chosen])
            photographs = [picture for _, picture in pages if picture is not None]
        characters = min(characters, _SCENES_PER_IMAGE * len(rows))
        amounts = (characters, absences) if len(rows) else (0, 0)
        return draw_scenes(ink, rows, fold, amounts, photographs, seed)

    parts = [draw(fold) for fold in np.unique(folds).tolist()]
    pictures, kinds, owners = zip(*parts, draw_surfaces(len(ink.labels), NEVER, seed), strict=True)
    return Scenes([p for part in pictures for p in part], *map(np.concatenate, (kinds, owners)))
