"""Real cheque amounts, whole or as digits. Half 0 is for tuning, and half 1 for reporting."""

import csv
from pathlib import Path

from ocrpipe import Dataset
from ocrpipe.io.images import read_picture


def cheque_fields(folder: Path, half: int | None = None) -> Dataset:
    """Each amount is a writer of its own."""
    rows = _rows(folder, "fields.csv")
    middle = len(rows) // 2
    rows = rows if half is None else rows[middle:] if half else rows[:middle]
    paths = [row["path"] for row in rows]
    pictures = [read_picture(folder / "cheques" / path) for path in paths]
    return Dataset(pictures, [row["label"] for row in rows], paths)


def cheque_digits(folder: Path, half: int | None = None) -> Dataset:
    fields = cheque_fields(folder, half)
    pictures = dict(zip(fields.writers, fields.images, strict=True))
    rows, crops = [row for row in _rows(folder, "boxes.csv") if row["path"] in pictures], []
    for row in rows:
        x, y, width, height = (int(row[key]) for key in ("x", "y", "width", "height"))
        crops.append(pictures[row["path"]][max(y, 0) : y + height, max(x, 0) : x + width])
    return Dataset(crops, [row["label"] for row in rows], [row["path"] for row in rows])


def _rows(folder: Path, table: str) -> list[dict[str, str]]:
    with open(folder / "cheques" / table, newline="") as file:
        return list(csv.DictReader(file))
