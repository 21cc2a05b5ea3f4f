"""Forms, as `tasks` meets them."""

import os
from collections.abc import Iterator, Mapping, Sequence

from ocrpipe.errors import DataError, OcrpipeError
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import Document
from ocrpipe.pipeline.level import Data, LabelledCrop, Level, Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule

_OF_A_RUN = ("form", "engine", "engine_below")


class FormLevel(Level):
    """Each image is a page of a form. The code for learning is imported only when it is used."""

    unit = "page"
    placeholders = "PAGES", "TRUTH.csv"

    def __init__(self, options: RecognitionOptions) -> None:
        super().__init__(options)
        assert options.form is not None
        for option, default in vars(RecognitionOptions()).items():
            if getattr(options, option) != default and option not in _OF_A_RUN:
                raise OcrpipeError(
                    f"'{option}' does not go with a form; its template says how each field is read"
                )
        self.cutter = Cutter(load_template(options.form))

    def load(self, data: Data) -> Dataset:
        from ocrpipe.forms.truth import load_truth, with_documents

        if isinstance(data, Dataset) and all(isinstance(each, dict) for each in data.labels):
            return data  # a job's decisions
        tables = data if isinstance(data, list | tuple) else [data]
        paths = [table for table in tables if isinstance(table, str | os.PathLike)]
        if len(paths) < len(tables):
            raise DataError(
                "with a form, the data are the paths of tables of pages and true values"
            )
        truth = load_truth(self.cutter.template, *paths)
        return with_documents(truth, self.cutter) if len(self.cutter.pages) > 1 else truth

    def dataset_of(
        self,
        rows: Mapping[int, Sequence[ImageSource]],
        truths: Sequence[Mapping[str, str]],
        name: str,
    ) -> Dataset:
        """The fields of a row count as one writer's."""
        documents = [Document(tuple(pages)) for pages in rows.values()]
        return Dataset(documents, list(truths), [f"{name} {number}" for number in rows], name)

    def crops_of(self, reader: Reader, dataset: Dataset) -> Iterator[LabelledCrop]:
        from ocrpipe.forms.learning import training_data_of

        assert isinstance(reader, FormReader)
        data = training_data_of(self.cutter, reader.contents, dataset)
        for crops, is_line in ((data.cells, False), (data.lines, True)):
            for image, label in zip(crops.images, crops.labels, strict=True):
                yield LabelledCrop(image, label, is_line)

    def describe_data(self, outcome: Outcome) -> str:
        return f"{outcome.count:,} {self.unit}s"

    def reader(self, model: Model, rule: Rule | None = None, top: int = 1) -> FormReader:
        return FormReader(self.cutter, model, rule, self.options)

    def train(
        self, dataset: Dataset, pipeline: Pipeline, rule: Rule | None, start: Model | None
    ) -> Outcome:
        from ocrpipe.forms.learning import train_form

        start = start or load_model("digits")
        return train_form(self.cutter, start, dataset, pipeline, rule, self.options)

    def calibrate(self, model: Model, dataset: Dataset, rule: Rule | None) -> Outcome:
        from ocrpipe.forms.learning import calibrate_form

        return calibrate_form(self.cutter, model, dataset, rule, self.options)
