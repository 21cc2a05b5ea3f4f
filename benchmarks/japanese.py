"""The filter mask paper's two pairs of Japanese characters, drawn from Debian's fonts."""

from pathlib import Path

import numpy as np

from benchmarks.chinese import find_fonts
from ocrpipe.io.datasets import Dataset
from ocrpipe.normalize.distort import Distort
from ocrpipe.synth import pens
from ocrpipe.synth.fonts import Font
from ocrpipe.synth.scanner import EM, OVERSAMPLING, scan

SIDE = 60  # the character is then about 40 pixels wide
_SCAN = 0.5  # half of a typical scan's blur and noise
_PEN = 1.8, 3.0  # its radius, before the drawing is shrunk to half

# Each part has Gothic, Mincho and pen types. No family is in two parts.
FITTED_FONTS = (
    "ipaexg.ttf",
    "ipaexm.ttf",
    "BIZUDGothic-Regular.ttf",
    "BIZUDGothic-Bold.ttf",
    "BIZUDMincho-Regular.ttf",
    "dejima-mincho-r227.ttf",
    "YOzRS_.ttf",
    "YOzRC_.ttf",
    "YOzBE_.ttf",
    "VL-Gothic-Regular.ttf",
    "HanaMinA.ttf",
    "RocknRollOne-Regular.ttf",
    "uming.ttc",
    "wqy-zenhei.ttc",
)
VALIDATION_FONTS = (
    "kiloji.ttf",
    "MTLc3m.ttf",
    "MTLmr3m.ttf",
    "ume-pgo4.ttf",
    "ume-pmo3.ttf",
    "wqy-microhei.ttc",
)
TEST_FONTS = (
    "NotoSansCJK-Regular.ttc",
    "NotoSerifCJK-Regular.ttc",
    "KleeOne-Regular.ttf",
    "KleeOne-SemiBold.ttf",
    "sawarabi-gothic-medium.ttf",
    "sawarabi-mincho-medium.ttf",
    "setofont.ttf",
    "YuseiMagic-Regular.ttf",
    "OradanoGSRR.ttf",
    "ukai.ttc",
)


def drawn_pair(
    pair: str, folder: Path, bend: float, new_fonts: bool, validate: bool, count: int = 2000
) -> tuple[Dataset, Dataset]:
    """What to train on, and what to measure on: `new_fonts`, or other drawings of the same ones."""
    known: tuple[str, ...] = FITTED_FONTS + VALIDATION_FONTS
    others = TEST_FONTS if new_fonts else known
    if validate and new_fonts:
        known, others = FITTED_FONTS, VALIDATION_FONTS
    return (
        _drawn(pair, find_fonts(folder, known), bend, count, seed=0),
        _drawn(pair, find_fonts(folder, others), bend, count, seed=1 if validate else 2),
    )


def _drawn(pair: str, fonts: list[str], bend: float, count: int, seed: int) -> Dataset:
    """Type is far more regular than handwriting, so each glyph is bent before it is scanned."""
    rng, copies = np.random.default_rng(seed), count // len(pair) // len(fonts)
    hand = Distort(0, 100 * bend, 2 * bend, 2 * bend, bend, 0)
    images, labels, writers = [], [], []
    for source in fonts:
        font = Font(source, round(EM * SIDE * OVERSAMPLING))
        for label in pair:
            hand.set_params(random_state=int(rng.integers(2**32)))
            bent = hand.transform([font.ink(label) / 255] * copies)
            images += [
                scan(_retraced(bent.plane(at), rng), SIDE, _SCAN, rng) for at in range(copies)
            ]
            labels += [label] * copies
            writers += [font.name] * copies
    return Dataset(np.stack(images), labels, writers)


def _retraced(ink: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With a round pen, since handwriting has no hairlines, serifs or bold strokes."""
    line = pens.traced(np.pad(ink, 4), 0.3, rng.uniform(*_PEN))
    return pens.cropped((255 * line).astype(np.uint8))
