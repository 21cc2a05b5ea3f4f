"""Draw the made-up form of `sample_images/forms`, and fill it in with the sample digits.

python -m tools.sample_form
"""

import csv
from functools import cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.template.layout import Region, Template
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats, Picture

SAMPLES = Path(__file__).parents[1] / "sample_images"
FOLDER = SAMPLES / "forms"
TEMPLATE = """\
name: seed order
page: blank.png
fields:
  member: {box: [60, 205, 224, 56], cells: 4, required: true}
  bubbles: {box: [60, 275, 224, 300], options: "0123456789", columns: 4, same_as: member}
  packets: {box: [400, 205, 168, 56], cells: 3, empty: "0"}
  postcode: {box: [400, 325, 330, 56], length: 5}
  delivery: {box: [400, 455, 36, 120], options: [post, pickup, courier], columns: 1}
  q1..q3: {box: [480, 690, 250, 132], options: ABCDE, rows: 3}
  news: {box: [60, 880, 36, 36], options: ["yes"], rows: 1}
"""
_SIZE, _ZOOM = (800, 1000), 3
_TEXTS = [
    (60, 50, 34, "Seed order"),
    (60, 100, 16, "A made-up form, to try ocrpipe on. Write one digit in each cell,"),
    (60, 122, 16, "fill in the bubbles, and tick the boxes."),
    (60, 175, 18, "Member number"),
    (400, 175, 18, "Packets"),
    (400, 298, 18, "Postcode"),
    (400, 422, 18, "Delivery"),
    (445, 464, 17, "by post"),
    (445, 504, 17, "I will pick it up"),
    (445, 544, 17, "by courier"),
    (60, 645, 18, "How did last year's seeds do? A is best."),
    (60, 702, 17, "1. They came up evenly"),
    (60, 746, 17, "2. They stood the weather"),
    (60, 790, 17, "3. The harvest was good"),
    (105, 888, 17, "Send me the spring catalogue"),
    (60, 950, 12, "Form S-1. Nobody and nothing on it is real."),
]
_COLUMNS = ("member", "packets", "postcode", "delivery", "q1", "q2", "q3", "news")
_PAGES = {
    "1-scan": ("2047", "012", "30512", "post", "A", "B", "A", "yes"),
    "2-photo": ("7731", "150", "84096", "pickup", "C", "", "B", ""),
    "3-sideways": ("0568", "003", "67210", "courier", "B", "B", "D", "yes"),
    "4-two-marks": ("9104", "046", "15938", "post", "A", "B|D", "E", ""),
    "5-cut-off": ("3826", "020", "42771", "pickup", "E", "A", "C", "yes"),
}
_PEN = np.array([0.9, 0.8, 0.45], np.float32)  # how much blue ink takes of red, green and blue


def main() -> None:
    (FOLDER / "pages").mkdir(parents=True, exist_ok=True)
    (FOLDER / "form.yaml").write_text(TEMPLATE)
    Image.new("L", _SIZE).save(FOLDER / "blank.png")  # a template needs its page to be read
    Image.fromarray(_blank(load_template(FOLDER / "form.yaml"))).save(FOLDER / "blank.png")
    template, rng = load_template(FOLDER / "form.yaml"), np.random.default_rng(0)
    with (FOLDER / "truth.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["path", *_COLUMNS])
        for name, row in _PAGES.items():
            values = dict(zip(_COLUMNS, row, strict=True))
            page = filled(template, values | {"bubbles": values["member"]}, rng)
            page = page if "scan" in name else photographed(page, rng)
            page = np.rot90(page) if "sideways" in name else page
            page = page[: round(0.81 * len(page))] if "cut-off" in name else page
            Image.fromarray(page).save(FOLDER / "pages" / f"{name}.jpg", quality=70)
            table.writerow([f"pages/{name}.jpg", *row])


def filled(template: Template, values: dict[str, str], rng: Generator) -> Picture:
    """In cells, a space stays empty and x is crossed. Words are ticked, other options filled."""
    ink = np.zeros(template.pages[0].shape[:2], np.float32)
    for name, value in values.items():
        region = template.region_of[name]
        if region.kind == "marks":
            _mark(ink, region, name, value, rng)
            continue
        left, top, _, height = region.box
        run = Box(left + 12, top, 0.72 * height * len(value), height)
        places = (
            region.box.split(region.slots) if region.kind == "cells" else run.split(len(value) or 1)
        )
        for character, place in zip(value, places, strict=False):
            if character == "x":
                for stroke in ([[-1, -1], [1, 1]], [[1, -1], [-1, 1]]):
                    _stroke(ink, place.centre + 0.36 * height * np.array(stroke), rng)
            elif character != " ":
                _write(ink, character, place, rng)
    return (template.pages[0][..., None] * (1 - ink[..., None] * _PEN)).astype(np.uint8)


def photographed(page: Picture, rng: Generator, tilt: float = 0.05) -> Picture:
    """On a table, from aside, with a fold and a shadow."""
    height, width = page.shape[:2]
    x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32))
    fold = np.exp(-np.abs(x - width * rng.uniform(0.35, 0.6)) / 90).astype(np.float32)
    bent = cv2.remap(page, x, y + 7 * fold, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    corners = Box(0, 0, width, height).corners
    seen = 0.9 * corners + (0.05 + rng.uniform(-tilt, tilt, (4, 2))) * (width, height)
    view = cv2.getPerspectiveTransform(corners.astype(np.float32), seen.astype(np.float32))
    photo = cv2.warpPerspective(bent, view, (width, height), borderValue=(120, 96, 70))
    edge = np.tanh((x + rng.uniform(-1, 1) * (y - height / 2) - width * rng.uniform(0.3, 0.8)) / 40)
    light = (0.74 - 0.13 * edge + 0.1 * y / height)[..., None] * (1, 0.98, 0.92)
    noisy = cv2.GaussianBlur(photo, (0, 0), 0.6) * light + rng.normal(0, 2, (height, width, 1))
    return noisy.clip(0, 255).astype(np.uint8)


def _blank(template: Template) -> Bytes:
    page = Image.new("L", (_ZOOM * _SIZE[0], _ZOOM * _SIZE[1]), 255)
    pen = ImageDraw.Draw(page)

    def span(box: Box) -> list[float]:
        return (_ZOOM * box.corners[::2]).ravel().tolist()

    for left, top, size, text in _TEXTS:
        pen.text((_ZOOM * left, _ZOOM * top), text, 0, _font(size))
    for top in (157, 615, 855):
        pen.rectangle(span(Box(60, top, 680, 1)), 90)
    for region in template.regions:
        if region.kind == "line":
            left, top, width, height = region.box
            pen.rectangle(span(Box(left, top + height - 4, width, 1.5)), 0)
        for at, place in enumerate(region.box.split(*region.grid)):
            if region.kind == "cells":
                pen.rectangle(span(place.grown(0.7)), outline=0, width=5)
            elif region.kind == "marks" and _is_ticked(region):
                pen.rectangle(span(Box(*place.centre, 0, 0).grown(11)), outline=0, width=5)
            elif region.kind == "marks":
                option = region.options[
                    at % region.grid[0] if region.by_rows else at // region.slots
                ]
                pen.ellipse(span(Box(*place.centre, 0, 0).grown(11.5)), outline=40, width=4)
                pen.text(tuple(_ZOOM * place.centre), option, 70, _font(13), anchor="mm")
    return np.asarray(page.reduce(_ZOOM))


def _is_ticked(region: Region) -> bool:
    return len(region.options[0]) > 1


def _mark(ink: Floats, region: Region, name: str, value: str, rng: Generator) -> None:
    centres = np.array([place.centre for place in region.box.split(*region.grid)])
    centres = centres.reshape(*region.grid[::-1], 2)
    centres = centres if region.by_rows else centres.swapaxes(0, 1)
    slots = np.split(centres, len(region.names))[region.names.index(name)]
    for slot, text in zip(slots, [value] if len(slots) == 1 else value, strict=False):
        for centre in (slot[at] for at, o in enumerate(region.options) if o in text.split("|")):
            if _is_ticked(region):
                _stroke(ink, centre + np.array([[-8, -1], [-2, 8], [13, -14]]), rng)
            else:
                coil = np.linspace(1, 10, 60) * np.exp(1j * np.linspace(0, 32, 60))
                _stroke(ink, centre + np.column_stack([coil.real, coil.imag]), rng)


def _stroke(ink: Floats, points: Doubles, rng: Generator) -> None:
    layer = np.zeros(ink.shape, np.uint8)
    shaky = np.rint(16 * (points + rng.normal(0, 0.7, points.shape))).astype(np.int32)
    cv2.polylines(layer, [shaky], False, (255,), 2, cv2.LINE_AA, 4)
    np.maximum(ink, layer / np.float32(255), out=ink)


def _write(ink: Floats, digit: str, place: Box, rng: Generator) -> None:
    files = sorted((SAMPLES / "test" / digit).iterdir())
    grey = np.asarray(Image.open(files[rng.integers(len(files))]).convert("L"), np.float32) / 255
    side = round(place.height * rng.uniform(0.85, 0.98))
    glyph = cv2.resize(np.abs(grey - grey[0, 0]), (side, side), interpolation=cv2.INTER_CUBIC)
    left, top = np.rint(place.centre - side / 2 + rng.normal(0, 1.5, 2)).astype(int)
    part = ink[top : top + side, left : left + side]
    np.maximum(part, (2 * glyph - 0.8).clip(0, 1), out=part)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(path, _ZOOM * size)


if __name__ == "__main__":
    main()
