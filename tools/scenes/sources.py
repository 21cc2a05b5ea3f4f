"""The fonts and handwriting that scenes are written in, by kind of character."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.labels.alphabet import SPACE
from ocrpipe.normalize import Ink
from ocrpipe.normalize.view import grey_of
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import GlyphSource, Writing
from ocrpipe.synth.sampling import by_weight, one_of
from ocrpipe.synth.strokes import CURSIVE, Lettering
from tools import fonts
from tools.data_sets import joined, parts, per_class
from tools.scenes.displays import DotMatrix, FiveBySeven, SevenSegments
from tools.scenes.pen_forms import BLOCK, CONTINENTAL, ENGRAVED, HASTY, LETTERS
from tools.scenes.printing import KernedTypeface
from tools.scenes.small_digits import WithSmallDigits
from tools.scenes.texts import ACCENTED, DIGITS, DOTTED_I, LOWER, PRINTED, SMALL_DIGITS, UPPER
from tools.scenes.traces import Traces, WithAccents

ARABIC = list("ابتثجحخدذرزسشصضطظعغفقكلمنهوي")
_GREEK_AND_CYRILLIC = list("ΓΔΘΛΞΠΣΦΨΩαβγδεζηθλμξπσφψωБДЖЗИЙЛЦЧШЩЪЫЭЮЯ")
_INDIC_AND_THAI = list("०१२३४५६७८९कखगघचछजझटडणतथधনপফবমলসกขคงจฉชซญดตถทนบปผพมยรลวสหอ")
_KANA_AND_HAN = list(
    "あいうえおかきくけこさしすせそたちつてとなにぬねのアイウオカキクケサシスセチツテナ"
    "三四五六七八九百千万円年月日時分上下左右中大小山川田木本水火金土東西南北京都道府県"
)
_MOST_PER_CLASS = 5000
_HELD_OUT_FONTS = _HELD_OUT_WRITERS = 7  # one in this many

Choice = Mapping[tuple[GlyphSource, ...], float]


@dataclass(frozen=True)
class GlyphSources:
    """Those to train on or, with `held_out`, other writers and fonts to calibrate on."""

    folder: Path
    held_out: bool = False

    def pick(self, kind: str, rng: np.random.Generator) -> tuple[GlyphSource, list[str]]:
        """A source for a kind of character, and the labels of that kind that it writes."""
        choice, labels = getattr(self, kind)
        source = one_of(rng, by_weight(rng, choice))
        known = [label for label in labels if label in source.labels]
        return (source, known) if known else self.pick(kind, rng)

    @cached_property
    def digits(self) -> tuple[Choice, list[str]]:
        """As single characters come: on forms, meters and displays."""
        written = {sources: 0.55 * weight for sources, weight in self.pen_digits[0].items()}
        machined = {sources: 0.36 * weight for sources, weight in self.printed_digits[0].items()}
        more = {(SevenSegments(),): 7, (self._writing("optdigits"),): 2}
        return written | machined | more, DIGITS

    @cached_property
    def ordinary_digits(self) -> tuple[Choice, list[str]]:
        """Without the faces of tills, whose dotted zeros look like a blurred 6, 8 or 9."""
        text, display, *_ = self._printed_faces
        engraved = Lettering(ENGRAVED, handwritten=False)
        return {text: 52, display: 18, (engraved,): 13, (SevenSegments(),): 17}, DIGITS

    @cached_property
    def pen_digits(self) -> tuple[Choice, list[str]]:
        return {
            (Traces.of_tables(CURSIVE),): 6,
            (Traces.of_tables(CONTINENTAL),): 9,
            (Traces.of_tables(CURSIVE, HASTY, CONTINENTAL),): 20,
            (Traces.of_tables(BLOCK),): 2.5,
            (self._recorded_digits,): 12,
            (self._writing("mnist", 0.5),): 16,
            (self._writing("nist-digits", 0.4),): 14,
            (self._writing("swiss-digits", 0.5),): 18,
            self._written_faces: 2.5,
        }, DIGITS

    @cached_property
    def printed_digits(self) -> tuple[Choice, list[str]]:
        engraved = Lettering(ENGRAVED, handwritten=False)
        return {
            **self._print(80),
            (engraved,): 10,
            self._faces(fonts.SEGMENTS, [*DIGITS, *".-:"]): 3,
            (DotMatrix([engraved]),): 2,
            (FiveBySeven(),): 5,
        }, DIGITS

    @cached_property
    def pen_letters(self) -> tuple[Choice, list[str]]:
        choice = {(self.pen,): 45, self._nist: 37, self._written_faces: 18}
        return {
            tuple(WithAccents(each, [*ACCENTED, DOTTED_I]) for each in sources): weight
            for sources, weight in choice.items()
        }, UPPER + LOWER

    @cached_property
    def upper(self) -> tuple[Choice, list[str]]:
        return self._print(80) | self.pen_letters[0], UPPER

    @cached_property
    def lower(self) -> tuple[Choice, list[str]]:
        return self.upper[0], LOWER

    @cached_property
    def accented_upper(self) -> tuple[Choice, list[str]]:
        return self.upper[0], [letter for letter in ACCENTED if letter.isupper()]

    @cached_property
    def accented_lower(self) -> tuple[Choice, list[str]]:
        """But for the i, whose accents pass for its dot."""
        return self.upper[0], [
            letter for letter in ACCENTED if letter.islower() and letter not in "íîï"
        ]

    @cached_property
    def print(self) -> tuple[Choice, list[str]]:
        return self._print(1), UPPER

    @cached_property
    def pen(self) -> Traces:
        """Writes every digit, letter and sign."""
        return Traces.of_tables(CURSIVE, CONTINENTAL, LETTERS)

    @cached_property
    def spare_pen(self) -> WithSmallDigits:
        """Writes what a hand's own samples lack."""
        return WithSmallDigits(self.pen, Traces.of_tables(CURSIVE, HASTY, CONTINENTAL, BLOCK))

    @cached_property
    def ledger_numbers(self) -> Dataset:
        """Real fields, which are cut by page since the hands are not known."""
        data = load_dataset(self.folder / "fields" / "notary-numbers" / "train.csv")
        kept_back = sorted(set(data.writers))[1::_HELD_OUT_WRITERS]
        data = data.take(np.flatnonzero(np.isin(data.writers, kept_back) == self.held_out))
        return replace(data, images=[grey_of(read_picture(path)) for path in data.images])

    @cached_property
    def words(self) -> list[tuple[np.ndarray, str]]:
        """Handwritten words: their ink, and what they say."""
        data = load_dataset(self.folder / "fields" / "german-words" / "train.csv")
        kept_back, known = sorted(set(data.writers))[1::_HELD_OUT_WRITERS], {*PRINTED, SPACE}
        return [
            (pens.cropped(255 - grey_of(read_picture(path))), label)
            for path, label, writer in zip(data.images, data.labels, data.writers, strict=True)
            if (writer in kept_back) == self.held_out and known >= set(label)
        ]

    @cached_property
    def arabic(self) -> tuple[Choice, list[str]]:
        return {self._faces(fonts.ARABIC, ARABIC): 3, (self._writing("ahcd", 0.2),): 7}, ARABIC

    @cached_property
    def other_scripts(self) -> tuple[Choice, list[str]]:
        omniglot = self._writing("omniglot")
        choice = {
            self._faces(fonts.LATIN, _GREEK_AND_CYRILLIC): 2,
            self._faces(fonts.INDIC_AND_THAI, _INDIC_AND_THAI): 2,
            self._faces(fonts.JAPANESE | fonts.CHINESE, _KANA_AND_HAN): 2.5,
            (omniglot,): 5,
        }
        printed = _GREEK_AND_CYRILLIC + _INDIC_AND_THAI + _KANA_AND_HAN
        return choice, printed + sorted(omniglot.labels)

    def _print(self, weight: float) -> Choice:
        text, display, tills, dotted = self._printed_faces
        return {
            text: 0.4 * weight,
            display: 0.36 * weight,
            tills: 0.2 * weight,
            dotted: 0.04 * weight,
        }

    @cached_property
    def _printed_faces(self) -> list[tuple[GlyphSource, ...]]:
        labels = [*PRINTED, *SMALL_DIGITS]
        faces = [self._faces(each, labels) for each in (fonts.LATIN, fonts.DISPLAY, fonts.TILLS)]
        return [*faces, tuple(DotMatrix([face]) for face in faces[-1])]

    @cached_property
    def _written_faces(self) -> tuple[GlyphSource, ...]:
        return self._faces(fonts.HANDWRITTEN, [*DIGITS, *UPPER, *LOWER], True)

    @cached_property
    def _recorded_digits(self) -> Traces:
        """The traces of those writers of `pendigits` whose images are on this side of its cut."""
        with np.load(self.folder / "pendigits" / "train.npz") as file:
            strokes = np.split(file["points"].astype(float), file["stroke_ends"][:-1])
            starts, labels, writers = (
                [0, *file["sample_ends"]],
                file["labels"].tolist(),
                file["writers"],
            )
        rows = np.flatnonzero(np.isin(writers.astype(str), self._data("pendigits").writers))
        samples = [
            [each[::3] if len(each) > 9 else each for each in strokes[starts[n] : starts[n + 1]]]
            for n in rows
        ]
        return Traces.recorded(samples, [labels[n] for n in rows])

    @cached_property
    def _nist(self) -> tuple[GlyphSource, ...]:
        names = ("nist-digits", "nist-upper", "nist-lower")
        return (_writing(joined([self._data(name) for name in names]), 0.6),)

    def _faces(
        self, packages: Mapping[str, str], labels: Sequence[str], handwritten: bool = False
    ) -> tuple[GlyphSource, ...]:
        paths = fonts.find(packages)
        kept_back = paths[1::_HELD_OUT_FONTS]
        faces = (
            KernedTypeface(path, _trusted(path, labels), handwritten)
            for path in (kept_back if self.held_out else paths)
            if self.held_out or path not in kept_back
        )
        return tuple(face for face in faces if face.labels)

    def _writing(self, name: str, traced: float = 0.6) -> Writing:
        return _writing(self._data(name), traced)

    def _data(self, name: str) -> Dataset:
        return per_class(parts(self.folder, name)[self.held_out], _MOST_PER_CLASS)


def _writing(data: Dataset, traced: float) -> Writing:
    planes = Ink(clean_up=False).transform(list(data.images)).compact()
    return Writing(planes, data.labels, data.writers, traced)


def _trusted(path: Path, labels: Iterable[str]) -> list[str]:
    doubtful = LOWER if path.name.startswith(fonts.CAPITALS_ONLY) else ()
    return [label for label in labels if label not in doubtful]
