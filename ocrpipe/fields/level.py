"""Fields, as `tasks` meets them."""

from ocrpipe.characters.level import no_network_in
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.readers import field_reader
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.level import Level, Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule


class FieldLevel(Level):
    """Each image holds a line of characters. Each part is imported only when it is used."""

    def reader(self, model: Model, rule: Rule | None = None, top: int = 1) -> FieldReader:
        return field_reader(model, rule, self.options.with_top(top))

    def train(
        self, dataset: Dataset, pipeline: Pipeline, rule: Rule | None, start: Model | None
    ) -> Outcome:
        from ocrpipe.fields.training import train_fields

        if start is not None and not (start.network or start.lines):
            raise no_network_in(start)
        return train_fields(dataset, pipeline.with_rule(rule), self.options, start)

    def calibrate(self, model: Model, dataset: Dataset, rule: Rule | None) -> Outcome:
        from ocrpipe.fields.calibration import calibrate_fields

        return calibrate_fields(model, dataset, rule, self.options)
