"""Which legacy code page a table is in. The file does not say, so its contents have to."""

import locale
import re
from collections.abc import Callable
from contextlib import suppress

from ocrpipe.errors import DataError
from ocrpipe.io.text import decode_unicode

_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1256", "cp1251", "cp932", "gb18030", "cp950", "cp949", "cp1250"),
    *("cp1253", "cp1254", "cp1255", "cp1257", "cp874", "mac_roman", "cp850", "cp866"),
)
_WESTERN_TEXT = re.compile("[\0-\x7fßàáâãäåæçèéêëìíîïñòóôõöøùúûüÿœ€£¥¢§°µ±×÷¿¡½–—‘’“”]*")


def decode_table(
    content: bytes, path: str, examine: Callable[[str], tuple[int, list[str]]]
) -> tuple[str, list[str]]:
    """The table's text, and a note if its encoding had to be inferred.

    `examine` says, for one reading of the bytes, how many of the paths outside ASCII lead to
    files, and what the labels are.
    """
    try:
        return decode_unicode(content), []
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    parses = {}
    # Our own tables are UTF-8 but for the bytes of file names that were not.
    for name, errors in [
        *((name, "strict") for name in _code_pages()),
        ("utf-8", "surrogateescape"),
    ]:
        with suppress(UnicodeDecodeError, DataError):
            parses[name] = examine(content.decode(name, errors))
    if not parses:
        raise DataError(f"{path}: not a CSV file of image paths and labels")
    most_found = max(found for found, _ in parses.values())
    labels = {name: texts for name, (found, texts) in parses.items() if found == most_found}
    encoding = _choose(labels, paths_agree=most_found > 0)
    if encoding is None:
        examples = " or ".join(f"'{_example(labels[name])}' ({name})" for name in list(labels)[:4])
        doubt = f"the labels could be {examples}" if examples else "a label holds a stray byte"
        raise DataError(
            f"{path}, line {line}: not Unicode, and {doubt}; save the file as CSV UTF-8"
        )
    text = content.decode(encoding, "surrogateescape")
    if not (example := _example(labels[encoding])):
        return text, []
    return text, [
        f"{path} is not Unicode and was read as {encoding}; if '{example}' are not its labels,"
        " save it as CSV UTF-8"
    ]


def _code_pages() -> list[str]:
    """On Windows the system's own code page is the one that its spreadsheets write."""
    own = locale.getencoding().lower()
    return [own, *_CODE_PAGES] if own.startswith("cp") and own != "cp65001" else list(_CODE_PAGES)


def _choose(labels: dict[str, list[str]], paths_agree: bool) -> str | None:
    if "utf-8" in labels and re.search("[\udc80-\udcff]", "".join(labels["utf-8"])):
        del labels["utf-8"]
    likeliest = next(iter(labels), None)
    if likeliest is None or paths_agree or not _example(labels[likeliest]):
        return likeliest
    if likeliest == _WESTERN:
        return likeliest if _looks_western(labels[likeliest]) else None
    return likeliest if likeliest == locale.getencoding().lower() else None


def _looks_western(labels: list[str]) -> bool:
    """Another alphabet read as Western shows as rare signs, or as a run of accented letters."""
    text = " ".join(set(labels))
    if not _WESTERN_TEXT.fullmatch(text.lower()) or re.search("[^\0-\x7f]{3}", text):
        return False
    points = {ord(character) for character in text if not character.isascii()}
    return bool(re.search("[A-Za-z]", text)) or not any(point + 1 in points for point in points)


def _example(labels: list[str]) -> str:
    return " ".join([label[:12] for label in dict.fromkeys(labels) if not label.isascii()][:5])
