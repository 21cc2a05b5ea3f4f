"""What spreadsheets and pandas do to labels: undone where that is certain, and else named."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from ocrpipe.errors import DataError

_AS_TEXT = "keep labels in an .xlsx workbook, in cells formatted as text"
DATE = f"a spreadsheet has made a date or time of it; {_AS_TEXT}"
CUT_SHORT = f"a spreadsheet has made a number of it and dropped digits; {_AS_TEXT}"
FORMULA = f"a spreadsheet took it for a formula; {_AS_TEXT}"
NO_VALUE = "a formula with no stored value; open the workbook in a spreadsheet and save it"
_UNDECODED = "its characters were lost when a program read it in the wrong encoding"

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_TRACES = re.compile(
    rf"(\d\d?-{_MONTH}|{_MONTH}-\d\d)|(\d[.,]\d+E\+\d\d)|(#NAME\?|#VALUE!|#REF!|#DIV/0!)|(.*\ufffd.*)"
)
# In which Excel opens UTF-8 that has no byte-order mark, on Windows and on a Mac.
_MISTAKEN_FOR = ("cp1252", "latin-1", "cp1256", "cp1251", "cp1250", "mac_roman")
_FEWEST_FLOATS = 5  # Fewer could all be true decimals by chance.
_SHORTEST_CODE, _SHARE_OF_FULL_LENGTH = 3, 0.7


def loss_in(cell: str) -> str:
    """Why what was written in a cell of a CSV file is lost; empty if nothing says that it is."""
    match = _TRACES.fullmatch(cell.strip())
    return (DATE, CUT_SHORT, FORMULA, _UNDECODED)[(match.lastindex or 0) - 1] if match else ""


def restored(labels: list[str], where: str, typed: bool = False) -> tuple[list[str], list[str]]:
    """A whole column as it was written, and notes on what was undone or may be lost.

    `typed` cells, as a workbook has, tell the text 3.0 from the number.
    """
    filled, notes = [label for label in labels if label], []
    if len(filled) > 1 and not "".join(filled).strip("?"):
        raise DataError(
            f"{where}: every label is '?', as a spreadsheet writes the characters that its code"
            " page lacks; save the original as CSV UTF-8 or .xlsx"
        )
    if 2 * sum(not label.strip("?") for label in filled) > len(filled):
        notes.append(
            f"{where}: most labels are '?'; if a spreadsheet wrote that for the characters that"
            " its code page lacks, save the original as CSV UTF-8 or .xlsx"
        )
    # pandas writes a column of whole numbers as floats once it has a gap.
    is_telling = not typed and (len(filled) >= _FEWEST_FLOATS or 0 < len(filled) < len(labels))
    if is_telling and all(re.fullmatch(r"-?(0|[1-9][0-9]*)\.0", label) for label in filled):
        labels = [label.removesuffix(".0") for label in labels]
        notes.append(
            f"{where}: every label ends in .0, as pandas writes whole numbers, so"
            f" '{filled[0]}' is read as '{filled[0][:-2]}'; if the .0 is meant, {_AS_TEXT}"
        )
    if mended := ungarbled(filled):
        labels = [mended.get(label, label) for label in labels]
        garbled, meant = next(iter(mended.items()))
        notes.append(
            f"{where}: a program has mistaken the labels' UTF-8 for a code page, so"
            f" '{garbled}' is read as '{meant}'"
        )
    if short := _short_of_zeros(labels):
        notes.append(
            f"{where}: most labels have {short[1]} digits, some have fewer ('{short[0]}'), and none"
            f" starts with 0. If a spreadsheet or pandas dropped leading zeros, put them back, and"
            f" {_AS_TEXT}"
        )
    return labels, notes


def ungarbled(texts: Iterable[str]) -> dict[str, str]:
    """What each text outside ASCII stands for, if all are UTF-8 that was read as one code page."""
    foreign = [text for text in dict.fromkeys(texts) if not text.isascii()]
    for code_page in _MISTAKEN_FOR:
        with suppress(UnicodeError):
            return {text: _bytes_of(text, code_page).decode() for text in foreign}
    return {}


def _bytes_of(text: str, code_page: str) -> bytes:
    """Windows passes the bytes that a code page leaves out through as control codes."""
    return b"".join(
        character.encode("latin-1" if character <= "\x9f" else code_page) for character in text
    )


def _short_of_zeros(labels: list[str]) -> tuple[str, int] | None:
    """A label that looks like a code without its leading zeros, and the codes' length."""
    codes = [label for label in labels if label]
    if not codes or not all(re.fullmatch("0|[1-9][0-9]*", code) for code in codes):
        return None
    lengths = Counter(map(len, codes))
    full = max(lengths)
    if full < _SHORTEST_CODE or not _SHARE_OF_FULL_LENGTH <= lengths[full] / len(codes) < 1:
        return None
    return next(code for code in codes if len(code) < full), full
