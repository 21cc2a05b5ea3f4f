"""Read images of characters: train on any alphabet, and know which answers to trust."""

from typing import TYPE_CHECKING

from ocrpipe.errors import OcrpipeError, OcrpipeWarning
from ocrpipe.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.api import calibrate, evaluate, load, recognize_fields, recognize_forms, train
    from ocrpipe.forms.results import FieldResult, PageResult
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.pipeline.recognizer import Recognizer
    from ocrpipe.results import Result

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
        "FieldResult": "forms.results",
        "PageResult": "forms.results",
        "Recognizer": "pipeline.recognizer",
        "Result": "results",
        "calibrate": "api",
        "evaluate": "api",
        "load": "api",
        "recognize_fields": "api",
        "recognize_forms": "api",
        "train": "api",
    },
)
