"""Random strings for drawn lines. Every character is drawn anew, so no number is a favourite."""

from collections.abc import Collection, Sequence

from numpy.random import Generator

from ocrpipe.labels.alphabet import SPACE, UNREADABLE
from ocrpipe.synth.sampling import by_weight, one_of, sometimes

_LENGTHS = {1: 5, 2: 9, 3: 16, 4: 18, 5: 17, 6: 13, 7: 9, 8: 5, 9: 3, 10: 3, 12: 1}
# An underscore is one character, and a tilde one to three.
_AMOUNTS = ["~", "~.__", "~,__", "~._", "~.___", "~,___", "~ ___", "~,___.__", "~.___,__", "_.~"]
_BEFORE = ["-", "-", "-", "+", "+", "$", "$", "$", "$ ", "-$", "€", "£", "#", "*", "=", "."]
_AFTER = ["%", "%", "%", ".", ".", ",", "-", ".-", ".-", ",-", "=", ".=", "$", "€", "#", "*", "+"]
_OTHERS = ["_/_", "__/__", "_/__", "__/__/__", "_/_/____", "__.__.__", "__-__-__", "____-__-__"]
_OTHERS += ["__:__", "_:__", "__:__", "_:__:__", "~-~", "~/~", "~+~", "~ ~", "(~)", "(___) ~"]
_CODES = ["~ ~", "~-~", "~ ~ ~", "~-~-~", "~/~", "~.~", "~ ____", "~:~"]


def random_string(
    alphabet: Sequence[str], marks: Collection[str], rng: Generator, numeric: bool = True
) -> list[str]:
    """Labels of `alphabet`, spaces, and those punctuation `marks` that can be written."""
    kinds = {"plain": 5, "amount": 3.2, "other": 1.8} if numeric else {"plain": 6, "code": 4}
    kind = by_weight(rng, kinds)
    if kind == "plain":
        form = "_" * by_weight(rng, _LENGTHS)
    elif kind == "amount":
        form = one_of(rng, _BEFORE) * sometimes(rng, 0.35) + one_of(rng, _AMOUNTS)
        form += one_of(rng, _AFTER) * sometimes(rng, 0.4)
    else:
        form = one_of(rng, _OTHERS if numeric else _CODES)
    string: list[str] = []
    echo = 0.5 if sometimes(rng, 0.2) else 0.0  # runs of one character are the hardest to count
    for sign in form:
        if sign == SPACE or (sign in marks and sign not in "_~"):
            string.append(sign)
        for _ in range({"_": 1, "~": one_of(rng, (1, 2, 2, 3))}.get(sign, 0)):
            repeats = string and string[-1] in alphabet and sometimes(rng, echo)
            string.append(string[-1] if repeats else one_of(rng, alphabet))
    if sometimes(rng, 0.025):
        string[int(rng.integers(len(string)))] = UNREADABLE
    return string
