"""The form fields that a PDF declares."""

import ctypes
from contextlib import closing
from typing import Any, Literal, NamedTuple

from ocrpipe.io.images.formats import format_of_file

_READ_ONLY, _MULTILINE, _COMB = 1, 1 << 12, 1 << 24  # field flags of ISO 32000
_MOST_CELLS = 500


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
                is_printed = raw.FPDFAnnot_GetFlags(annotation) & raw.FPDF_ANNOT_FLAG_PRINT
                found.append((_widget(raw, document.formenv, page, annotation, size), is_printed))
                raw.FPDFPage_CloseAnnot(annotation)
    # Some programs set the flag for printing on no widget at all.
    printed = [each for each, is_printed in found if each and is_printed]
    return printed or [each for each, _ in found if each]


def _widget(
    raw: Any, form: Any, page: Any, annotation: Any, size: tuple[int, int]
) -> Widget | None:
    def text(getter: Any) -> str:
        length = getter(form, annotation, None, 0)
        buffer = (ctypes.c_ushort * (length // 2 + 1))()
        getter(form, annotation, buffer, length)
        return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")

    kind, rect = raw.FPDFAnnot_GetFormFieldType(form, annotation), raw.FS_RECTF()
    shown, flags = (
        raw.FPDFAnnot_GetFlags(annotation),
        raw.FPDFAnnot_GetFormFieldFlags(form, annotation),
    )
    is_hidden = shown & raw.FPDF_ANNOT_FLAG_HIDDEN or (
        shown & raw.FPDF_ANNOT_FLAG_NOVIEW and not shown & raw.FPDF_ANNOT_FLAG_PRINT
    )
    is_a_caption = flags & _READ_ONLY and text(raw.FPDFAnnot_GetFormFieldValue)
    if kind <= raw.FPDF_FORMFIELD_PUSHBUTTON or is_hidden or is_a_caption:
        return None
    if not raw.FPDFAnnot_GetRect(annotation, rect):
        return None
    name = text(raw.FPDFAnnot_GetFormFieldName)
    box = in_pixels(page, size, (rect.left, rect.top), (rect.right, rect.bottom))
    if kind in (raw.FPDF_FORMFIELD_CHECKBOX, raw.FPDF_FORMFIELD_RADIOBUTTON):
        return Widget(name, "choice", box, value=text(raw.FPDFAnnot_GetFormFieldExportValue))
    if kind == raw.FPDF_FORMFIELD_SIGNATURE:
        return Widget(name, "signature", box)
    cells = _most_characters(raw, form, page, annotation) if flags & _COMB else 0
    return Widget(name, "lines" if flags & _MULTILINE else "text", box, cells)


def _most_characters(raw: Any, form: Any, page: Any, annotation: Any) -> int:
    """`MaxLen` may be a parent's, which PDFium heeds in typing but has no call for."""
    most = ctypes.c_float()
    if raw.FPDFAnnot_GetNumberValue(annotation, b"MaxLen", most):
        return min(int(most.value), _MOST_CELLS)
    raw.FORM_SetFocusedAnnot(form, annotation)
    raw.FORM_SelectAllText(form, page)
    raw.FORM_ReplaceSelection(
        form, page, (ctypes.c_ushort * (_MOST_CELLS + 2))(*b"0" * (_MOST_CELLS + 1))
    )
    typed = raw.FORM_GetFocusedText(form, page, None, 0) // 2 - 1
    raw.FORM_ForceToKillFocus(form)
    return int(typed) if 0 < typed <= _MOST_CELLS else 0


def in_pixels(
    page: Any, size: tuple[int, int], *corners: tuple[float, float]
) -> tuple[int, int, int, int]:
    """The box between two corners on a page that is drawn at this width and height."""
    from pypdfium2 import raw

    def pixel(corner: tuple[float, float]) -> tuple[int, int]:
        found = ctypes.c_int(), ctypes.c_int()
        raw.FPDF_PageToDevice(page, 0, 0, *size, 0, *corner, *found)
        return found[0].value, found[1].value

    (left, right), (top, bottom) = map(sorted, zip(*map(pixel, corners), strict=True))
    return left, top, right - left, bottom - top
