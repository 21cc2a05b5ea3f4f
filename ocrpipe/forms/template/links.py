"""Checking what ties a template's fields together: their names, `same_as` and `sum_of`."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ocrpipe.errors import suggest
from ocrpipe.forms.kinds.base import Region
from ocrpipe.forms.kinds.table import RuledTable
from ocrpipe.forms.sums import Sum
from ocrpipe.forms.template.entry import FieldEntry, field_names
from ocrpipe.io.results.page_table import PAGE_COLUMNS
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.labels.types import Date, Number


class Links:
    """`regions` are those given, each with its `same_as`. `entries` go by the same keys."""

    def __init__(self, entries: Mapping[str, FieldEntry], regions: Mapping[str, Region]) -> None:
        self._entries, self._owner = entries, _owners(entries, regions)
        self._tables = {key: each for key, each in regions.items() if isinstance(each, RuledTable)}
        self.regions = [
            replace(each, same_as=self._same_as(key, each)) for key, each in regions.items()
        ]
        self._value = {
            a: b for each in self.regions for a, b in zip(each.names, each.same_as, strict=False)
        }
        self._keyed = dict(zip(regions, self.regions, strict=True))

    def sums(self) -> tuple[Sum, ...]:
        """Between the values that the fields state."""
        found: dict[Sum, FieldEntry] = {}
        for key, region in self._keyed.items():
            entry = self._entries[key]
            for total, terms in self._added(entry, region):
                if not all(self._owner[name].holds_numbers for name in (total, *terms)):
                    entry.fail("sum_of", "only numbers can be added up")
                values = tuple(self._value.get(name, name) for name in terms)
                if len(set(values)) < len(values):
                    entry.fail("sum_of", "it adds one value twice")
                found[Sum(self._value.get(total, total), values)] = entry
        order: TopologicalSorter[str] = TopologicalSorter()
        for each in found:
            order.add(each.total, *each.terms)
        try:
            order.prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            entry = next(entry for each, entry in found.items() if each.total == circle[0])
            entry.fail("sum_of", f"these sums go in a circle: {', '.join(circle)}")
        return tuple(found)

    def _same_as(self, key: str, region: Region) -> tuple[str, ...]:
        entry = self._entries[key]
        if not (written := entry.text("same_as")):
            return ()
        names, other = self._named(entry, "same_as", written, region), self._tables.get(written)
        if other and isinstance(region, RuledTable) and other.shape != region.shape:
            entry.fail("same_as", f"'{written}' has {_size(other)}, and this table {_size(region)}")
        if len(names) != len(region.names):
            entry.fail("same_as", "'same_as' must name as many fields as this entry has")
        for name in names:
            if "same_as" in self._entry_of(name).given:
                entry.fail("same_as", f"'{name}' has a 'same_as' itself; name one without")
            if {type(each.type) for each in (region, self._owner[name])} >= {Date, Number}:
                entry.fail("same_as", "a number cannot be the same as a date")
        return names

    def _added(self, entry: FieldEntry, region: Region) -> list[tuple[str, list[str]]]:
        if (written := entry.texts("sum_of")) is None:
            return []
        parts = [written] if isinstance(written, str) else written
        if not parts:
            entry.fail("sum_of", "name a field or a table, or a list of them")
        named = [self._named(entry, "sum_of", part, region) for part in parts]
        if len(region.names) == 1:
            return [(region.names[0], [name for names in named for name in names])]
        if not isinstance(region, RuledTable) or 1 not in region.shape:
            entry.fail("sum_of", "a sum is a plain field, or a table of one row or of one column")
        axis, terms = region.shape.index(1), []
        for part, names in zip(parts, named, strict=True):
            table = self._tables.get(part)
            if not table or table.shape[1 - axis] != len(region.names):
                needed = f"a table of {len(region.names)} {('columns', 'rows')[axis]}"
                entry.fail(
                    "sum_of",
                    f"'{part}' must be {needed}" + (f", and has {_size(table)}" if table else ""),
                )
            terms.append(np.moveaxis(np.reshape(names, table.shape), axis, 1))
        return list(zip(region.names, np.hstack(terms).tolist(), strict=True))

    def _named(self, entry: FieldEntry, key: str, written: str, own: Region) -> tuple[str, ...]:
        table = self._tables.get(written)
        names = table.names if table else field_names(written, entry.given[key])
        for name in names:
            if name not in self._owner or name in own.names:
                others = (self._owner.keys() | self._tables.keys()) - {*own.names, written}
                entry.fail(
                    key,
                    f"no other field is '{written if table else name}'. {suggest(name, others)}",
                )
        return names

    def _entry_of(self, name: str) -> FieldEntry:
        return self._entries[self._owner[name].key]


def _owners(entries: Mapping[str, FieldEntry], regions: Mapping[str, Region]) -> dict[str, Region]:
    owners: dict[str, Region] = {}
    for key, region in regions.items():
        for name in region.names:
            if name.lower() in (*PAGE_COLUMNS, *REVIEW_COLUMNS):
                entries[key].node.fail(
                    f"the table of results has its own column '{name}'; pick another name"
                )
            if name in owners:
                entries[key].node.fail(f"the field '{name}' is given twice")
            owners[name] = region
    return owners


def _size(table: RuledTable) -> str:
    return "{} by {} cells".format(*table.shape)
