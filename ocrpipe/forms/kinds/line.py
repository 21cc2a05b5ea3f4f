"""A free line of writing, read whole."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.readers import field_reader
from ocrpipe.forms.blank import Blank
from ocrpipe.forms.kinds.base import Models, Piece, RegionCutter
from ocrpipe.forms.kinds.written import WritingCutter, WrittenRegion
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.strokes import doubt_of_blank
from ocrpipe.forms.template.entry import FieldEntry
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.labels.spelling import bare
from ocrpipe.reject.fusion import Posterior, ranked
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Bytes

_NIL = ("-", "--", "/", "\\", "./.")  # how people say that a field is empty
ONLY_UNFAMILIAR = Rule("min_confidence", 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class FreeLine(WrittenRegion):
    """The kind of an entry that says nothing else."""

    kind: ClassVar = "line"

    @classmethod
    def claims(cls, entry: FieldEntry) -> bool:
        return True

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        if "empty" in entry.given:
            entry.fail("empty", "'empty' stands in for single cells or columns; add 'cells'")
        return super().parse(entry, names, box)

    def cutter(self, blank: Blank) -> RegionCutter:
        # A thumb covers only part of a line, so it is looked for in squares.
        squares = self.box.split(columns=max(round(self.box.width / self.box.height), 1))
        return WritingCutter(self, blank, squares)

    def load(self, models: Models) -> FieldReader:
        self.check_values(models.writing)
        return field_reader(models.writing, ONLY_UNFAMILIAR, self.options_with(models))

    def read(self, piece: Piece, loaded: FieldReader) -> Posterior:
        return self.read_all([piece], loaded)[0]

    def read_all(self, pieces: Sequence[Piece], loaded: FieldReader) -> list[Posterior]:
        return read_lines([piece.slots[0] for piece in pieces], loaded)

    def learn(self, piece: Piece, loaded: Any, truth: TrueValue, data: FormTrainingData) -> None:
        written = self.as_written(truth.text, self.read(piece, loaded))
        if written and piece.slots[0] is not None:
            data.lines.add(piece.slots[0], written, truth.writer)

    def agrees(self, label: str, truth: str) -> bool:
        """A line that is read without its punctuation is not wrong for lacking it."""
        if self.rules.keeps_punctuation or label == truth:
            return self.rules.compared(label) == self.rules.compared(truth)
        words = " ".join(map(bare, truth.split()))
        return bool(label) and label == self.rules.compared(words)


def read_lines(crops: Sequence[Bytes | None], reader: FieldReader) -> list[Posterior]:
    """What each crop says; None is one without ink."""
    inked = [crop for crop in crops if crop is not None]
    decodings = map(reader.calibrated, reader.decode(inked) if inked else ())
    found = []
    for crop in crops:
        if crop is None:
            found.append(Posterior({"": 1.0}, text=""))
        elif (read := next(decodings)).guesses and not read.blank:
            probabilities = defaultdict(float, {"": read.empty * (1 - read.confidence)})
            for guess in read.guesses:
                probabilities[guess.label] += min(guess.confidence, read.confidence)
            likely = ranked(each for each in probabilities.items() if each[0] or each[1] > 1e-4)
            found.append(Posterior(likely, read.novelty > 1, text=read.text))
        elif read.text in _NIL:
            found.append(Posterior({"": 1.0}, text=""))
        else:
            empty = read.empty * read.blank * (1 - doubt_of_blank(crop))
            found.append(
                Posterior({"": empty}, not read.blank, text="" if read.blank else read.text)
            )
    return found
