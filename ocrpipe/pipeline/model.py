"""All that training leaves behind, and what it makes of pictures."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ocrpipe.arrays import Bools
from ocrpipe.nets.pretrained import Labelled
from ocrpipe.normalize.ink import Pictures, Polarity
from ocrpipe.pipeline.novelty import Novelty
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.pipeline.ways import InkWay, Limits, PictureWay, as_pictures, see_both_ways
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.routes import Evidence, Routes
from ocrpipe.step import State, nest_state


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model sees by `ink` if it has `novelty`, and by `picture` if it has `routes`.

    `lines` is its network for fields, if it has one. `extras` are arrays that are saved with it on
    behalf of the packages above this one.
    """

    labels: tuple[str, ...]
    pipeline: Pipeline
    novelty: Novelty | None
    calibration: Calibration
    info: dict[str, Any] = field(default_factory=dict)
    field_calibration: HeldOut | None = None
    routes: Routes | None = None
    lines: Labelled | None = None
    extras: State = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.pipeline.name

    @property
    def ink_way(self) -> InkWay | None:
        if self.novelty is None:
            return None
        return InkWay(self.pipeline.ink, self.pipeline.branch, self.novelty, self.calibration)

    @property
    def picture_way(self) -> PictureWay | None:
        branch = self.pipeline.picture_branch
        return PictureWay(branch, self.routes) if branch and self.routes else None

    @property
    def network(self) -> Labelled | None:
        """Its network for single characters, if it has one."""
        branch = self.pipeline.picture_branch
        return next((step.reader for step in branch.networks()), None) if branch else None

    def see(
        self,
        pictures: Pictures,
        allow: Bools | None = None,
        subset: Bools | None = None,
        polarity: Polarity | None = None,
    ) -> Evidence:
        """The evidence for at least one picture, each of one character."""
        ink, picture, limits = self.ink_way, self.picture_way, Limits(allow, subset, polarity)
        if picture is None:
            assert ink is not None
            return ink.see(ink.ink.transform(pictures, polarity), limits)
        if ink is None:
            logits = picture.logits(pictures, limits)
            return picture.routes.scaled(picture.routes.weigh_alone(logits, allow))
        return picture.routes.scaled(see_both_ways(ink, picture, pictures, limits))

    def weigh(
        self, planes: Planes, allow: Bools | None = None, subset: Bools | None = None
    ) -> Evidence:
        """The evidence for ink that has been cut out already."""
        if (ink := self.ink_way) is None:
            return self.see(as_pictures(planes), allow, subset)
        return ink.weigh(planes, Limits(allow, subset))

    def export(self) -> tuple[dict[str, Any], State]:
        """The metadata and the arrays of its file."""
        parts: dict[str, Any] = {
            "ink": self.pipeline.ink,
            "second_way": self.pipeline.second_way,
            "novelty": self.novelty,
            "calibration": self.calibration,
            "field_calibration": self.field_calibration,
            "routes": self.routes,
            "lines": self.lines,
        }
        arrays = self.pipeline.branch.export_state()
        for name, part in parts.items():
            arrays |= {} if part is None else nest_state(name, part.export_state())
        arrays |= nest_state("extras", {k: np.asarray(v) for k, v in self.extras.items()})
        metadata = {"labels": self.labels, "pipeline": self.pipeline.written(), "info": self.info}
        return metadata, arrays
