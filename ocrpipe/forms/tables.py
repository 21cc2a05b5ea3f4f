"""Pages as rows of CSV, of a workbook or of JSON, and those rows read back to resume a run."""

import csv
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any, TextIO

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.results import FieldResult, PageResult
from ocrpipe.forms.template import PAGE_COLUMNS
from ocrpipe.io.resume import ResultFile
from ocrpipe.io.tables import csv_cell, json_text, text_of_cell
from ocrpipe.io.text import printable

_BETWEEN_NAMES = ", "


def cells_of(result: PageResult, names: Sequence[str]) -> list[Any]:
    labels = [result.fields[name].label if result.fields else "" for name in names]
    check = _BETWEEN_NAMES.join(result.check)
    return [result.path, result.page, result.status, result.reason, check, *labels]


def names_in(check: str) -> list[str]:
    """The inverse of the `check` cell; a template's names hold no comma."""
    return [name.strip() for name in check.split(",") if name.strip()]


def csv_line(cells: Iterable[Any]) -> str:
    return ",".join(csv_cell(str(cell or "")) for cell in cells)


def json_object(result: PageResult) -> str:
    record = asdict(result)
    for each in record["fields"].values():
        each["confidence"] = round(each["confidence"], 6)
        if each["text"] is None:
            del each["text"]
    return json_text(record)


def write_pages(
    results: Iterable[PageResult], names: Sequence[str], stream: TextIO, format: str, header: bool
) -> None:
    """Each row is flushed, as a page takes long enough that an interruption should not lose it."""
    opening, between, closing = ("[\n", ",\n", "\n]\n") if format == "json" else ("", "", "")
    if format == "csv" and header:
        opening = csv_line([*PAGE_COLUMNS, *names]) + "\n"
    stream.write(opening)
    for number, result in enumerate(results):
        line = csv_line(cells_of(result, names)) if format == "csv" else json_object(result)
        line = printable(line) if stream.isatty() else line
        stream.write(between * bool(number) + line + "\n" * (format != "json"))
        stream.flush()
    stream.write(closing)


def finished_pages(file: ResultFile, names: Sequence[str], format: str) -> Iterator[PageResult]:
    """The whole rows of an interrupted run; `file.kept_bytes` follows to the end of the last."""
    if not os.path.isfile(file.growing):
        return
    header = (csv_line([*PAGE_COLUMNS, *names]) + "\n").encode() if format == "csv" else b""
    with open(file.growing, "rb") as content:
        if not header.startswith(content.read(len(header))):
            raise _not_ours(file, 1)
        end, record = content.tell(), b""
        for number, line in enumerate(content, 1 + bool(header)):
            record += line
            if not record.endswith(b"\n") or (header and record.count(b'"') % 2):
                continue
            try:
                text = record.decode("utf-8", "surrogateescape")
                result = (_from_csv if header else _from_json)(text, names)
            except (ValueError, TypeError, LookupError, AttributeError, csv.Error):
                raise _not_ours(file, number) from None
            end, record = end + len(record), b""
            yield result
            file.kept_bytes = end
        if not header and record[:1] not in b"{\0":
            raise _not_ours(file, 1)


def _from_csv(text: str, names: Sequence[str]) -> PageResult:
    """A table keeps no confidences, and no field's own reason."""
    path, page, status, reason, check, *labels = map(text_of_cell, next(csv.reader([text])))
    rejected = names_in(check)
    fields = {
        name: FieldResult(label, 0.0, "rejected" if name in rejected else "accepted")
        for name, label in zip(names, labels, strict=True)
        if status != "error"
    }
    return PageResult(path, int(page) if page else None, status, reason, fields)  # type: ignore[arg-type]


def _from_json(text: str, names: Sequence[str]) -> PageResult:
    record = json.loads(text)
    fields = {name: FieldResult(**each) for name, each in record.pop("fields").items()}
    if fields and list(fields) != list(names):
        raise ValueError
    return PageResult(**record, fields=fields)


def _not_ours(file: ResultFile, line: int) -> OcrpipeError:
    return OcrpipeError(
        f"cannot resume {file.growing}: line {line} is not what this command writes; use the same"
        " --form and --format, or leave out --resume to start again"
    )
