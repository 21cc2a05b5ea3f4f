"""Forms that are drawn and filled in, for the tests and for `benchmarks.tables`."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Self

import cv2
import numpy as np
import yaml
from numpy.random import Generator

from ocrpipe.runtime.arrays import Bytes, Floats

Sides = Sequence[float]

_SAMPLES = Path(__file__).parents[1] / "sample_images" / "test"
_LETTERS = list("abcdefghiklmnoprstuvwy")


class Paper:
    """A sheet with a few lines of made-up words, which its `seed` decides, to find it by."""

    def __init__(self, seed: int = 0, width: int = 700, height: int = 800) -> None:
        self.grey: Bytes = np.full((height, width), 255, np.uint8)
        rng = np.random.default_rng(seed)
        for top in (45, 80, 110, height - 70, height - 35):
            words = ("".join(rng.choice(_LETTERS, rng.integers(2, 9))) for _ in range(width // 85))
            self.print(
                " ".join(words).capitalize(), rng.integers(25, 70), top, rng.uniform(0.55, 0.8)
            )

    def copy(self) -> Self:
        other = object.__new__(type(self))
        other.grey = self.grey.copy()
        return other

    def print(self, text: str, left: float, baseline: float, size: float = 0.55) -> Self:
        cv2.putText(self.grey, text, (int(left), int(baseline)), 0, size, (0,), 1, cv2.LINE_AA)
        return self

    def stroke(self, *points: Sides, width: int = 1, tone: int = 30) -> Self:
        path = np.rint(16 * np.array(points)).astype(np.int32)
        drawn = cv2.polylines(
            np.full_like(self.grey, 255), [path], False, (tone,), width, cv2.LINE_AA, 4
        )
        np.minimum(self.grey, drawn, out=self.grey)
        return self

    def box(self, box: Sides, columns: int = 1, rows: int = 1, tone: int = 0) -> Self:
        """With walls between its columns and rows."""
        left, top, width, height = box
        xs, ys = left + np.linspace(0, width, columns + 1), top + np.linspace(0, height, rows + 1)
        return self.rules(xs, ys, tone)

    def rules(self, xs: Sides, ys: Sides, tone: int = 0) -> Self:
        for start, end in [
            *(((x, ys[0]), (x, ys[-1])) for x in xs),
            *(((xs[0], y), (xs[-1], y)) for y in ys),
        ]:
            cv2.line(self.grey, tuple(map(int, start)), tuple(map(int, end)), (tone,), 1)
        return self

    def ring(self, x: float, y: float, across: int, down: int = 0, width: int = 1) -> Self:
        """A `width` of -1 fills it."""
        cv2.ellipse(
            self.grey,
            (int(x), int(y)),
            (across, down or across),
            0,
            0,
            360,
            (20,),
            width,
            cv2.LINE_AA,
        )
        return self

    def cross(self, box: Sides, **pen: int) -> Self:
        left, top, width, height = box
        self.stroke((left, top), (left + width, top + height), **pen)
        return self.stroke((left + width, top), (left, top + height), **pen)

    def write(
        self, text: str, box: Sides, rng: Generator, cells: int = 0, digits: Any = None
    ) -> Self:
        """By hand, in the middle of `box` or of its `cells`. `digits` has ink planes by label."""
        left, top, width, height = box
        step = width / cells if cells else 0.5 * height
        x = left + step / 2 if cells else left + (width - step * (len(text) - 1)) / 2
        for at, character in enumerate(text):
            middle = x + at * step, top + height / 2
            if character in ".·":
                self.ring(middle[0], middle[1] + 0.25 * height * (character == "."), 2, width=-1)
            elif character == "-":
                self.stroke(
                    np.add(middle, (-0.16 * height, 0)), np.add(middle, (0.16 * height, 0)), width=2
                )
            elif character != " ":
                inks = (digits or sample_digits())[character]
                self._stamp(inks[rng.integers(len(inks))], middle, round(0.85 * height))
        return self

    def save(self, path: Path) -> Path:
        cv2.imwrite(str(path), self.grey)
        return path

    def _stamp(self, ink: Floats, middle: Sides, side: int) -> None:
        glyph = (2 * cv2.resize(ink, (side, side), interpolation=cv2.INTER_CUBIC) - 0.6).clip(0, 1)
        left, top = np.rint(np.subtract(middle, side / 2)).astype(int)
        part = self.grey[top : top + side, left : left + side]
        part[:] = part * (1 - 0.85 * glyph)


@cache
def sample_digits() -> dict[str, list[Floats]]:
    """The ink of the project's sample digits."""
    greys = {
        folder.name: [cv2.imread(str(file), 0) for file in sorted(folder.iterdir())]
        for folder in _SAMPLES.iterdir()
    }
    return {
        label: [cv2.absdiff(each, int(each[0, 0])) / np.float32(255) for each in own]
        for label, own in greys.items()
    }


def write_template(
    folder: Path, pages: Sequence[Paper], fields: dict[str, Any], **head: Any
) -> Path:
    """form.yaml, with its pages beside it."""
    names = [page.save(folder / f"blank-{at}.png").name for at, page in enumerate(pages)]
    head |= {"page": names[0]} if len(names) == 1 else {"pages": names}
    (path := folder / "form.yaml").write_text(
        yaml.safe_dump(head | {"fields": fields}, sort_keys=False)
    )
    return path


def curved(grey: Bytes, depth: float = 9, lean: float = 0.02) -> Bytes:
    """As a page that does not lie flat."""
    y, x = np.indices(grey.shape, np.float32)
    down = y + depth * np.sin(x / grey.shape[1] * 3.5) + lean * (x - grey.shape[1] / 2)
    across = x + depth / 2 * np.sin(y / len(grey) * 3) - lean * (y - len(grey) / 2)
    return np.asarray(cv2.remap(grey, across, down, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
