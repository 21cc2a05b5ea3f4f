"""What a template says: the blank page, and the fields on it."""

from dataclasses import dataclass, field
from typing import Literal

from ocrpipe.arrays import Picture
from ocrpipe.forms.geometry import Box
from ocrpipe.io.labels import unspaced
from ocrpipe.pipeline.options import Reading

PAGE_COLUMNS = ("path", "page", "status", "reason", "check")
REVIEW_COLUMNS = ("reviewed", "working_folder")
SEVERAL = "|"


@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """One entry of a template: a box that holds a field, or with a range of names several.

    A slot is a cell, or the row or column of marks that makes one choice. `where` is the entry's
    file and line.
    """

    names: tuple[str, ...]
    where: str
    box: Box
    kind: Literal["line", "cells", "marks"]
    slots: int = 1
    options: tuple[str, ...] = ()
    by_rows: bool = False
    model: str | None = None
    reading: Reading = field(default_factory=Reading)
    empty: str | None = None
    several: bool = False
    required: bool = False
    same_as: tuple[str, ...] = ()

    @property
    def grid(self) -> tuple[int, int]:
        """Columns and rows."""
        across = len(self.options) or 1
        return (across, self.slots) if self.by_rows else (self.slots, across)

    def slots_of(self, name: str) -> slice:
        at = self.names.index(name)
        return slice(0, self.slots) if len(self.names) == 1 else slice(at, at + 1)

    def box_of(self, name: str) -> Box:
        count = len(self.names)
        parts = self.box.split(rows=count) if self.by_rows else self.box.split(columns=count)
        return parts[self.names.index(name)]


@dataclass(frozen=True, eq=False)
class Template:
    name: str
    path: str
    page: Picture
    regions: tuple[Region, ...]
    region_of: dict[str, Region] = field(init=False)
    witnesses: dict[str, list[str]] = field(init=False)
    """For each value on the form, the fields that state it: its own, then those `same_as` it."""

    def __post_init__(self) -> None:
        region_of = {name: region for region in self.regions for name in region.names}
        witnesses = {name: [name] for name, region in region_of.items() if not region.same_as}
        for region in self.regions:
            for name, named in zip(region.names, region.same_as, strict=False):
                witnesses[named].append(name)
        object.__setattr__(self, "region_of", region_of)
        object.__setattr__(self, "witnesses", witnesses)

    @property
    def names(self) -> list[str]:
        return list(self.region_of)

    def value_of(self, name: str) -> str:
        """The field into which this one's evidence goes."""
        region = self.region_of[name]
        return region.same_as[region.names.index(name)] if region.same_as else name

    def agree(self, name: str, label: str, truth: str) -> bool:
        """A line that is read without its punctuation is not wrong for lacking it."""
        region = self.region_of[name]
        if region.kind == "line" and not region.reading.keeps_punctuation and label != truth:
            return bool(label) and label == "".join(filter(str.isalnum, truth))
        return label == truth or (region.kind == "line" and unspaced(label) == unspaced(truth))
