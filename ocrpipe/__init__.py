"""Read images of characters: train on any alphabet, and know which answers to trust."""

from typing import TYPE_CHECKING

import lazy_loader

from ocrpipe.errors import OcrpipeError, OcrpipeWarning

if TYPE_CHECKING:
    from ocrpipe.api.estimator import PipelineClassifier
    from ocrpipe.api.experiments import compare
    from ocrpipe.api.job import Job
    from ocrpipe.api.labelled import calibrate, evaluate, train
    from ocrpipe.api.recognition import recognize_fields, recognize_forms
    from ocrpipe.api.recognizer import Recognizer, load
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.results import FieldResult, PageResult, Result

__version__ = "0.1.0"
__all__ = [
    "Dataset",
    "FieldResult",
    "Job",
    "OcrpipeError",
    "OcrpipeWarning",
    "PageResult",
    "PipelineClassifier",
    "Recognizer",
    "Result",
    "calibrate",
    "compare",
    "evaluate",
    "load",
    "recognize_fields",
    "recognize_forms",
    "train",
]
# Each name is imported on first use, so that a run pays only for what it needs.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "api.estimator": ["PipelineClassifier"],
        "api.experiments": ["compare"],
        "api.job": ["Job"],
        "api.labelled": ["calibrate", "evaluate", "train"],
        "api.recognition": ["recognize_fields", "recognize_forms"],
        "api.recognizer": ["Recognizer", "load"],
        "io.datasets": ["Dataset"],
        "results": ["FieldResult", "PageResult", "Result"],
    },
)
