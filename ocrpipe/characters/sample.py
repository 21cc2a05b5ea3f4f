"""Pictures as both branches take them in, kept small enough to train on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.reading import UsableImages, read_dataset
from ocrpipe.io.images.sources import pages_of
from ocrpipe.normalize.ink import Ink, Pictures, Polarity
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.examples import in_blocks
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bools, Ints

_FLAT = 0.06  # a view's deviation where the grey levels vary by less than two
_MOST_VIEWS_KEPT = 40_000


@dataclass(frozen=True)
class LateViews:
    """The views of some `rows` and `pages` of a data set, made when they are asked for.

    Training on a large set needs few of its views, and all of them would double its memory.
    """

    dataset: Dataset
    rows: Ints
    pages: Ints
    polarity: Polarity | None

    def take(self, rows: Ints) -> Planes:
        def view(block: Ints) -> Planes:
            sources, pages = (
                [self.dataset.images[row] for row in self.rows[block]],
                self.pages[block],
            )
            found = {
                entry.index: picture
                for entry, picture in pages_of(sources)
                if picture is not None and (entry.page or 0) == pages[entry.index]
            }
            if lost := [row for at, row in enumerate(self.rows[block]) if at not in found]:
                name = self.dataset.describe(lost[0])
                raise DataError(f"{name}: it was changed or removed during training")
            return PictureView().transform(list(found.values()), self.polarity)

        views: Planes = in_blocks(view, rows, "Reading images")
        return views


class Sample(NamedTuple):
    """`plain` marks plain ink on plain paper. There are no `views` for a model that needs none."""

    planes: Planes
    views: Planes | LateViews | None
    plain: Bools

    @classmethod
    def of(
        cls,
        ink: Ink,
        pictures: Pictures,
        all_ink: bool = True,
        with_views: bool = True,
        polarity: Polarity | None = None,
        training: bool = False,
    ) -> Self:
        """Without `all_ink`, the planes of pictures that are not plain stay blank."""
        planes, messy = ink.transform_plain(pictures, polarity, training)
        if all_ink and len(messy):
            others = ink.transform([pictures[at] for at in messy], polarity, training)
            planes = planes.replacing(messy, others)
        views = PictureView().transform(pictures, polarity) if with_views else None
        return cls(planes, views, ~np.isin(np.arange(len(planes)), messy))

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> Self:
        views = [part.views for part in parts if isinstance(part.views, Planes)]
        return cls(
            Planes.join([part.planes for part in parts]),
            Planes.join(views) if views else None,
            np.concatenate([part.plain for part in parts]),
        )

    def take(self, rows: Ints) -> "Sample":
        if isinstance(views := self.views, LateViews):
            views = replace(views, rows=views.rows[rows], pages=views.pages[rows])
        elif views is not None:
            views = views.take(rows)
        return Sample(self.planes.take(rows), views, self.plain[rows])


def read_sample(
    dataset: Dataset, ink: Ink, polarity: Polarity | None, with_views: bool
) -> tuple[Sample, UsableImages]:
    """Training pictures without the blank ones, which are those that neither branch sees into."""
    late = with_views and len(dataset) > _MOST_VIEWS_KEPT

    def usable(pictures: Pictures) -> tuple[Sample, Bools]:
        sample = Sample.of(ink, pictures, True, with_views and not late, polarity, training=True)
        blank = sample.planes.blank
        if blank.any():
            if with_views:
                inkless = [pictures[at] for at in np.flatnonzero(blank).tolist()]
                views = PictureView().transform(inkless, polarity)
                blank[blank] = views.stack.std(axis=(1, 2)) < _FLAT
            sample = sample.take(np.flatnonzero(~blank))
        kept = sample.views.compact() if isinstance(sample.views, Planes) else None
        return Sample(sample.planes.compact(), kept, sample.plain), blank

    read = read_dataset(dataset, usable)
    sample = Sample.join(read.parts)
    read.parts.clear()
    if late:
        sample = sample._replace(views=LateViews(dataset, read.rows, read.pages, polarity))
    return sample, read
