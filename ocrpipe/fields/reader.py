"""What all readers of fields share: from a field's likeliest strings to its answer."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ocrpipe.characters.image_reader import ImageReader
from ocrpipe.errors import counted
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.hypotheses import Hypotheses
from ocrpipe.fields.thresholds import UNCALIBRATED, conditions_of, field_threshold
from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.labels.alphabet import MARKS, SPACE
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import bare, normal_label
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.pipeline.tally import Tally
from ocrpipe.reject.calibration import Calibration, Conditions
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import UNNAMED, Answer, Guess, Row


class FieldReader(ImageReader):
    """Reads each image as a string. Without a `rule`, the model's own holds."""

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        calibration, now = self._calibration_for(model, options)
        rule = model.pipeline.rule.overridden_by(rule)
        super().__init__(
            model, options, calibration, field_threshold(model, calibration, rule, now)
        )
        self._allow = allowed_labels(model.labels, options.allow)
        self.notes: list[str] = []

    def _calibration_for(
        self, model: Model, options: RecognitionOptions
    ) -> tuple[Calibration, Conditions]:
        """The calibration that applies to this reader, and the conditions that it reads under."""
        return model.field_calibration or UNCALIBRATED, conditions_of(model, options)

    @property
    def warnings(self) -> list[str]:
        return [*filter(None, self.notes), *super().warnings]

    @abstractmethod
    def decode(self, pictures: Pictures) -> list[Decoding]:
        """The likeliest strings in each picture."""

    def hypotheses(self, pictures: Pictures) -> list[Hypotheses]:
        """The same, in a form that can score another reader's labels too."""
        return list(map(Hypotheses, self.decode(pictures)))

    def calibrated(self, decoding: Decoding) -> Decoding:
        """With its guesses' probabilities corrected by the held-out answers."""
        if not decoding.guesses:
            return decoding
        labels, raw = zip(*((g.label, g.confidence) for g in decoding.guesses), strict=True)
        calibrated = self.calibration.probabilities(np.array([raw], np.float32))[0]
        return decoding._replace(guesses=list(map(Guess, labels, calibrated.tolist())))

    def read_pictures(self, pictures: Pictures) -> list[Answer]:
        return list(map(self._answer, self.decode(pictures)))

    def compare(self, row: Row, truth: str) -> list[Comparison]:
        answer = row.answers[UNNAMED]
        right = self.options.compared(answer.label) == self.options.compared(truth)
        return [Comparison(UNNAMED, normal_label(truth), answer, right, is_string=True)]

    @property
    def alphabet(self) -> set[str]:
        options, lines = self.options, self.model.lines
        signs = {*MARKS} if options.keeps_punctuation else set()
        if options.spaces:
            signs.add(SPACE)
        return set("".join(self.model.labels)) | signs.intersection(lines.labels if lines else ())

    def hints(self, comparisons: Sequence[Comparison]) -> Iterator[str]:
        wrong = [each for each in comparisons if not each.right]
        if count := sum(bare(each.truth) == bare(each.answer.label) != "" for each in wrong):
            yield (
                f"{count:,} of the {len(wrong):,} mistakes are in punctuation alone. Labels must"
                " have it if the model trained on it or --punctuation is given, and lack it"
                " otherwise."
            )

    def typing_rules(self) -> list[FieldRules]:
        return [rules_for_writing(self.model, self.options)]

    def cautions(self, tally: Tally) -> Iterator[str]:
        if count := tally.lost_marks:
            example = tally.examples["lost marks"].answers[UNNAMED]
            remedy = "The column 'text' keeps them all"
            if not self.options.keeps_punctuation:
                remedy += "; --punctuation puts points and signs in the label"
            yield (
                f"{counted(count, 'accepted field')} lost a sign, separator or unit: "
                f"{example.text} has the label {example.label}. {remedy}."
            )
        yield from super().cautions(tally)

    def _answer(self, decoding: Decoding) -> Answer:
        if decoding.blank or not decoding.guesses:
            return Answer("", 0.0, "blank" if decoding.blank else "unfamiliar", decoding.text)
        best, *others = self.calibrated(decoding).guesses
        return Answer(
            best.label,
            best.confidence,
            reason=self.threshold.reason(best.confidence, decoding.novelty),
            text=decoding.text,
            alternatives=tuple(others),
            characters=decoding.characters,
        )


def rules_for_writing(model: Model, options: RecognitionOptions) -> FieldRules:
    """What a person may type for a string that `model` reads under these options."""
    allowed = allowed_labels(model.labels, options.allow)
    alphabet = "".join(model.labels if allowed is None else np.compress(allowed, model.labels))
    return FieldRules(
        alphabet=alphabet + MARKS if options.keeps_punctuation else alphabet,
        spaces=options.spaces,
        length=options.length,
        pattern=options.pattern,
        values=options.values,
    )
