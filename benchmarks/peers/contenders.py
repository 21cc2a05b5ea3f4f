"""Trains and times one contender on MNIST, and prints its figures as JSON.

python -m benchmarks.peers.contenders DATA NAME
"""

import json
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

CORES = 2

Predict = Callable[[np.ndarray], np.ndarray]
_predict: Predict  # a worker's own


class Ready(NamedTuple):
    """`sample` is how many test images a slow contender is given."""

    predict: Callable[[np.ndarray], list[str] | np.ndarray]
    size: int | None
    seconds: float | None = None
    sample: int = 10_000


def ours(name: str, images: np.ndarray, labels: np.ndarray) -> Ready:
    import ocrpipe
    from ocrpipe.pipeline.shipped import model_path

    with tempfile.TemporaryDirectory() as folder:
        path, seconds = Path(folder, "model.ocrp"), None
        if name == "digits":
            path = model_path(name)
        else:
            data = ocrpipe.Dataset(images, labels.tolist())
            ocrpipe.train(data.take(range(100)), name, overrides={"calibration.refit": False})
            started = time.perf_counter()  # the run above has compiled the kernels
            ocrpipe.train(data, name, jobs=CORES).save(path)
            seconds = time.perf_counter() - started
        model, size = ocrpipe.load(path), path.stat().st_size
    return Ready(lambda stack: [r.label for r in model.recognize(stack, jobs=CORES)], size, seconds)


def network(name: str, images: np.ndarray, labels: np.ndarray) -> Ready:
    from benchmarks.peers import cnn

    started = time.perf_counter()
    predict, size = cnn.train(name, images, labels)
    return Ready(predict, size, time.perf_counter() - started)


def hog_svc(images: np.ndarray, labels: np.ndarray) -> Ready:
    from sklearn.svm import SVC

    started = time.perf_counter()
    svc = SVC().fit(_on_all_cores(partial, _hog)(images), labels)
    seconds = time.perf_counter() - started
    return Ready(_on_all_cores(partial, _hog_predict, svc), len(pickle.dumps(svc)), seconds)


def tesseract(_images: np.ndarray, _labels: np.ndarray) -> Ready:
    return Ready(_on_all_cores(_tesseract), None, sample=2000)


def rapidocr(_images: np.ndarray, _labels: np.ndarray) -> Ready:
    from rapidocr import RapidOCR

    threads = {"EngineConfig.onnxruntime.intra_op_num_threads": CORES}
    engine = RapidOCR(params={"Global.log_level": "error", **threads})

    def predict(stack: np.ndarray) -> list[str]:
        found = (engine(255 - image, use_det=False, use_cls=False) for image in stack)
        return ["".join(answer.txts or ()).strip() for answer in found]

    return Ready(predict, None, sample=300)


def _hog(stack: np.ndarray) -> np.ndarray:
    from skimage.feature import hog

    return np.array([hog(image, pixels_per_cell=(7, 7), cells_per_block=(2, 2)) for image in stack])


def _hog_predict(svc: object, stack: np.ndarray) -> np.ndarray:
    return svc.predict(_hog(stack))


def _tesseract() -> Predict:
    from PIL import Image
    from tesserocr import PSM, PyTessBaseAPI

    data = next(Path("/usr/share/tesseract-ocr").glob("*/tessdata"))
    engine = PyTessBaseAPI(str(data), psm=PSM.SINGLE_CHAR)
    engine.SetVariable("tessedit_char_whitelist", "0123456789")

    def read(image: np.ndarray) -> str:
        engine.SetImage(Image.fromarray(255 - image))
        return engine.GetUTF8Text().strip()

    return lambda stack: np.array([read(image) for image in stack])


def _on_all_cores(make: Callable[..., Predict], *arguments: object) -> Predict:
    """Workers start and `make` their predictor once, so that only the first pass pays for it."""
    pool = ProcessPoolExecutor(CORES, initializer=_start_worker, initargs=(make, *arguments))
    return lambda stack: np.concatenate(list(pool.map(_work, np.array_split(stack, CORES))))


def _start_worker(make: Callable[..., Predict], *arguments: object) -> None:
    global _predict
    _predict = make(*arguments)


def _work(stack: np.ndarray) -> np.ndarray:
    return _predict(stack)


CONTENDERS = {
    "digits": partial(ours, "digits"),
    "default": partial(ours, "default"),
    "glvq": partial(ours, "glvq"),
    "tuned CNN": partial(network, "tuned"),
    "tutorial CNN": partial(network, "tutorial"),
    "HOG with SVC": hog_svc,
    "Tesseract": tesseract,
    "RapidOCR": rapidocr,
}


def main(folder: str, name: str) -> None:
    train, test = (np.load(Path(folder, "mnist", f"{part}.npz")) for part in ("train", "test"))
    ready = CONTENDERS[name](train["images"], train["labels"])
    images, labels = test["images"][: ready.sample], test["labels"][: ready.sample]
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < 8:  # the first pass warms up
        started = time.perf_counter()
        answers = ready.predict(images)
        times.append(time.perf_counter() - started)
    figures = {
        "error": float(np.mean(np.array(answers) != labels)),
        "speed": len(images) / min(times[1:]),
        "training": ready.seconds,
        "size": ready.size,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
