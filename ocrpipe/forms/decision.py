"""From what the pages of a document say to its row: each answer, accepted or rejected."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ocrpipe.forms.contents import Contents
from ocrpipe.forms.page import Bounds, FormPage
from ocrpipe.forms.template.layout import Template
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.fusion import Posterior
from ocrpipe.reject.rules import DEFAULT_RULE, Threshold
from ocrpipe.rows import DUPLICATE, Answer, DocumentPage, Guess, Row

_WORTH_OFFERING = 0.001  # the probability of a runner-up


@dataclass(frozen=True)
class Decider:
    """Each value of the form has its threshold, and its calibration if the model knows it."""

    template: Template
    contents: Contents
    calibrations: Mapping[str, Calibration]
    thresholds: Mapping[str, Threshold]

    def row_of(self, pages: Sequence[FormPage]) -> Row:
        """The row of the document that these pages are, or are a part of."""
        first, size = pages[0], len(self.template.pages)
        if error := next((each.error for each in pages if each.error), ""):
            return Row.unreadable(first.path, first.page, error)
        found = {each.number: each for each in pages if each.number is not None}
        lack = ""
        if not found:
            lack = "unfamiliar"
        elif len(found) < size:
            lack = "incomplete"
        answers = {
            name: Answer("", 0.0, "unplaced" if region.page in found else lack)
            for name, region in self.template.region_of.items()
        }
        answers |= self._placed_answers(pages)

        reasons = {each.reason for each in answers.values()} - {""}
        row = Row(first.path, first.page, answers, lack, flag=lack)
        if reasons and not lack:
            row.reason = "unplaced" if "unplaced" in reasons else "ambiguous"
        if reasons <= {"blank"} and not (lack or any(each.label for each in answers.values())):
            row.flag = "unfilled"
        if size > 1:
            row.pages = tuple(
                DocumentPage(page.path, page.page, number + 1)
                for number, page in sorted(found.items())
            )
        return row

    def reject_duplicates(self, rows: Sequence[Row]) -> None:
        """Every row that shares a `unique` value, the first one too."""
        for name in self.template.unique:
            stated = [row for row in rows if row.answers and row.answers[name].label]
            counts = Counter(row.answers[name].label for row in stated)
            for row in stated:
                if counts[(answer := row.answers[name]).label] > 1:
                    answer.reason, row.reason = answer.reason or DUPLICATE, row.reason or DUPLICATE

    def _placed_answers(self, pages: Sequence[FormPage]) -> dict[str, Answer]:
        own = {name: each for page in pages for name, each in page.posteriors.items()}
        boxes = {name: box for page in pages for name, box in page.boxes.items()}
        answers = {}
        for name, posterior in self.contents.values(own).items():
            answers[name] = value = self._value(name, posterior, boxes[name])
            sources = self.template.sources[name]
            if len(sources) > 1:
                value.sides = tuple((each, own[each].label) for each in sources if each in own)
            for other in sources[1:]:
                if other in own:
                    answers[other] = self._repeated(other, own[other], value, boxes[other])
        return answers

    def _value(self, name: str, posterior: Posterior, box: Bounds) -> Answer:
        confidence, threshold = posterior.confidence, self.thresholds[name]
        if name in self.calibrations:
            confidence = self.calibrations[name].confidence(confidence)
        reason = objection(self.template, name, posterior)
        if threshold.ignores_novelty and reason not in ("blank", "person"):
            reason = ""
        alternatives = tuple(
            Guess(label, probability)
            for label, probability in posterior.probabilities.items()
            if probability >= _WORTH_OFFERING and label != posterior.label
        )
        reason = reason or threshold.reason(confidence, novelty=0.0)
        return Answer(posterior.label, confidence, reason, posterior.text, alternatives, box=box)

    def _repeated(self, name: str, own: Posterior, value: Answer, box: Bounds) -> Answer:
        """A field that is `same_as` another takes its status, and if that is accepted its value."""
        if not own.label:
            reason = "blank" if self.template.region_of[name].required else ""
            if reason or value.status == "accepted" or own.confidence >= DEFAULT_RULE.value:
                return Answer("", own.confidence, reason, box=box)
        told = value if value.status == "accepted" else own
        return Answer(told.label, told.confidence, value.reason, box=box)


def objection(template: Template, name: str, posterior: Posterior) -> str:
    """Why a value is rejected whatever its confidence; empty if nothing stands against it."""
    regions = [template.region_of[each] for each in template.sources[name]]
    own = next(filter(None, (region.objection(posterior) for region in regions)), "")
    if not posterior.label and regions[0].required:
        return own or "blank"
    if posterior.disputed:
        return "disagreement"
    return own or ("unfamiliar" if posterior.unfamiliar else "")
