"""What a person may type into a field. A page without a server has `review_rules.js` instead."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from ocrpipe.labels.alphabet import PUNCTUATION, SEVERAL
from ocrpipe.labels.pattern import pattern_of
from ocrpipe.labels.spelling import normal_label, unspaced
from ocrpipe.labels.types import TEXT, Date, Number, ValueType


@dataclass(frozen=True)
class FieldRules:
    """One value's rules, as plain data that a job and a page can hold.

    Attributes
    ----------
    name : that of its answer in a row.
    repeats : the fields that are `same_as` it.
    choices : its options, if it is one choice. `columns` is how many such choices spell it.
    alphabet : its characters; None if it takes any.
    terms : the values that it is the sum of. `other_terms` has those of any further sums.
    most, pads : its number of cells, and whether a shorter number gets leading zeros.
    lowest, highest : the limits of a number or a date, as labels.
    unique : no two rows may share its value.
    """

    name: str = ""
    repeats: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    columns: int = 1
    several: bool = False
    alphabet: str | None = None
    spaces: bool = True
    length: int | None = None
    most: int | None = None
    pads: bool = False
    pattern: str | None = None
    values: tuple[str, ...] | None = None
    type: str = TEXT.name
    decimals: int | None = None
    order: str = ""
    lowest: str | None = None
    highest: str | None = None
    required: bool = False
    unique: bool = False
    terms: tuple[str, ...] = ()
    other_terms: tuple[tuple[str, ...], ...] = ()

    @property
    def sums(self) -> tuple[tuple[str, ...], ...]:
        """The terms of each sum that it is the total of."""
        return (self.terms, *self.other_terms) if self.terms else ()

    @property
    def may_be_empty(self) -> bool:
        """Whether an empty label is an answer, as in a form's field.

        For a whole image, whose answer has no name, it says that there is no answer.
        """
        return bool(self.name)

    @cached_property
    def value_type(self) -> ValueType:
        """Its `type`."""
        types = {Number.name: Number(self.decimals), Date.name: Date(self.order)}
        if self.type not in types:
            return TEXT
        return replace(types[self.type], lowest=self.lowest, highest=self.highest)

    def label_for(self, text: str) -> str:
        """The label for what was typed. `ValueError` says which rule it breaks."""
        if not (text := normal_label(text).strip()):
            if self.required:
                raise ValueError("it must be filled in")
            return ""
        if self.choices and self.columns == 1 and self.value_type is TEXT:
            return self._chosen(text)
        label = self._spelled(text) if self.value_type is TEXT else self.value_type.typed(text)
        if label is None:
            raise ValueError(f"expected {self.value_type.description}")
        if limit := self.value_type.limit_broken_by(label):
            raise ValueError(limit)
        if self.values is not None and (label := self._listed.get(unspaced(label))) is None:
            raise ValueError("it is not among the valid answers")
        if self.pattern is None or self.value_type is not TEXT:
            return label
        if (matching := pattern_of(self.pattern).spelled(label)) is None:
            raise ValueError(f"it does not match {self.pattern}")
        return matching

    @cached_property
    def _listed(self) -> dict[str, str]:
        labels = (self.value_type.typed(value) or value for value in self.values or ())
        return {unspaced(label): label for label in labels}

    def _chosen(self, text: str) -> str:
        by_lower_case = {option.lower(): option for option in self.choices}
        parts = [
            part if part in self.choices else by_lower_case.get(part.lower())
            for part in map(str.strip, text.split(SEVERAL))
        ]
        if None in parts:
            raise ValueError(f"the options are {', '.join(self.choices)}")
        if len(set(parts)) > 1 and not self.several:
            raise ValueError("only one option may be marked")
        return SEVERAL.join(option for option in self.choices if option in parts)

    def _spelled(self, text: str) -> str:
        if self.alphabet is not None:
            text = " ".join(text.split()) if self.spaces else unspaced(text)
            known = {*self.alphabet, " "}
            text = "".join(
                each if each in known or each.swapcase() not in known else each.swapcase()
                for each in text
            )
            if foreign := [each for each in text if each not in known]:
                raise ValueError(f"'{foreign[0]}' is not among its characters")
        if self.pads and re.fullmatch("[0-9]+", text):
            text = text.zfill(self.most or 0)
        counted = [each for each in text if self.alphabet is None or each not in PUNCTUATION + " "]
        if self.length not in (None, len(counted)):
            raise ValueError(f"it must have {self.length} characters, not {len(counted)}")
        if self.most is not None and len(counted) > self.most:
            raise ValueError(f"it has room for {self.most} characters, not {len(counted)}")
        return text
