"""What the pretrained network makes of a picture, as features for any classifier."""

from typing import Any, ClassVar, Self

from ocrpipe.nets.pretrained import LabelledNetwork, shipped
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import PlaneStep, State


class NetworkFeatures(PlaneStep):
    """The last hidden layer of the shipped network: 256 values that hardly depend on the camera.

    It follows `picture`, and lets any classifier read photographs. The network is not tuned, and
    its weights are saved in the model.

    Shapes
    ------
    n planes of 32 x 32 from `PictureView` give (n, 256).

    Examples
    --------
    >>> import numpy as np
    >>> NetworkFeatures().transform([np.eye(32)]).shape
    (1, 256)
    """

    reads_pictures: ClassVar[bool] = True

    def start_from(self, start: LabelledNetwork) -> Self:
        """Use this network instead of the shipped one."""
        self.reader_ = start
        return self

    @property
    def reader(self) -> LabelledNetwork:
        """The network whose last hidden layer gives the features."""
        return getattr(self, "reader_", None) or shipped("characters")

    def transform(self, X: Any) -> Floats:
        return self.reader.run(Planes.of(X).stack, stop=-1)[:, 0, 0]

    def export_state(self) -> State:
        return self.reader.export_state()

    def import_state(self, state: State) -> None:
        self.reader_ = LabelledNetwork.from_state(state)
