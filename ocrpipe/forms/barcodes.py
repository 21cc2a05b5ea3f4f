"""Decoding barcodes with zxing-cpp, into the text that is printed under them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bytes, Doubles

_UNCHECKED = ("Code39", "Code32", "PZN", "Codabar", "ITF")  # these need have no check character
_WORTH_TURNING = 2  # degrees


class Code(NamedTuple):
    """One symbol in a picture.

    Attributes
    ----------
    texts : what its bars may stand for, the usual reading first.
    is_ambiguous : the first two of those are about equally usual.
    is_sure : it has a check character, or two versions of the picture gave it.
    may_be_a_part : it is an ITF code, of which a covered or torn part is a valid code too.
    """

    texts: tuple[str, ...]
    is_ambiguous: bool = False
    is_sure: bool = False
    may_be_a_part: bool = False


def decoded(grey: Bytes, inside: tuple[slice, slice]) -> list[Code]:
    """The codes whose middles lie `inside`."""
    found: dict[tuple[str, ...], Code] = {}
    for version, to_grey in _versions(grey):
        before = set(found)
        for symbol in _read(version):
            ends = symbol.position.top_left, symbol.position.bottom_right
            x, y = to_grey @ np.mean([(end.x, end.y, 1) for end in ends], axis=0)
            if inside[1].start <= x < inside[1].stop and inside[0].start <= y < inside[0].stop:
                code = _code_of(symbol, version)
                found[code.texts] = code._replace(is_sure=code.is_sure or code.texts in before)
        if any(each.is_sure for each in found.values()):
            break
    texts = [each.texts[0] for each in found.values()]
    return [
        code
        for code in found.values()
        if not (code.may_be_a_part and sum(code.texts[0] in each for each in texts) > 1)
    ]


def located(grey: Bytes) -> list[tuple[str, Box]]:
    """The text and the place of each code that is plain to see on a whole page."""
    found = []
    for symbol in _read(grey):
        at = symbol.position
        ends = at.top_left, at.top_right, at.bottom_right, at.bottom_left
        found.append((symbol.text, Box.around(np.array([(end.x, end.y) for end in ends], float))))
    return found


def _read(picture: Bytes, **options: Any) -> list[Any]:
    import zxingcpp

    symbols = zxingcpp.read_barcodes(picture, text_mode=zxingcpp.TextMode.Plain, **options)
    return [each for each in symbols if each.text]


def _code_of(symbol: Any, picture: Bytes) -> Code:
    """zxing-cpp gives a product's number with 13 digits, and interprets Code 39 wherever it can."""
    import zxingcpp

    text, kind = symbol.text, symbol.format.name
    code = Code((text,), is_sure=not kind.startswith(_UNCHECKED))
    if kind == "UPCE":
        return code._replace(texts=((symbol.extra or {}).get("UPCE", text), text))
    if kind in ("EAN13", "UPCA") and re.fullmatch(r"0\d{12}", text):
        return code._replace(texts=(text[1:], text))
    if kind.startswith("ITF"):
        is_itf_14 = len(text) == 14 and symbol.symbology_identifier == "]I1"  # its check digit fits
        return code._replace(may_be_a_part=not is_itf_14)
    if kind in ("Code39Ext", "Code32", "PZN"):
        corner = symbol.position.top_left
        plain = min(
            _read(picture, formats=zxingcpp.BarcodeFormat.Code39Std),
            key=lambda each: (
                abs(each.position.top_left.x - corner.x) + abs(each.position.top_left.y - corner.y)
            ),
            default=symbol,
        )
        # +A is how extended Code 39 writes a small letter, and is seldom meant as it stands.
        return Code((plain.text, text), is_ambiguous=bool(re.search(r"\+[A-Z]", plain.text)))
    return code


def _versions(grey: Bytes) -> Iterator[tuple[Bytes, Doubles]]:
    """Each with the affine map from its points to those of `grey`."""
    back = np.eye(2, 3)
    if abs(angle := _tilt_of_bars(grey)) > _WORTH_TURNING:
        # A scan line that leaves tilted bars halfway reads a part of the code.
        height, width = grey.shape
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
        size = np.abs(turn[:, :2]) @ (width, height)
        turn[:, 2] += (size - (width, height)) / 2
        paper = (float(np.quantile(grey, 0.9)),)
        turned = cv2.warpAffine(grey, turn, size.astype(int).tolist(), borderValue=paper)
        yield from _variations(np.asarray(turned), np.asarray(cv2.invertAffineTransform(turn)))
    yield from _variations(grey, back)


def _tilt_of_bars(grey: Bytes) -> float:
    """The angle of the picture's edges from the nearest axis, in degrees."""
    smooth = cv2.GaussianBlur(grey, (0, 0), 1)
    across, down = (cv2.Scharr(smooth, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
    doubled = np.arctan2(2 * np.vdot(across, down), np.vdot(across, across) - np.vdot(down, down))
    return float((np.degrees(doubled) / 2 + 45) % 90 - 45)


def _variations(grey: Any, back: Doubles) -> Iterator[tuple[Any, Doubles]]:
    yield grey, back
    along = (1, 9) if grey.shape[1] > len(grey) else (9, 1)
    yield cv2.blur(grey, along), back  # the bars of a linear code, without their specks
    yield cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), back * (2, 2, 1)
    for blur in (1.5, 3):
        yield cv2.addWeighted(grey, 3, cv2.GaussianBlur(grey, (0, 0), blur), -2, 0), back
    for change in (cv2.dilate, cv2.erode):  # ink that has spread, or faded
        yield change(cv2.blur(grey, along), np.ones((2, 2), np.uint8)), back
