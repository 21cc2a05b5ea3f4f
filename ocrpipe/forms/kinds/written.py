"""The keys that cells and free lines share."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ocrpipe.errors import OcrpipeError, suggest
from ocrpipe.fields.reader import rules_for_writing
from ocrpipe.forms.blank import Blank
from ocrpipe.forms.kinds.base import Models, Piece, Region, RegionCutter
from ocrpipe.forms.kinds.slots import as_allowed
from ocrpipe.forms.registration.geometry import Box, Sheet, Warp
from ocrpipe.forms.registration.placing import covered, is_in_view
from ocrpipe.forms.strokes import CellStencil
from ocrpipe.forms.template.entry import MOST_SLOTS, TYPE_KEYS, FieldEntry, beside, type_in
from ocrpipe.forms.unexplained.harm import EMPTY, FILLED
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import bare
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions, valid_answers
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.runtime.arrays import Doubles

GUESSES = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class WrittenRegion(Region):
    """A field of characters, with the options of `recognize --field` as its keys."""

    keys: ClassVar[tuple[str, ...]] = (
        "model",
        "length",
        "allow",
        "pattern",
        "values",
        "punctuation",
        "spaces",
        "cells",
        "empty",
        "sum_of",
        *TYPE_KEYS,
    )
    uses_model: ClassVar = True
    family: ClassVar = "writing"

    @classmethod
    def misplaced_in(cls, other: type[Region]) -> str:
        return f"is for written fields, not for {other.kind}"

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        cells, rules, model = entry.count("cells", MOST_SLOTS), rules_in(entry), entry.text("model")
        if cells and rules.length and rules.length > cells:
            entry.fail("length", f"{rules.length} characters do not fit in {cells} cells")
        if model and model not in shipped_models():
            if not os.path.isfile(file := beside(entry.path, model)):
                hint = suggest(model, shipped_models())
                entry.fail("model", f"'{model}' is neither a file nor a built-in model. {hint}")
            model = file
        return {"model": model, "rules": rules}

    def claims_of(self, label: str) -> tuple[str, ...]:
        """A stroke may take the characters that it touches out of a field, which looks empty."""
        return (FILLED,) if label else (EMPTY, FILLED)

    def typing_rules(self, writing: Model) -> FieldRules:
        return rules_for_writing(writing, self.rules)

    def check_values(self, writing: Model) -> None:
        """A value that is never read would be taken for another one on the list."""
        alphabet = {*(self.typing_rules(writing).alphabet or ""), " "}
        for value in self.rules.values or ():
            if foreign := [each for each in value if each not in alphabet]:
                raise OcrpipeError(
                    f"the model {writing.name} cannot write the '{foreign[0]}' of the value"
                    f" '{value}' here; name another 'model', or change 'values' or 'allow'"
                )

    def has_room_for(self, label: str) -> bool:
        allowed = as_allowed(label, replace(self.rules, length=None)) is not None
        return allowed and self.rules.length in (None, self._length_of(label))

    def _length_of(self, label: str) -> int:
        """Spaces do not count, and neither does punctuation where the label keeps it."""
        return len(bare(label) if self.rules.keeps_punctuation else label.replace(" ", ""))

    def options_with(self, models: Models) -> RecognitionOptions:
        """Its own rules and the run's engine, for its ink on white paper."""
        run = models.options
        return replace(
            self.rules, top=GUESSES, ink="dark", engine=run.engine, engine_below=run.engine_below
        )


class WritingCutter(RegionCutter):
    """Cuts each slot as its ink on white paper without the form's print, or None if it has none.

    `parts` are where something that lies on the field is looked for.
    """

    def __init__(self, region: WrittenRegion, blank: Blank, parts: list[Box]) -> None:
        self._region, self._blank, self._parts = region, blank, parts
        self._stencil = CellStencil(blank, region.box.split(region.slots))

    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        region = self._region
        is_shown = is_in_view(page, warp, region.box, region.unit)
        if not is_shown or covered(self._blank, page, warp, self._parts).any():
            return {}
        crops = self._stencil.crops(*self._stencil.ink(page, warp))
        return {region.names[0]: Piece(warp(region.box.corners), crops)}

    def outlines(self, name: str) -> list[Doubles]:
        return [cell.corners for cell in self._region.box.split(self._region.slots)]


def rules_in(entry: FieldEntry) -> RecognitionOptions:
    """What the entry says about the field's valid answers."""
    pattern, listed = entry.text("pattern"), entry.texts("values")
    try:
        re.compile(pattern or "")
    except (re.error, OverflowError, RecursionError) as error:
        entry.fail("pattern", f"not a regular expression: {error}")
    try:
        values = valid_answers(beside(entry.path, listed) if isinstance(listed, str) else listed)
    except OcrpipeError as error:
        entry.fail("values", str(error))
    return RecognitionOptions(
        field=True,
        length=entry.count("length"),
        pattern=pattern or (None if values else type_in(entry).pattern),
        allow=entry.texts("allow"),
        values=values,
        spaces=entry.flag("spaces"),
        punctuation=entry.flag("punctuation"),
    )
