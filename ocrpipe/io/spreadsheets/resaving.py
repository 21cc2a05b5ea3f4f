"""Whether a cell is what we wrote, after a spreadsheet has opened and saved the file."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal, InvalidOperation

from ocrpipe.io.spreadsheets.altered import ungarbled

# Control codes and bytes that are no text, also as our workbooks and as Excel spell them.
_INVISIBLE = re.compile(
    r"[\0-\x1f\ud800-\udfff\ufffe\uffff]|\\(?:x[01][0-9a-f]|r|ud[89a-f][0-9a-f]{2}|ufff[ef])|_x00[01][0-9A-F]_"
)
_ERROR = re.compile(r"#[A-Z/0]+[?!]|#N/[AV]|Err:\d+|Fehler:\d+")
_TRUTHS = ({"true", "wahr", "vrai"}, {"false", "falsch", "faux"})
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_PARTS = re.compile(r"\d{1,4}(?:[-./: ]\d{1,4}){1,2}\.?")
_SHOWN_DATE = re.compile(
    r"(?:\d{1,4}|[^\W\d]{3,9})(?:[-./: ]+(?:\d{1,4}|[^\W\d]{3,9})){1,5}\.?(?: [AP]M)?"
)
_SHOWN_DIGITS = 9  # a narrow column rounds a number to about this many


def is_same_text(written: str, cell: str) -> bool:
    """Whether they differ only in what no spreadsheet shows, or in the encoding of the file."""
    if written == cell or _visible(written) == _visible(cell):
        return True
    if written.isascii():
        return False
    # A code page has a question mark for each character that it lacks.
    lost = "".join(re.escape(c) if c.isascii() else f"[{c}?\ufffd]" for c in _visible(written))
    mended = ungarbled([cell]).get(cell, cell)
    return _visible(mended) == _visible(written) or bool(re.fullmatch(lost, _visible(cell)))


def may_be_converted(written: str, cell: str) -> bool:
    """Whether `cell` is what some spreadsheet makes of `written` as a number, a date or a formula.

    Examples
    --------
    >>> may_be_converted("0568", "568"), may_be_converted("1.125", "1125")
    (True, True)
    >>> may_be_converted("2024-03-04", "3/4/2024"), may_be_converted("1250", "1.250")
    (True, False)
    """
    written, cell = _visible(written), _visible(cell)
    if any({written.lower(), cell.lower()} <= words for words in _TRUTHS):
        return True
    if written[:1] in tuple("=+-@") and _ERROR.fullmatch(cell):
        return True
    return _is_same_number(written, cell) or _is_same_date(written, cell)


def kind_of(written: str) -> str:
    """What a spreadsheet converts throughout a file, or nowhere in it; empty for all else."""
    if re.fullmatch(r"0\d+", written):
        return "leading zeros"
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d\d[1-9]", written):
        return "three decimals"
    return "date" if _ISO_DATE.fullmatch(written) and written >= "1900-03" else ""


def _visible(text: str) -> str:
    """Also without the guard against formulas, which a spreadsheet may add or drop."""
    plain = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()
    return re.sub(r"^'+\s*(?=[-=+@－＝＋＠])", "", plain)


def _is_same_number(written: str, cell: str) -> bool:
    for point, comma in (".,", ",."):
        if (value := _number(written, point, comma)) is None:
            continue
        # It may be saved with another decimal sign, but is grouped only if it was so before.
        shown = [_number(cell, sign) for sign in ".,"]
        shown += [_number(cell, point, comma)] if comma in written else []
        for other in shown:
            if other is not None and (other == value or _is_rounded(value, other, cell)):
                return True
    return False


def _number(text: str, point: str, comma: str = "") -> Decimal | None:
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[$€£% \xa0]", "", text))
    if comma and re.match(rf"[-+]?[1-9]\d{{0,2}}([{comma}]\d{{3}})+($|[{point}])", text):
        text = text.replace(comma, "")
    if not re.fullmatch(rf"[-+]?[0-9]*[{point}]?[0-9]*([eE][-+]?[0-9]{{1,3}})?", text):
        return None
    try:
        return Decimal(text.replace(point, "."))
    except InvalidOperation:
        return None


def _is_rounded(value: Decimal, shown: Decimal, cell: str) -> bool:
    """To 1.23457E+11, to the 15 digits that a spreadsheet keeps, or to a column's width."""
    digits = len(value.as_tuple().digits)
    if "e" in cell.lower():
        kept = len(shown.as_tuple().digits)
    elif value == value.to_integral_value():
        kept = min(15, len(shown.normalize().as_tuple().digits)) if digits > 15 else digits
    else:
        kept = max(len(shown.as_tuple().digits), _SHOWN_DIGITS)
    return kept < digits and abs(value - shown) <= Decimal(1).scaleb(value.adjusted() + 1 - kept)


def _is_same_date(written: str, cell: str) -> bool:
    """It has the same numbers in another order or form, perhaps with a year or a month's name."""
    if not (_PARTS.fullmatch(written) and _SHOWN_DATE.fullmatch(cell)):
        return False
    if _number(cell, ".") is not None or re.sub(r"\d", "0", written) == re.sub(r"\d", "0", cell):
        return False  # a person has moved a point, or swapped two parts
    before, after = (Counter(int(n) % 100 for n in re.findall(r"\d+", t)) for t in (written, cell))
    missing, added = list((before - after).elements()), list((after - before).elements())
    if re.search(r"[^\W\d]{3}", cell):  # a month's name stands for one of them
        return len(missing) == 1 and 1 <= missing[0] <= 12
    if ":" in written and re.search("[AP]M", cell):
        return all(hour % 12 in [each % 12 for each in added] for hour in missing)
    return not missing and len([each for each in added if each > 1]) <= (before.total() == 2)
