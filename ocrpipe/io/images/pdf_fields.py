"""The form fields that a PDF declares."""

import ctypes
from contextlib import closing
from typing import Any, Literal, NamedTuple

from ocrpipe.io.images.formats import format_of_file

_MULTILINE, _COMB = 1 << 12, 1 << 24  # field flags of ISO 32000, table 228


class Widget(NamedTuple):
    """`box` is left, top, width and height in pixels. `value` is what a button stands for."""

    name: str
    kind: Literal["text", "lines", "choice", "signature"]
    box: tuple[int, int, int, int]
    cells: int = 0
    value: str = ""


def widgets_of(path: str, number: int | None, size: tuple[int, int]) -> list[Widget]:
    """Those of one page that is drawn at this width and height; none if the file is no PDF."""
    if format_of_file(path) != "PDF":
        return []
    from pypdfium2 import raw

    from ocrpipe.io.images.pdf import opened

    with opened(path) as document:
        if not document.formenv:
            return []
        with closing(document[(number or 1) - 1]) as page:
            found = []
            for index in range(raw.FPDFPage_GetAnnotCount(page)):
                annotation = raw.FPDFPage_GetAnnot(page, index)
                found.append(_widget(raw, document.formenv, page, annotation, size))
                raw.FPDFPage_CloseAnnot(annotation)
            return [each for each in found if each]


def _widget(
    raw: Any, form: Any, page: Any, annotation: Any, size: tuple[int, int]
) -> Widget | None:
    def text(getter: Any) -> str:
        length = getter(form, annotation, None, 0)
        buffer = (ctypes.c_ushort * (length // 2 + 1))()
        getter(form, annotation, buffer, length)
        return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")

    def pixel(x: float, y: float) -> tuple[int, int]:
        found = ctypes.c_int(), ctypes.c_int()
        raw.FPDF_PageToDevice(page, 0, 0, *size, 0, x, y, *found)
        return found[0].value, found[1].value

    kind, rect = raw.FPDFAnnot_GetFormFieldType(form, annotation), raw.FS_RECTF()
    is_hidden = raw.FPDFAnnot_GetFlags(annotation) & raw.FPDF_ANNOT_FLAG_HIDDEN
    if (
        kind <= raw.FPDF_FORMFIELD_PUSHBUTTON
        or is_hidden
        or not raw.FPDFAnnot_GetRect(annotation, rect)
    ):
        return None
    (left, right), (top, bottom) = map(
        sorted, zip(pixel(rect.left, rect.top), pixel(rect.right, rect.bottom), strict=True)
    )
    name, box = text(raw.FPDFAnnot_GetFormFieldName), (left, top, right - left, bottom - top)
    if kind in (raw.FPDF_FORMFIELD_CHECKBOX, raw.FPDF_FORMFIELD_RADIOBUTTON):
        return Widget(name, "choice", box, value=text(raw.FPDFAnnot_GetFormFieldExportValue))
    if kind == raw.FPDF_FORMFIELD_SIGNATURE:
        return Widget(name, "signature", box)
    flags, most = raw.FPDFAnnot_GetFormFieldFlags(form, annotation), ctypes.c_float()
    if flags & _COMB:
        raw.FPDFAnnot_GetNumberValue(annotation, b"MaxLen", most)
    return Widget(name, "lines" if flags & _MULTILINE else "text", box, min(int(most.value), 500))
