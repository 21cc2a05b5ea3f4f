"""What the pages are made with: templates, and images that travel inside the file."""

import base64
import os
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.text import printable
from ocrpipe.report.wording import percent, shown, threshold_text
from ocrpipe.runtime.arrays import Picture

_THUMBNAIL_PIXELS = 256 * 256
_LARGEST_LOSSLESS = 3000


def write_page(path: str | os.PathLike, template: str, **values: Any) -> None:
    """Fill an HTML template, and write it in one step."""
    with atomic_write(path) as file:
        for piece in rendered(template, **values):
            file.write(piece.encode())


def rendered(template: str, **values: Any) -> Iterator[str]:
    """The pieces of an HTML template, with all values escaped."""
    environment = Environment(
        loader=PackageLoader("ocrpipe.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        percent=percent,
        threshold=threshold_text,
        shown=shown,
        printable=printable,
        thousands="{:,}".format,
    )
    environment.policies["json.dumps_kwargs"] = {}  # the order of a template's keys is kept
    for piece in environment.get_template(template).generate(values):
        yield piece.encode("utf-8", "backslashreplace").decode()


def data_url(
    picture: Picture | None, most_pixels: int = _THUMBNAIL_PIXELS, quality: int = 75
) -> str:
    """A picture to embed in a page, shrunk to at most `most_pixels`; empty if there is none."""
    if picture is None:
        return ""
    height, width = picture.shape[:2]
    scale = most_pixels**0.5 * min((height * width) ** -0.5, 4 / max(height, width))
    if scale < 1:
        size = max(1, round(width * scale)), max(1, round(height * scale))
        picture = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
    pixels = picture[..., ::-1] if picture.ndim == 3 else picture
    kind, content = "png", cv2.imencode(".png", pixels)[1]
    if len(content) > _LARGEST_LOSSLESS:
        lossy = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        if len(lossy) < len(content):
            kind, content = "jpeg", lossy
    return f"data:image/{kind};base64,{base64.b64encode(content.tobytes()).decode()}"
