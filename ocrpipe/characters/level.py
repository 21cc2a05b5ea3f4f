"""Single characters, as `tasks` meets them."""

from dataclasses import replace

from ocrpipe.characters.reader import CharacterReader
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.level import Level, Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule


class CharacterLevel(Level):
    """Each image holds one character. The code for learning is imported only when it is used."""

    def reader(self, model: Model, rule: Rule | None = None, top: int = 1) -> CharacterReader:
        return CharacterReader(model, rule, self.options.with_top(top))

    def train(
        self, dataset: Dataset, pipeline: Pipeline, rule: Rule | None, start: Model | None
    ) -> Outcome:
        from ocrpipe.characters.training import train

        if start is None:
            return train(dataset, pipeline.with_rule(rule), self.options.ink)
        if not start.network:
            raise no_network_in(start)
        if not pipeline.has_network:
            raise OcrpipeError(
                f"cannot train from '{start.name}': the pipeline '{pipeline.name}' has no network"
            )
        outcome = train(dataset, pipeline.with_rule(rule), self.options.ink, start=start.network)
        return replace(outcome, model=_with_lines_of(start, outcome.model), start=start)

    def calibrate(self, model: Model, dataset: Dataset, rule: Rule | None) -> Outcome:
        from ocrpipe.characters.recalibration import calibrate

        if self.options.allow is not None:
            raise OcrpipeError("allowed labels apply only when calibrating on fields")
        return calibrate(model, dataset, rule, self.options.ink)


def no_network_in(start: Model) -> OcrpipeError:
    """The error for a model that training cannot begin from."""
    return OcrpipeError(
        f"cannot train from '{start.name}': it holds no network. The built-in models do, and "
        "those trained with the pipeline 'default' or 'photos' by this release"
    )


def _with_lines_of(start: Model, model: Model) -> Model:
    """The new model keeps the start's line network, if that reads all its labels."""
    if start.lines is None or not set(model.labels) <= set(start.lines.labels):
        return model
    return replace(
        model,
        lines=start.lines,
        field_calibration=start.field_calibration,
        engine_fit=start.engine_fit,
    )
