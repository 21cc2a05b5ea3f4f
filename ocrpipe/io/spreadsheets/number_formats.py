"""A number as Excel shows it under a number format (ECMA-376, part 1, 18.8.31)."""

import operator
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

DIGITS_KEPT = 15  # by Excel, of any number

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[Ee][+-]|.', re.DOTALL | re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+\.?\d*)\]")
_TESTS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_PLACES = ("0", "#", "?")
_EXACT = Context(prec=400)


def shown(value: float, number_format: str | None) -> str:
    """Without the spaces that only align it.

    Examples
    --------
    >>> shown(21340001, "00000-0000"), shown(-2.5, "0.00_);(0.00)"), shown(5e-05, "General")
    ('02134-0001', '(2.50)', '0.00005')
    """
    number = Decimal(f"{value:.{DIGITS_KEPT}g}")
    if not number.is_finite():
        return str(value)
    tokens, is_signed = _section(number, number_format or "General")
    sign, number = "-" * (is_signed and number < 0), abs(number) * 100 ** tokens.count("%")
    if not any(each in _PLACES for each in tokens):
        plain = f"{number.normalize(_EXACT):f}"
        texts = (plain if each.lower() in ("general", "@") else _literal(each) for each in tokens)
        return sign + "".join(texts).strip()
    if any(each.upper() in ("E+", "E-") for each in tokens):
        return sign + _scientific(number, tokens)
    text = _fraction(number, "".join(tokens)) if "/" in tokens else None
    text = text or _decimal(number, tokens)
    return sign * bool(re.search("[1-9]", text)) + text.strip()


def _section(number: Decimal, number_format: str) -> tuple[list[str], bool]:
    """The tokens of the part that applies, and whether a minus must still be put before it."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        sections.append([]) if token == ";" else sections[-1].append(token)
    sections = [each for each in sections if "@" not in each] or sections
    conditions = [next(filter(None, map(_CONDITION.fullmatch, each)), None) for each in sections]
    if any(conditions):
        fitting = (not c or _TESTS[c[1]](number, Decimal(c[2])) for c in conditions)
        return next(
            (each for each, fits in zip(sections, fitting, strict=True) if fits), ["@"]
        ), True
    at = 1 if number < 0 else 0 if number else 2
    return (sections[at], False) if 0 < at < len(sections) else (sections[0], True)


def _literal(token: str) -> str:
    if token[0] == "[":  # a colour, a condition, or a currency with its locale
        return token[2:-1].partition("-")[0] if token[1] == "$" else ""
    return {'"': token[1:-1], "\\": token[1:], "_": "", "*": ""}.get(token[0], token)


def _decimal(number: Decimal, tokens: list[str]) -> str:
    last = max(at for at, each in enumerate(tokens) if each in _PLACES)
    while tokens[last + 1 : last + 2] == [","]:  # each such comma counts in thousands
        number, tokens = number / 1000, tokens[: last + 1] + tokens[last + 2 :]
    point = tokens.index(".") if "." in tokens else len(tokens)
    before, after = tokens[:point], tokens[point + 1 :]
    step = Decimal(1).scaleb(-sum(each in _PLACES for each in after))
    whole, _, part = f"{number.quantize(step, ROUND_HALF_UP, _EXACT):f}".partition(".")
    digits = iter(part.rstrip("0"))
    tail = (
        next(digits, "0" * (each == "0")) if each in _PLACES else _literal(each) for each in after
    )
    return _whole(whole.lstrip("0"), before) + "." * (point < len(tokens)) + "".join(tail)


def _whole(digits: str, tokens: list[str]) -> str:
    """The places are filled from the right, and the first takes all that is left."""
    places = [at for at, each in enumerate(tokens) if each in _PLACES]
    texts = ["" if each in _PLACES else _literal(each) for each in tokens]
    if not places:
        return "".join(texts) + digits
    if "," in tokens[places[0] : places[-1]]:
        grouped = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", digits.zfill(tokens.count("0")))
        return "".join([*texts[: places[0]], grouped, *texts[places[-1] :]])
    for at in reversed(places):
        own, digits = (digits, "") if at == places[0] else (digits[-1:], digits[:-1])
        texts[at] = own or "0" * (tokens[at] == "0")
    return "".join(texts)


def _scientific(number: Decimal, tokens: list[str]) -> str:
    at = next(at for at, each in enumerate(tokens) if each.upper() in ("E+", "E-"))
    power = number.adjusted() if number else 0
    sign = "-" if power < 0 else tokens[at][1].strip("-")
    mantissa = _decimal(number.scaleb(-power), tokens[:at] if "0" in tokens[:at] else ["0"])
    return f"{mantissa}E{sign}{_whole(str(abs(power)), tokens[at + 1 :])}"


def _fraction(number: Decimal, section: str) -> str | None:
    """None if the slash stands between groups of digits, as in 00/00."""
    if not (match := re.search(r"([#0]\\? )?[?#]+/([1-9]\d*|[?#]+)", section)):
        return None
    if match[2].isdigit():
        below = int(match[2])
    else:
        below = Fraction(number).limit_denominator(10 ** len(match[2]) - 1).denominator
    above = int((number * below).to_integral_value(ROUND_HALF_UP))
    whole, above = divmod(above, below) if match[1] else (0, above)
    return " ".join([str(whole)] * bool(whole or not above) + [f"{above}/{below}"] * bool(above))
