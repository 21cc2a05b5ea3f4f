"""Reading each image as one character."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.characters.image_reader import ImageReader
from ocrpipe.labels.allowed import allowed_labels, subset_labels
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import are_strings_of, normal_label
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.reject.calibration import ALL_LABELS, Conditions
from ocrpipe.reject.confidence import margins
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import UNNAMED, Answer, Guess, Row
from ocrpipe.runtime.arrays import Picture


class CharacterReader(ImageReader):
    """Reads each image as one character. Without a `rule`, the model's own holds."""

    reads_strings: ClassVar[bool] = False

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        allow = allowed_labels(model.labels, options.allow)
        subset = subset_labels(model.labels, model.pipeline.branch.classifier, options.subset)
        limited = subset is not None or not (allow is None or allow.all())
        now = Conditions(constraints="some labels allowed" if limited else ALL_LABELS)
        threshold = model.calibration.threshold(model.pipeline.rule.overridden_by(rule), now)
        super().__init__(model, options, model.calibration, threshold)
        possible = [int(mask.sum()) for mask in (allow, subset) if mask is not None]
        self.top = min(options.top, len(model.labels), *possible)
        self._predictor = Predictor(model, allow, subset, options.ink)

    def compare(self, row: Row, truth: str) -> list[Comparison]:
        truth, answer = normal_label(truth), row.answers[UNNAMED]
        return [Comparison(UNNAMED, truth, answer, answer.label == truth, is_string=False)]

    @property
    def alphabet(self) -> set[str]:
        return set(self.model.labels)

    def hints(self, comparisons: Sequence[Comparison]) -> Iterator[str]:
        labels = self.alphabet
        unknown = [each.truth for each in comparisons if not (each.right or each.truth in labels)]
        if 2 * len(unknown) > len(comparisons) and are_strings_of(unknown, labels):
            yield "The labels are strings of the model's characters: add --field."

    def typing_rules(self) -> list[FieldRules]:
        """There are none: a character that the model lacks may be what it should learn next."""
        return [FieldRules()]

    def read_pictures(self, pictures: Pictures) -> list[Answer]:
        evidence, threshold = self._predictor.predict(pictures), self.threshold
        best = evidence.probabilities.argmax(axis=1)
        confidence = evidence.probabilities[np.arange(len(best)), best]
        margin = margins(evidence.logits) if threshold.min_margin else np.ones_like(confidence)
        labels = [self.model.labels[number] for number in best.tolist()]
        answers = list(map(Answer, labels, confidence.tolist()))
        if self.top > 1:
            self._add_runners_up(answers, evidence)
        for at in np.flatnonzero(~threshold.accepts(confidence, evidence.novelty, margin)):
            answers[at].reason = threshold.reason(confidence[at], evidence.novelty[at], margin[at])
        if not threshold.ignores_novelty:
            for at in np.flatnonzero(evidence.several):
                answers[at] = Answer(labels[at], 0.0, "unfamiliar", several=True)
        for at in np.flatnonzero(evidence.is_blank()):
            answers[at] = Answer("", 0.0, "blank")
        return answers

    def _add_runners_up(self, answers: list[Answer], evidence: Evidence) -> None:
        ranked = np.argsort(-evidence.probabilities, axis=1, kind="stable")[:, 1 : self.top]
        probabilities = np.take_along_axis(evidence.probabilities, ranked, axis=1).tolist()
        for answer, numbers, row in zip(answers, ranked.tolist(), probabilities, strict=True):
            answer.alternatives = tuple(map(Guess, (self.model.labels[n] for n in numbers), row))

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        from ocrpipe.characters import panels

        return panels.stage_panels(self.model, picture, self.options.ink)

    def model_panels(self) -> list[Panel]:
        from ocrpipe.characters import panels

        return panels.model_panels(self.model)

    def route_of(self, picture: Picture) -> str:
        from ocrpipe.characters import panels

        return panels.route(self.model, picture, self.options.ink)
