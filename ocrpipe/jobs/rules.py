"""What a person may type into a field. `report/templates/review_rules.js` checks the same."""

import json
import re
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Self, cast

from ocrpipe.characters.reader import ImageReader
from ocrpipe.forms.kinds.marks import SEVERAL, Marks
from ocrpipe.forms.kinds.written import WrittenRegion
from ocrpipe.forms.reader import FormReader
from ocrpipe.jobs.file import with_tuples
from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.labels.pattern import pattern_of
from ocrpipe.labels.spelling import normal_label, unspaced
from ocrpipe.labels.types import TEXT, Date, Number, ValueType
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Reader

KEEP, LEAVE_OUT = "keep", "leave out"


@dataclass(frozen=True)
class FieldRules:
    """One value's rules, as plain data that a job and a page can hold.

    Attributes
    ----------
    repeats : the fields that are `same_as` it.
    choices : its options, if it is one choice. `columns` is how many such choices spell it.
    alphabet : its characters; None if it takes any.
    most, pads : its number of cells, and whether a shorter number gets leading zeros.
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
    required: bool = False
    terms: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The inverse of `to_json`."""
        return cls(**with_tuples(json.loads(text)))

    def to_json(self) -> str:
        """All its attributes."""
        return json.dumps(asdict(self))

    @cached_property
    def value_type(self) -> ValueType:
        """Its `type`."""
        return {Number.name: Number(self.decimals), Date.name: Date(self.order)}.get(
            self.type, TEXT
        )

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
        folded = {option.lower(): option for option in self.choices} | {
            each: each for each in self.choices
        }
        parts = [
            folded.get(part.strip()) or folded.get(part.strip().lower())
            for part in text.split(SEVERAL)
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
            raise ValueError(f"it has {self.length} characters, not {len(counted)}")
        if self.most is not None and len(counted) > self.most:
            raise ValueError(f"it has room for {self.most} characters, not {len(counted)}")
        return text


ROW = FieldRules(choices=(KEEP, LEAVE_OUT), required=True)
"""For the question whether a flagged page belongs in the table."""


def rules_of(reader: Reader) -> list[FieldRules]:
    """Of each value that `reader` gives. An image's only one has no name."""
    if isinstance(reader, FormReader):
        return [_of_field(reader, name) for name in reader.template.sources]
    reader = cast(ImageReader, reader)
    # A single character that the model lacks may be just what it should learn next.
    return [_written(reader.model, reader.options) if reader.reads_strings else FieldRules()]


def _of_field(reader: FormReader, name: str) -> FieldRules:
    template = reader.template
    region, kind = template.region_of[name], template.type_of(name)
    slots = region.slots // len(region.names)
    found = FieldRules(
        length=region.rules.length, pattern=region.rules.pattern, values=region.rules.values
    )
    if isinstance(region, WrittenRegion):
        found = replace(
            _written(reader.contents.model_of(region), region.rules),
            most=slots if region.kind == "cells" else None,
        )
    elif isinstance(region, Marks) and slots > 1:
        most = slots if max(map(len, region.options)) == 1 and not region.several else None
        alphabet = "".join(region.options) + SEVERAL * region.several
        found = FieldRules(
            choices=region.options,
            columns=slots,
            alphabet=alphabet,
            most=most,
            spaces=" " in alphabet,
        )
    elif region.choices:
        found = FieldRules(choices=region.choices, several=getattr(region, "several", False))
    return replace(
        found,
        name=name,
        repeats=tuple(template.sources[name][1:]),
        alphabet=found.alphabet and found.alphabet + (region.empty or ""),
        pads=region.empty == "0",
        type=kind.name,
        decimals=getattr(kind, "decimals", None),
        order=getattr(kind, "order", ""),
        required=region.required,
        terms=next((each.terms for each in template.sums if each.total == name), ()),
    )


def _written(model: Model, options: RecognitionOptions) -> FieldRules:
    allowed = allowed_labels(model.labels, options.allow)
    labels = [label for at, label in enumerate(model.labels) if allowed is None or allowed[at]]
    return FieldRules(
        alphabet="".join(labels) + PUNCTUATION * options.keeps_punctuation,
        spaces=options.spaces,
        length=options.length,
        pattern=options.pattern,
        values=options.values,
    )
