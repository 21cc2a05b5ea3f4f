"""Read images of characters: train on any alphabet, and know which answers to trust."""

from typing import TYPE_CHECKING

from ocrpipe.errors import OcrpipeError, OcrpipeWarning
from ocrpipe.runtime.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.api.labelled import calibrate, evaluate, train
    from ocrpipe.api.recognition import recognize_fields, recognize_forms
    from ocrpipe.api.recognizer import Recognizer, load
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.results import FieldResult, PageResult, Result

__version__ = "0.1.0"
__all__ = [
    "Dataset",
    "FieldResult",
    "OcrpipeError",
    "OcrpipeWarning",
    "PageResult",
    "Recognizer",
    "Result",
    "calibrate",
    "evaluate",
    "load",
    "recognize_fields",
    "recognize_forms",
    "train",
]
__getattr__ = exports(
    __name__,
    {
        "Dataset": "io.datasets",
        **dict.fromkeys(["FieldResult", "PageResult", "Result"], "results"),
        **dict.fromkeys(["Recognizer", "load"], "api.recognizer"),
        **dict.fromkeys(["recognize_fields", "recognize_forms"], "api.recognition"),
        **dict.fromkeys(["calibrate", "evaluate", "train"], "api.labelled"),
    },
)
