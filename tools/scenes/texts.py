"""What pretraining's lines say: numbers with their units, readings, codes and words."""

import string
import unicodedata
from functools import cache
from pathlib import Path

from numpy.random import Generator

from ocrpipe.labels.alphabet import FRACTIONS, PUNCTUATION, SPACE, SUPERSCRIPTS, UNREADABLE
from ocrpipe.synth.sampling import by_weight, one_of, sometimes
from ocrpipe.synth.strings import random_string
from tools.scenes.displays import UNLIT
from tools.scenes.pen_forms import ACCENTS
from tools.scenes.printing import RAISED
from tools.scenes.small_digits import OTHER_FRACTION

DIGITS, UPPER, LOWER = map(list, (string.digits, string.ascii_uppercase, string.ascii_lowercase))
SIGNS = list("<>≤≥¥°'&@?!±₹µß")
DOTTED_I = "İ"
"""Many write a capital I with a dot. It is read as a plain one."""

ACCENTED = list("áàâäãåçčéèêëíîïñóôöõšúùûüž" + "ÁÀÂÄÃÅÇČÉÈÊËÍÎÏÑÓÔÖÕŠÚÙÛÜŽ")
PRINTED = [*DIGITS, *UPPER, *LOWER, *PUNCTUATION, *SIGNS, *ACCENTED]
SYMBOLS = [SPACE, *sorted({*PRINTED, *ACCENTS} - {*ACCENTED, "\u0307"})]
"""The outputs of the line networks. An accent is a symbol of its own, after its letter."""

SMALL_DIGITS = [*FRACTIONS, *SUPERSCRIPTS]
"""Further outputs of the network for digits."""

WORD_LISTS = {
    "wamerican": "american-english",
    "wdutch": "dutch",
    "wfrench": "french",
    "witalian": "italian",
    "wngerman": "ngerman",
    "wportuguese": "portuguese",
    "wspanish": "spanish",
}
"""The files in /usr/share/dict, by their Debian packages."""

_UNITS = "g g kg kg mg ml l L m cm mm km h min s lb lbs oz ft in x pcs t A V W kW kWh Hz ° ° °C °F"
_UNITS += " µg EUR USD CHF kr k M B G T Z S R SR ¥ ? ! '"
_DIGIT_LIKE_UNITS = "° ° ° ° °C l l l l ml g g kg s S B G T Z b"
_PREFIXES = "< < > > ≤ ≥ ¥ ¥ ₹ ± @ RM Rs. No. Nr. N° EUR USD CHF R$ US$ S$ x ca. A B G R Total:"
_DECIMALS = ("{}.{}", "{}.{}", "{}.{}", "{},{}", "{},{}")
# An underscore is one digit, and a tilde one to three.
_WRITTEN_AMOUNTS = {
    **{"~": 12, "~_": 14, "~___": 16, "~._": 12, "~,_": 8, "~.__": 8, "~,__": 4},
    **{"~.___": 12, "~,___": 4, "~ ___": 2, "~.___.": 3, "~___.-": 3, "~___-": 2},
}
_PRINTED_AMOUNTS = {
    **{"~.__": 36, "~,__": 8, "~._": 12, "~,_": 3, "~": 5, "~___": 5, "~,___.__": 3},
    **{"~/~": 7, "__/__/____": 3, "__/__": 3, "__.__.__": 2, "__:__": 2, "/": 1},
    **{f"~{RAISED}__": 6, f"$~{RAISED}__": 2, "____ ____": 2},
}


def number(rng: Generator, printed: bool) -> list[str]:
    """Now and then with a unit, a sign, or a stray letter."""
    if sometimes(rng, 0.007):  # nil
        return [one_of(rng, "-/" if printed else "----/")]
    if sometimes(rng, 0.3):  # a plain measurement or price
        whole, part = (
            _digits(one_of(rng, (1, 2, 2, 3)), rng),
            _digits(one_of(rng, (1, 2, 2, 3)), rng),
        )
        text = list("-" * sometimes(rng, 0.08) + one_of(rng, _DECIMALS).format(whole, part))
    else:
        text = random_string(DIGITS, PUNCTUATION, rng)
    if sometimes(rng, 0.12):
        _make_round(text, rng)
    extra = {
        "none": 80 if printed else 200,
        "unit": 9,
        "prefix": 8,
        "stray": 4,
        "cents": 1.5 * printed,
    }
    extra, space = by_weight(rng, extra), [SPACE] * sometimes(rng, 0.5)
    if extra == "unit":
        return [*text, *space, *one_of(rng, _UNITS.split())]
    if extra == "prefix":
        return [*one_of(rng, _PREFIXES.split()), *space, *text]
    if extra == "stray":
        letters = one_of(rng, (UPPER, UPPER, LOWER, SIGNS))
        text.insert(
            int(rng.integers(len(text) + 1)), one_of(rng, [s for s in letters if s not in "OoIl"])
        )
    if extra == "cents":
        return [
            *one_of(rng, ("", "", "$", "€")),
            *_digits(one_of(rng, (1, 2, 3)), rng),
            RAISED,
            *_digits(2, rng),
        ]
    return text


def amount(rng: Generator, printed: bool) -> list[str]:
    """A count, a price, a measurement or a date, with nothing around it: what most fields hold."""
    forms = _PRINTED_AMOUNTS if printed else _WRITTEN_AMOUNTS
    text = list("-" * sometimes(rng, 0.05))
    text += _filled_in(by_weight(rng, forms), rng)
    if sometimes(rng, 0.15):
        _make_round(text, rng)
    return text


def measurement(rng: Generator) -> list[str]:
    """An amount with a unit, mostly one that looks like a digit; or bare, for the contrast."""
    text = amount(rng, False)
    if text[-1] not in DIGITS or sometimes(rng, 0.25):
        return text
    unit = one_of(rng, _DIGIT_LIKE_UNITS.split())
    return [*text, *[SPACE] * sometimes(rng, {"°": 0, "l": 0.85}.get(unit[0], 0.5)), *unit]


def with_fraction(rng: Generator) -> list[str]:
    """A mark or a measure such as 5½; or a whole number, a ratio or a half in figures instead."""
    whole = _digits(one_of(rng, (0, 1, 1, 1, 1, 1, 2, 2, 2, 3)), rng)
    if sometimes(rng, 0.2):
        rest = one_of(rng, ("", "", "", "", "", "2", "12", "42", ".5", "/2", "/10", "/20", "/25"))
        return list((whole or _digits(1, rng)) + rest)
    rare = {**dict.fromkeys(FRACTIONS[3:], 1.5), OTHER_FRACTION: 4}
    fraction = by_weight(rng, {"½": 56, "¼": 14, "¾": 14} | rare)
    after = by_weight(rng, {"": 30, "/10": 1, "%": 0.5, "°": 0.5})
    return [*"-" * sometimes(rng, 0.03), *whole, fraction, *after]


def with_raised_digit(rng: Generator) -> list[str]:
    """An exponent, a footnote's number or a unit of area. Two raised digits are cents."""
    text = list(_digits(one_of(rng, (1, 2, 2, 3, 3, 4)), rng))
    if sometimes(rng, 0.2):
        text += [one_of(rng, ".,"), *_digits(one_of(rng, (1, 2)), rng)]
    if sometimes(rng, 0.12):
        return [*text, *one_of(rng, ("", SPACE)), *one_of(rng, ("m²", "m³", "cm²", "cm³", "km²"))]
    return [*text, one_of(rng, SUPERSCRIPTS + "¹²³")]


def signed(rng: Generator) -> list[str]:
    """A temperature, a change, a telephone number, or a measure with its tolerance."""
    form = by_weight(rng, {"+~": 4, "+~._": 4, "+~,_": 1, "-~._": 2, "-~": 2, "+__ ___ __": 1})
    return _filled_in(
        one_of(rng, ("~±_", "~._±_._", "~ ± _", "±~")) if sometimes(rng, 0.22) else form, rng
    )


def day(rng: Generator) -> list[str]:
    """A date, in any order."""
    parts = [f"{rng.integers(1, most):0{one_of(rng, (1, 2, 2))}}" for most in (32, 13)]
    parts.append(str(rng.integers(1880, 2060))[one_of(rng, (0, 2)) :])
    return list(one_of(rng, "///..--").join(parts[:: one_of(rng, (1, 1, 1, -1))]))


def _filled_in(form: str, rng: Generator) -> list[str]:
    text: list[str] = []
    for sign in form:
        count = {"_": 1, "~": one_of(rng, (1, 1, 2, 2, 2, 3))}.get(sign)
        text += _digits(count, rng) if count else sign
    return text


def _make_round(text: list[str], rng: Generator) -> None:
    places = [at for at, symbol in enumerate(text) if symbol in DIGITS][1:]
    for at in places[-one_of(rng, (2, 2, 3, 4)) :]:
        text[at] = "0"


def reading(rng: Generator) -> str:
    """What a seven-segment display shows, with its unlit places."""
    if sometimes(rng, 0.07):
        return f"{_digits(one_of(rng, (1, 2)), rng)}:{_digits(2, rng)}"
    digits = _digits(one_of(rng, (1, 2, 3, 3, 4, 4, 5, 5, 6)), rng)
    decimals = one_of(rng, (0, 0, 0, 1, 1, 2, 2, 3)) % len(digits)
    digits = f"{digits[:-decimals]}.{digits[-decimals:]}" if decimals else digits
    lead = one_of(rng, ("", "", "0", UNLIT)) * one_of(rng, (1, 2, 3))
    if sometimes(rng, 0.12) and "0" not in lead:
        lead = one_of(rng, ("-" + lead, lead + "-"))
    return lead + digits


def code(rng: Generator, small_letters: bool = False) -> list[str]:
    """Random digits and letters, as on plates and labels."""
    kind = one_of(rng, (DIGITS * 2 + UPPER, DIGITS * 2 + UPPER, UPPER))
    return random_string(DIGITS + UPPER + LOWER if small_letters else kind, PUNCTUATION, rng, False)


def words(rng: Generator, capitals: bool) -> list[str]:
    """One or two words of some language, or as many random letters."""
    language = one_of(rng, _word_lists())
    text = one_of(rng, language)
    if len(text) < 7 and sometimes(rng, 0.35):
        text += one_of(rng, (" ", " ", " ", " ", "-", ", ", ". ", "'")) + one_of(rng, language)[:6]
    if sometimes(rng, 0.25):
        text = "".join(one_of(rng, LOWER) if letter.isalpha() else letter for letter in text)
    letters = list(text.upper() if capitals else text.title() if sometimes(rng, 0.5) else text)
    if sometimes(rng, 0.12):  # more accents than any language has, and rarer ones
        accented = one_of(rng, [letter for letter in ACCENTED if letter.isupper() == capitals])
        letters[int(rng.integers(len(letters)))] = accented
    if sometimes(rng, 0.02):
        letters[int(rng.integers(len(letters)))] = UNREADABLE
    return letters


def by_hand(capitals: list[str], rng: Generator) -> list[str]:
    """Block capitals as people write them: with a dot on the I, or some letters small."""
    habits = {"I": one_of(rng, ("I", "I", "i", DOTTED_I))}
    if sometimes(rng, 0.15):
        habits |= {
            letter.upper(): letter for letter in rng.choice(list("aaeeebdghmnnrt"), 3).tolist()
        }
    return [habits.get(letter, letter) for letter in capitals]


def symbols_of(written: str) -> list[str]:
    """The network's symbols for one character."""
    if written == OTHER_FRACTION:
        return [UNREADABLE]
    if written in (UNLIT, DOTTED_I):
        return ["I"] * (written == DOTTED_I)
    return list(unicodedata.normalize("NFD", written)) if written in ACCENTED else [written]


def _digits(count: int, rng: Generator) -> str:
    return "".join(one_of(rng, DIGITS) for _ in range(count))


@cache
def _word_lists() -> list[list[str]]:
    """Each language's short words, and three times the proper names of the first."""
    paths = [Path("/usr/share/dict", name) for name in WORD_LISTS.values()]
    if not all(map(Path.exists, paths)):
        raise SystemExit(f"Word lists are missing: apt-get install {' '.join(WORD_LISTS)}")
    known = {*UPPER, *LOWER, *ACCENTED}
    lists = [
        [
            word
            for word in path.read_text("utf-8").split()
            if 2 < len(word) < 9 and known >= set(word)
        ]
        for path in paths
    ]
    return [*lists, *[[word for word in lists[0] if word.istitle()]] * 3]
