"""Pictures as both ways of seeing take them in, kept small enough to train on."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.arrays import Bools, Ints
from ocrpipe.normalize.ink import Ink, Pictures, Polarity
from ocrpipe.normalize.picture import PictureView
from ocrpipe.planes import Planes

_FLAT = 0.06  # a view's deviation where the grey levels vary by less than two


class Sample(NamedTuple):
    """`plain` marks plain ink on plain paper. There are no `views` for a model that needs none."""

    planes: Planes
    views: Planes | None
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
        views = [part.views for part in parts if part.views is not None]
        return cls(
            Planes.join([part.planes for part in parts]),
            Planes.join(views) if views else None,
            np.concatenate([part.plain for part in parts]),
        )

    def take(self, rows: Ints) -> "Sample":
        views = None if self.views is None else self.views.take(rows)
        return Sample(self.planes.take(rows), views, self.plain[rows])


def usable_sample(
    ink: Ink, polarity: Polarity | None, with_views: bool, pictures: Pictures
) -> tuple[Sample, Bools]:
    """Training pictures without the blank ones, which are those that neither way sees into."""
    sample = Sample.of(ink, pictures, True, with_views, polarity, training=True)
    blank = sample.planes.blank
    if blank.any():
        if sample.views is not None:
            blank[blank] = sample.views.stack[blank].std(axis=(1, 2)) < _FLAT
        sample = sample.take(np.flatnonzero(~blank))
    views = None if sample.views is None else sample.views.compact()
    return Sample(sample.planes.compact(), views, sample.plain), blank
