"""Every character in every font, into memory or into a folder."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from ocrpipe.errors import DataError
from ocrpipe.io.atomic import write_errors_named
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.folder_names import folder_name
from ocrpipe.labels.spelling import normal_label
from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.progress import task
from ocrpipe.synth.fonts import Font
from ocrpipe.synth.glyphs import Typeface
from ocrpipe.synth.scanner import EM, OVERSAMPLING, scan
from ocrpipe.synth.scenes import character_scene

_MOST_NAMED = 100


class Specimens:
    """A labelled set to be drawn: `copies` scan-like images of each label in each font.

    A font is a file, with `#N` after it for a face of a collection. What a font lacks is left out,
    and is in `missing`, by font, once the set has been drawn. With `photos`, the images are
    camera scenes of any size, and `size` and `variation` do not apply.
    """

    def __init__(
        self,
        fonts: Sequence[str | os.PathLike],
        labels: Sequence[str],
        copies: int = 10,
        size: int = 64,
        variation: float = 1.0,
        seed: int = 0,
        photos: bool = False,
    ) -> None:
        if not labels:
            raise DataError("there are no characters to draw")
        if not 0 <= variation <= 2:
            raise DataError(f"variation must lie between 0 and 2, not {variation}")
        em = round(EM * size * OVERSAMPLING)
        self._fonts = [Font(source, em) for source in dict.fromkeys(fonts)]
        for number, font in enumerate(self._fonts):
            if any(font.name.casefold() == other.name.casefold() for other in self._fonts[:number]):
                font.name += f"({number + 1})"
        self._labels = list(dict.fromkeys(map(normal_label, labels)))
        self._copies, self._size, self._variation, self._seed = copies, size, variation, seed
        self._photos = photos
        self.missing: dict[str, list[str]] = {}

    def dataset(self) -> Dataset:
        """All the images in memory, font after font; each font counts as a writer."""
        images: list[Picture] = []
        labels: list[str] = []
        writers: list[str] = []
        for font, label, pictures in self._draw():
            images += pictures
            labels += [label] * len(pictures)
            writers += [font.name] * len(pictures)
        return Dataset(images if self._photos else np.stack(images), labels, writers, name="fonts")

    def write(self, folder: str | os.PathLike) -> int:
        """Save the images as LABEL/FONT-SEED-COPY.png, beside any already there; count them."""
        subfolders = {label: folder_name(label, self._labels) for label in self._labels}
        count = 0
        with write_errors_named(folder):
            for font, label, pictures in self._draw():
                subfolder = Path(folder, subfolders[label])
                subfolder.mkdir(parents=True, exist_ok=True)
                for copy, picture in enumerate(pictures, 1):
                    name = f"{font.name.lstrip('.')}-{self._seed}-{copy}.png"
                    Image.fromarray(picture).save(subfolder / name, compress_level=1)
                count += len(pictures)
        return count

    def gaps(self) -> list[str]:
        """A sentence for each font that lacks some of the characters."""
        sentences = []
        for source, labels in self.missing.items():
            named = " ".join(map(_named, labels[:_MOST_NAMED]))
            more = f" and {len(labels) - _MOST_NAMED:,} more" if len(labels) > _MOST_NAMED else ""
            sentences.append(f"{source} lacks {named}{more}")
        return sentences

    def _draw(self) -> Iterator[tuple[Font, str, list[Picture]]]:
        self.missing = {}
        rng, wanted = np.random.default_rng(self._seed), len(self._fonts) * len(self._labels)
        with task("Drawing", wanted) as advance:
            for font in self._fonts:
                face = Typeface(font.source, self._labels) if self._photos else None
                for label in self._labels:
                    glyph = font.ink(label)
                    if glyph is None or (face and label not in face.labels):
                        self.missing.setdefault(font.source, []).append(label)
                    elif face:
                        yield (
                            font,
                            label,
                            [character_scene(face, label, rng) for _ in range(self._copies)],
                        )
                    else:
                        settings = self._size, self._variation, rng
                        yield font, label, [scan(glyph, *settings) for _ in range(self._copies)]
                    advance(1)
        if sum(map(len, self.missing.values())) == wanted:
            raise DataError(f"nothing can be drawn: {'; '.join(self.gaps())}")


def characters_of(text: str) -> list[str]:
    """The characters of `text` without its spaces, each with the marks that combine with it."""
    characters: list[str] = []
    for word in normal_label(text).split():
        for position, part in enumerate(word):
            if position and unicodedata.category(part).startswith("M"):
                characters[-1] += part
            else:
                characters.append(part)
    return characters


def _named(label: str) -> str:
    """With its code points, since the terminal's font may lack it too."""
    return f"{label} ({' '.join(f'U+{ord(part):04X}' for part in label)})"
