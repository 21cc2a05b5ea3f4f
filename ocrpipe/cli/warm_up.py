"""A little of every kind of work, on drawn images, so that each kernel gets compiled."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import ocrpipe
from ocrpipe.errors import OcrpipeError, OcrpipeWarning
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import FEWEST_FOR_KERNELS, fetched
from ocrpipe.normalize import Binarize
from ocrpipe.pipeline.shipped import shipped_models, shipped_pipelines
from ocrpipe.runtime.arrays import Picture

_LABELS, _IMAGES_A_LABEL = "037", 6


def warm_up() -> Iterator[str]:
    """Do the work, naming each stage before it starts."""
    rng = np.random.default_rng(0)
    characters = [each for text in ("3", "8") for each in _variants(_drawn(text), rng)]
    fields = [each for text in ("2051", "-3.70") for each in _variants(_drawn(text), rng)]
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", OcrpipeWarning)  # about so few images
        yield "characters"
        for number, picture in enumerate(characters):
            for suffix in ("png", "jpg", "tif"):
                Image.fromarray(picture).save(Path(folder, f"{number}.{suffix}"))
        list(fetched([Path(folder, "0.png")] * FEWEST_FOR_KERNELS))
        models = [ocrpipe.load(name) for name in shipped_models()]
        for model in models:
            for images in (characters, np.stack([characters[0]] * 2), folder):
                model.recognize(images, top=2)
        yield "fields"
        for model in models:
            ocrpipe.recognize_fields(model, fields, top=2)
            ocrpipe.recognize_fields(model, fields[0], length=4)
            with suppress(OcrpipeError):  # not every model has digits, or reads punctuation
                ocrpipe.recognize_fields(model, fields[0], pattern=r"\d+")
                ocrpipe.recognize_fields(model, fields[0], values=["2051"])
        yield "forms"
        _read_form(Path(folder))
        yield "training"
        labels = list(_LABELS * _IMAGES_A_LABEL)
        data = Dataset([_drawn(label, rng.uniform(1, 1.4)) for label in labels], labels)
        for name in shipped_pipelines():
            with suppress(OcrpipeError):  # a pipeline may need more or other images
                ocrpipe.train(data, name).recognize(characters)
        for method in ("otsu", "sauvola"):  # a step that no shipped pipeline has
            Binarize(method).transform([np.eye(20)])
        _train_default(data, fields)


def _read_form(folder: Path) -> None:
    page = np.full((700, 520), 235, np.uint8)
    for row in range(12):
        words = f"{7919 * (row + 3) ** 3} {'ABCDEFGHKLMNPRSTUVWXYZ'[row:][:8]}"
        cv2.putText(page, words, (20, 40 + 46 * row), cv2.FONT_HERSHEY_SIMPLEX, 1, (20,), 2)
    Image.fromarray(page).save(folder / "blank.png")
    fields = "{n: {box: [40, 600, 120, 50], cells: 3}, "
    fields += "m: {box: [300, 600, 120, 40], options: ABC, rows: 1}}"
    (folder / "form.yaml").write_text(f"page: blank.png\nfields: {fields}\n", "utf-8")
    ocrpipe.recognize_forms("digits", [page], folder / "form.yaml")


def _train_default(data: Dataset, fields: list[Picture]) -> None:
    model = ocrpipe.calibrate(ocrpipe.train(data), data)
    ocrpipe.recognize_fields(model, fields)
    texts = [label + _LABELS for label in data.labels]
    with suppress(OcrpipeError):
        ocrpipe.train(Dataset([_drawn(text) for text in texts], texts), field=True)


def _drawn(text: str, scale: float = 1.2) -> Picture:
    paper = np.full((56, 24 + 28 * len(text)), 235, np.uint8)
    cv2.putText(paper, text, (12, 42), cv2.FONT_HERSHEY_SIMPLEX, scale, (20,), 2, cv2.LINE_AA)
    return paper


def _variants(clean: Picture, rng: np.random.Generator) -> list[Picture]:
    """Clean, boxed, ruled, photographed, coloured, large, inverted, tiny, blank and thin."""
    boxed, ruled = clean.copy(), clean.copy()
    boxed[[2, 3, -4, -3], 2:-2] = boxed[2:-2, [2, 3, -4, -3]] = 30
    ruled[38:40] = 30
    shade = np.linspace(0.5, 1, clean.shape[1])
    photos = [
        (each * shade + rng.normal(0, 6, clean.shape)).clip(0, 255).astype(np.uint8)
        for each in (clean, boxed)
    ]
    colours = [np.dstack([each, each, each // 2 + 100]) for each in (clean, *photos)]
    large = [
        cv2.resize(each, None, fx=zoom, fy=zoom) for each in (clean, colours[1]) for zoom in (4, 12)
    ]
    hairline = np.where(cv2.dilate(large[0], np.ones((7, 7), np.uint8)) < 128, 20, 235)
    plain = [255 - clean, clean[::4, ::4], np.full_like(clean, 235), hairline.astype(np.uint8)]
    return [clean, boxed, ruled, *photos, *colours, *large, *plain]
