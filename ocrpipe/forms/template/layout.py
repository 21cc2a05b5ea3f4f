"""What a template says: the blank pages, and the fields on them."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from functools import cached_property

from ocrpipe.forms.kinds.base import Region
from ocrpipe.forms.sums import Sum
from ocrpipe.labels.types import TEXT, ValueType
from ocrpipe.runtime.arrays import Picture


@dataclass(frozen=True, eq=False)
class Template:
    """A checked template; `path` is its file, and `pages` the pictures of the form.

    `filled` says whether those are written on; it is None if the file does not say.
    """

    name: str
    path: str
    pages: tuple[Picture, ...]
    regions: tuple[Region, ...]
    filled: bool | None = None
    sums: tuple[Sum, ...] = ()
    region_of: dict[str, Region] = field(init=False)
    sources: dict[str, list[str]] = field(init=False)
    """For each value on the form, the fields that state it: its own, then those `same_as` it."""

    def __post_init__(self) -> None:
        region_of = {name: region for region in self.regions for name in region.names}
        sources = {name: [name] for name, region in region_of.items() if not region.same_as}
        for region in self.regions:
            for name, named in zip(region.names, region.same_as, strict=False):
                sources[named].append(name)
        object.__setattr__(self, "region_of", region_of)
        object.__setattr__(self, "sources", sources)

    @property
    def names(self) -> list[str]:
        """Of all fields, in the template's order."""
        return list(self.region_of)

    @cached_property
    def summed(self) -> set[str]:
        """The values that are part of a sum."""
        return {name for each in self.sums for name in (each.total, *each.terms)}

    @cached_property
    def unique(self) -> set[str]:
        """The values that no two rows may share."""
        return {self.value_of(name) for name, region in self.region_of.items() if region.unique}

    def identity(self) -> list[object]:
        """All that decides what is read on a page.

        Comments, and what only rejects, are not in it.
        """
        pages = [(page.shape, hashlib.sha256(page.tobytes()).hexdigest()) for page in self.pages]
        regions = [
            replace(each, where="", key="", required=False, unique=False, same_as=(), model=None)
            for each in self.regions
        ]
        named = [each.model and os.path.basename(each.model) for each in self.regions]
        return [
            self.name,
            pages,
            self.filled,
            regions,
            named,
            list(map(self.type_of, self.region_of)),
        ]

    def value_of(self, name: str) -> str:
        """The field into which this one's evidence goes."""
        region = self.region_of[name]
        return region.same_as[region.names.index(name)] if region.same_as else name

    def type_of(self, name: str) -> ValueType:
        """Fields that state one value share the first type that any of them has."""
        types = (self.region_of[each].type for each in (name, *self.sources[self.value_of(name)]))
        return next((each for each in types if each is not TEXT), TEXT)

    def label_for(self, name: str, text: str) -> str:
        """A field's label for what a person typed. `ValueError` says why it cannot be one."""
        region, kind = self.region_of[name], self.type_of(name)
        if kind is not TEXT and text:
            if (label := kind.typed(text)) is None:
                raise ValueError(f"expected {kind.description}")
            return label
        if fault := region.fault_in(text):
            raise ValueError(fault)
        return region.spelled(text)
