"""Labelled data, from folders, tables and archives."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.io.datasets.dataset import Dataset
    from ocrpipe.io.datasets.loading import load_dataset

__all__ = ["Dataset", "load_dataset"]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, submod_attrs={"dataset": ["Dataset"], "loading": ["load_dataset"]}
)
