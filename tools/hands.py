"""The hands that scenes for the shipped networks are written in, by kind of character."""

import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ocrpipe.io.datasets import Dataset
from ocrpipe.normalize import Ink
from ocrpipe.synth.chance import by_weight, one_of
from ocrpipe.synth.displays import DotMatrix, SevenSegments
from ocrpipe.synth.glyphs import Hand, Typeface, Writing
from ocrpipe.synth.strings import PUNCTUATION
from ocrpipe.synth.strokes import BLOCK, CURSIVE, ENGRAVED, HASTY, Lettering
from tools import fonts
from tools.data_sets import joined, parts, per_class

DIGITS, UPPER, LOWER = map(list, (string.digits, string.ascii_uppercase, string.ascii_lowercase))
ARABIC = list("ابتثجحخدذرزسشصضطظعغفقكلمنهوي")
_GREEK_AND_CYRILLIC = list("ΓΔΘΛΞΠΣΦΨΩαβγδεζηθλμξπσφψωБДЖЗИЙЛЦЧШЩЪЫЭЮЯ")
_INDIC_AND_THAI = list("०१२३४५६७८९कखगघचछजझटडणतथधনপফবমলসกขคงจฉชซญดตถทนบปผพมยรลวสหอ")
_KANA_AND_HAN = list(
    "あいうえおかきくけこさしすせそたちつてとなにぬねのアイウオカキクケサシスセチツテナ"
    "三四五六七八九百千万円年月日時分上下左右中大小山川田木本水火金土東西南北京都道府県"
)
_MOST_PER_CLASS = 5000
_HELD_OUT_FONTS = 7  # one in this many

Choice = Mapping[tuple[Hand, ...], float]


@dataclass(frozen=True)
class Hands:
    """Those to train on or, with `held_out`, other writers and fonts to calibrate on."""

    folder: Path
    held_out: bool = False

    def pick(self, kind: str, rng: np.random.Generator) -> tuple[Hand, list[str]]:
        """A hand for a kind of character, and the labels of that kind that it writes."""
        choice, labels = getattr(self, kind)
        hand = one_of(rng, by_weight(rng, choice))
        known = [label for label in labels if label in hand.labels]
        return (hand, known) if known else self.pick(kind, rng)

    def labels(self, kind: str) -> list[str]:
        return getattr(self, kind)[1]

    @cached_property
    def digits(self) -> tuple[Choice, list[str]]:
        engraved = Lettering(ENGRAVED, handwritten=False)
        segments = self._faces(fonts.SEGMENTS, [*DIGITS, *".-:"])
        return {
            **self._print(30),
            (engraved,): 5,
            (SevenSegments(),): 7,
            segments: 2,
            (DotMatrix([engraved]),): 1,
            self._written_faces: 3,
            (Lettering(CURSIVE),): 11,
            (Lettering(BLOCK),): 2.5,
            (self._writing("mnist"),): 7,
            (self._writing("nist-digits"),): 7,
            (self._writing("swiss-digits"),): 12,
            (self._writing("pendigits"),): 9,
            (self._writing("optdigits"),): 2,
        }, DIGITS

    @cached_property
    def pen_digits(self) -> tuple[Choice, list[str]]:
        return {
            (Lettering(CURSIVE),): 9,
            (Lettering(HASTY),): 19,
            (Lettering(BLOCK),): 2,
            (self._writing("mnist", 0.5),): 14,
            (self._writing("nist-digits", 0.35),): 28,
            (self._writing("swiss-digits"),): 17,
            (self._writing("pendigits"),): 11,
        }, DIGITS

    @cached_property
    def upper(self) -> tuple[Choice, list[str]]:
        return {**self._print(50), self._written_faces: 8, self._nist: 42}, UPPER

    @cached_property
    def lower(self) -> tuple[Choice, list[str]]:
        return self.upper[0], LOWER

    @cached_property
    def codes(self) -> tuple[Choice, list[str]]:
        return {**self._print(72), self._written_faces: 5, self._nist: 23}, DIGITS * 2 + UPPER

    @cached_property
    def alphanumeric(self) -> tuple[Choice, list[str]]:
        return self.upper[0], DIGITS + UPPER + LOWER

    @cached_property
    def unlike(self) -> tuple[Choice, list[str]]:
        """Digits among letters that no digit looks like."""
        return self.codes[0], DIGITS * 2 + list("AEFHKMNPRVWXYhkmnw")

    @cached_property
    def print(self) -> tuple[Choice, list[str]]:
        return self._print(1), UPPER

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
        text, display, dotted = self._printed_faces
        return {text: 0.48 * weight, display: 0.48 * weight, (dotted,): 0.04 * weight}

    @cached_property
    def _printed_faces(self) -> tuple[tuple[Hand, ...], tuple[Hand, ...], Hand]:
        latin = [*DIGITS, *UPPER, *LOWER, *PUNCTUATION]
        plain = {"fonts-hack": "Hack-Regular.ttf", "fonts-dejavu": "DejaVuSans*[so].ttf"}
        plain |= {"fonts-spleen": "spleen-8x16.otf", "fonts-terminus": "TerminusTTF-[0-9]*.ttf"}
        dotted = DotMatrix([Typeface(path, latin) for path in fonts.find(plain)])
        return self._faces(fonts.LATIN, latin), self._faces(fonts.DISPLAY, latin), dotted

    @cached_property
    def _written_faces(self) -> tuple[Hand, ...]:
        return self._faces(fonts.HANDWRITTEN, [*DIGITS, *UPPER, *LOWER, *PUNCTUATION], True)

    @cached_property
    def _nist(self) -> tuple[Hand, ...]:
        names = ("nist-digits", "nist-upper", "nist-lower")
        return (_writing(joined([self._data(name) for name in names]), 0.6),)

    def _faces(
        self, packages: Mapping[str, str], labels: Sequence[str], handwritten: bool = False
    ) -> tuple[Hand, ...]:
        paths = fonts.find(packages)
        kept_back = paths[1::_HELD_OUT_FONTS]
        faces = (
            Typeface(path, _trusted(path, labels), handwritten)
            for path in (kept_back if self.held_out else paths)
            if self.held_out or path not in kept_back
        )
        return tuple(face for face in faces if face.labels)

    def _writing(self, name: str, traced: float = 0.6) -> Writing:
        data = self._data(name)
        if name in ("swiss-digits", "pendigits"):  # these hands also write real signs
            signs = self._data("signs")
            signs = signs.take(at for at, label in enumerate(signs.labels) if label in "+-/")
            data = joined([data, signs])
        return _writing(data, traced)

    def _data(self, name: str) -> Dataset:
        return per_class(parts(self.folder, name)[self.held_out], _MOST_PER_CLASS)


def _writing(data: Dataset, traced: float) -> Writing:
    planes = Ink(clean_up=False).transform(list(data.images)).compact()
    return Writing(planes, data.labels, data.writers, traced)


def _trusted(path: Path, labels: Iterable[str]) -> list[str]:
    doubtful = LOWER if path.name.startswith(fonts.CAPITALS_ONLY) else ()
    return [label for label in labels if label not in doubtful]
