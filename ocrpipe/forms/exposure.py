"""How the blank page's print looks in one picture: as blurred, and as strong."""

import cv2
import numpy as np

from ocrpipe.runtime.arrays import Floats

_BLURS = (0.3, 0.8, 1.3, 2.0, 3.0)  # pixels, from a scan to a thumbnail
_PIXELS_COMPARED = 3000


class Exposures:
    """Copies of `printed`, which is the darkness of one view or of a stack of them."""

    def __init__(self, printed: Floats) -> None:
        self._copies = np.stack([_blurred(printed, blur) for blur in _BLURS])
        flat = self._copies.reshape(len(_BLURS), -1)
        near = np.flatnonzero(flat[-2] >= 0.15 * flat[-2].max())
        self._near = near[:: 1 + len(near) // _PIXELS_COMPARED]
        self._samples = flat[:, self._near]

    def like(self, dark: Floats) -> Floats:
        """The copy that is nearest to `dark`. Medians keep the writing there from counting."""
        seen = dark.ravel()[self._near]
        gains, misfits = [], []
        for sample in self._samples:
            core = sample >= sample.max() / 2
            ratios = np.sort(seen[core] / np.maximum(sample[core], 1e-3))
            gains.append(ratios[int(0.4 * len(ratios))])
            misfits.append(np.sqrt(np.abs(seen - gains[-1] * sample)).sum())
        best = int(np.argmin(misfits))
        return np.minimum(self._copies[best] * gains[best], np.float32(1))


def _blurred(printed: Floats, blur: float) -> Floats:
    views = printed.reshape(-1, *printed.shape[-2:])
    return np.stack([cv2.GaussianBlur(view, (0, 0), blur) for view in views]).reshape(printed.shape)
