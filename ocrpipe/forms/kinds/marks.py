"""Tick boxes and bubbles: a grid with a choice in each row or column, or options anywhere."""

import builtins
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from ocrpipe.errors import suggest
from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.kinds.base import Models, Piece, Region, RegionCutter
from ocrpipe.forms.kinds.slots import BEAM, NEGLIGIBLE, NOTHING, SlottedRegion, joined
from ocrpipe.forms.marks.erasing import erase_marks
from ocrpipe.forms.marks.grid import Grid, find_marks, find_option
from ocrpipe.forms.marks.network import (
    DOUBTFUL,
    Mark,
    MarkNetwork,
    Places,
    built_in_marks,
    in_one_hand,
)
from ocrpipe.forms.marks.tuning import TrueMark, tuned_network
from ocrpipe.forms.marks.windows import MIDDLE, MarkWindows
from ocrpipe.forms.registration.geometry import Box, Sheet, Warp
from ocrpipe.forms.template.entry import MOST_SLOTS, TYPE_KEYS, FieldEntry
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.forms.unexplained.harm import EMPTY, FILLED, Measure
from ocrpipe.labels.alphabet import SEVERAL
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import normal_label
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.fusion import Posterior, Probabilities, ranked
from ocrpipe.runtime.arrays import Doubles, Floats
from ocrpipe.step import State

_MOST_MARKS = 1200
_FEWEST_TO_TUNE_ON = 20
_RUBBED_OUT = 0.4  # of the darkness of the other fills
_SEVERAL_PRIOR = 0.3  # of each further mark where one is asked for; set by judgement
# Erasing and cutting both ask for the outlines, mostly on the same page.
_grids: WeakKeyDictionary[Sheet, dict["Marks", Grid]] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True, eq=False)
class Marks(SlottedRegion):
    """The kind of an entry with `options`. `places` are their boxes, if each has its own."""

    kind: ClassVar = "marks"
    keys: ClassVar = ("options", "rows", "columns", "several", "empty", "sum_of", *TYPE_KEYS)
    takes_ranges: ClassVar = True
    family: ClassVar = "marks"

    by_rows: bool = False
    several: bool = False
    cancels: bool = False
    places: tuple[Box, ...] = ()

    @classmethod
    def claims(cls, entry: FieldEntry) -> bool:
        return "options" in entry.given

    @classmethod
    def misplaced_in(cls, other: builtins.type[Region]) -> str:
        return "needs 'options'"

    @classmethod
    def box_in(cls, entry: FieldEntry) -> Box | None:
        places = _places(entry)
        return (
            Box.around(np.vstack([each.corners for each in places]))
            if places
            else super().box_in(entry)
        )

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        if (places := _places(entry)) and (
            len(names) > 1 or entry.given.keys() & {"box", "rows", "columns"}
        ):
            entry.fail(
                "options",
                "options with their own boxes are one choice, without 'box', 'rows', 'columns' or"
                " a range of names",
            )
        options, rows = _options(entry), entry.count("rows", MOST_SLOTS)
        columns = entry.count("columns", MOST_SLOTS)
        if rows and columns:
            entry.fail("columns", "give 'rows' or 'columns', whichever holds one choice, not both")
        slots, count = rows or columns or 1, len(names)
        if count > 1 and not (rows or columns):
            entry.fail("options", f"add 'rows: {count}' or 'columns: {count}', one for each name")
        if count not in (1, slots):
            key = "rows" if rows else "columns"
            entry.fail(key, f"there are {count} names for {slots} rows or columns")
        if slots * len(options) > _MOST_MARKS:
            entry.node.fail(f"more than {_MOST_MARKS:,} marks in one box; split it")
        return {
            "options": options,
            "slots": slots,
            "by_rows": bool(rows) or (not columns and box.width >= box.height),
            "places": places,
            "cancels": entry.cancels,
            "several": entry.flag("several"),
            "empty": entry.text("empty", may_be_empty=True),
        }

    def erase(self, eraser: Eraser) -> list[str]:
        grid = self.found_on(eraser.page)
        windows = MarkWindows(eraser.page, self.box, grid.centres, grid.sizes)
        marked = erase_marks(eraser, windows, grid, not self.places)
        return np.compress(marked.reshape(len(self.names), -1).any(axis=1), self.names).tolist()

    def found_on(self, blank: Sheet) -> Grid:
        """The printed outlines, by slot and then by option."""
        known = _grids.setdefault(blank, {})
        if self not in known:
            known[self] = self._find_on(blank)
        return known[self]

    def _find_on(self, blank: Sheet) -> Grid:
        if self.places:
            centres, sizes, shares, squares, _ = zip(
                *(find_option(blank, each) for each in self.places), strict=True
            )
            return Grid(np.hstack(centres), np.hstack(sizes), float(np.mean(shares)), all(squares))
        grid = find_marks(blank, self.box, *self.grid)
        if self.by_rows:
            return grid
        return grid._replace(centres=grid.centres.swapaxes(0, 1), sizes=grid.sizes.swapaxes(0, 1))

    def cutter(self, blank: Blank) -> RegionCutter:
        return _MarkCutter(self, blank)

    def load(self, models: Models) -> MarkNetwork:
        if self.kind not in models.learned:
            return built_in_marks()
        tuned = MarkNetwork.from_state(models.learned[self.kind])
        return built_in_marks() if self.cancels and not tuned.knows_cancelling else tuned

    @classmethod
    def tune(cls, samples: Sequence[TrueMark]) -> State | None:
        if sum(each.is_meant for each in samples) < _FEWEST_TO_TUNE_ON:
            return None
        return tuned_network(samples).export_state()

    def read_all(self, pieces: Sequence[Piece], loaded: MarkNetwork) -> list[Posterior]:
        slots = self._choices(np.concatenate([piece.slots for piece in pieces]), loaded)
        count = len(slots) // len(pieces)
        return [
            Posterior(joined(slots[at : at + count], self.empty, self.rules))
            for at in range(0, len(slots), count)
        ]

    def read_slots(self, piece: Piece, loaded: MarkNetwork) -> tuple[list[Probabilities], bool]:
        return self._choices(piece.slots, loaded), False

    def learn_slot(self, slot: Any, truth: TrueValue, data: FormTrainingData) -> None:
        pairs = zip(slot, self.options, strict=True)
        data.by_kind[self.kind] += [
            TrueMark(place, option in truth.text.split(SEVERAL), self.cancels)
            for place, option in pairs
        ]

    def claims_of(self, label: str) -> tuple[str, ...]:
        """Unless its one choice is made, an answer also says that no further mark was meant."""
        has_more_options = self.several and label.count(SEVERAL) + 1 < len(self.options)
        has_room = has_more_options or self.slots > len(self.names)
        return (EMPTY, FILLED) if label and has_room else super().claims_of(label)

    def objection(self, posterior: Posterior) -> str:
        return "several" if SEVERAL in posterior.label and not self.several else ""

    def _choices(self, places: Places, network: MarkNetwork) -> list[Probabilities]:
        kinds = network.probabilities(network.describe(places.ravel()))
        # A tuned one has learned the habits on its form, and a mark taken back is no habit.
        if network is built_in_marks() and not self.cancels:
            kinds = in_one_hand(kinds)
        meant = (kinds @ network.meanings(self.cancels)).reshape(places.shape)
        if network.knows_cancelling:
            meant = _without_erasures(
                meant, places, kinds[:, Mark.SCRIBBLE : Mark.STRUCK].sum(axis=1)
            )
        meant = meant.clip(0, 1 - 1e-6)
        return [choice(self.options, slot, self.several) for slot in meant.tolist()]

    def typing_rules(self, writing: Model) -> FieldRules:
        if self.choices:
            return FieldRules(choices=self.choices, several=self.several)
        # The options of several rows or columns spell one value.
        slots, alphabet = self.slots // len(self.names), "".join(self.options)
        has_a_character_each = max(map(len, self.options)) == 1 and not self.several
        return FieldRules(
            choices=self.options,
            columns=slots,
            alphabet=alphabet + SEVERAL if self.several else alphabet,
            most=slots if has_a_character_each else None,
            spaces=" " in alphabet,
        )

    def fault_in(self, truth: str) -> str:
        for part in self._chosen(truth) if truth and self.choices else ():
            if part not in self.options:
                return f"no such option. {suggest(part, self.options)}"
        return ""

    def spelled(self, truth: str) -> str:
        """C|a is A|C."""
        if not self.choices:
            return super().spelled(truth)
        return SEVERAL.join(each for each in self.options if each in self._chosen(truth))

    @property
    def choices(self) -> tuple[str, ...]:
        return self.options if self.slots == len(self.names) else ()

    @property
    def grid(self) -> tuple[int, int]:
        return (len(self.options), self.slots) if self.by_rows else (self.slots, len(self.options))

    @property
    def unit(self) -> float:
        return min(min(place[2:]) for place in self.places) if self.places else super().unit

    @property
    def boxes(self) -> tuple[Box, ...]:
        return self.box, *self.places

    def box_of(self, name: str) -> Box:
        count = len(self.names)
        parts = self.box.split(rows=count) if self.by_rows else self.box.split(columns=count)
        return parts[self.names.index(name)]

    def traits(self) -> dict[str, Any]:
        own = {"options": self.options, "several": self.several, "cancel": self.cancels}
        return super().traits() | own

    def _chosen(self, text: str) -> list[str]:
        folded = {option.casefold(): option for option in self.options}
        parts = [part.strip() for part in text.split(SEVERAL)]
        return [
            each if each in self.options else folded.get(each.casefold(), each) for each in parts
        ]


class _MarkCutter(RegionCutter):
    """Cuts each field as its (slots, options) places."""

    _region: Marks

    def __init__(self, region: Marks, blank: Blank) -> None:
        self._region, grid = region, region.found_on(blank)
        self._windows = MarkWindows(blank, region.box, grid.centres, grid.sizes)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        self._reach = corners * grid.sizes.reshape(len(region.names), -1, 1, 2)
        self._centres = grid.centres.reshape(len(region.names), -1, 1, 2)
        boxes = np.array([region.box_of(name).corners for name in region.names])
        # On a page that leans, a row of the grid is not where an even one would be.
        boxes += (
            self._centres.mean(axis=1) - boxes.mean(axis=1, keepdims=True) if len(boxes) > 1 else 0
        )
        self._boxes = boxes
        if not grid.share_found and not region.places:
            self.warning = f"{region.where}: {_without_outlines(region, blank)}"
        elif grid.lacks_a_line:
            self.warning = (
                f"{region.where}: a row or a column of {region.key} has no outline, so its place"
                " is a guess. Check it with 'ocrpipe inspect', or give each option its own box."
            )

    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        """Each row or column of a range stands by itself, so the picture's edge costs only some."""
        names, corners = self._region.names, warp(self._boxes)
        places, offsets = (np.split(each, len(names)) for each in self._windows.cut(page, warp))
        measures = np.zeros((len(names), len(Measure)))
        measures[:, Measure.OFF_CENTRE] = [each.max() for each in offsets]
        inner = (self._centres + 0.8 * self._reach).reshape(len(names), -1, 2)
        shown = np.flatnonzero(page.holds(warp(inner)).all(axis=1))
        return {
            names[at]: Piece(corners[at], places[at], measures[at] if measures[at].any() else None)
            for at in shown
        }

    def box_of(self, name: str) -> Box:
        return Box.around(self._boxes[self._region.names.index(name)])

    def outlines(self, name: str) -> list[Doubles]:
        at = self._region.names.index(name)
        return list(self._centres[at] + 1.25 * self._reach[at])


def _without_erasures(meant: Floats, places: Places, filled: Floats) -> Floats:
    """A fill that is far paler than its neighbours may have been rubbed out."""
    fills = np.flatnonzero(filled > 0.5)
    if len(fills) > 1:
        page, blank = (
            places.ravel()[key][fills][:, MIDDLE, MIDDLE].mean(axis=(1, 2))
            for key in ("page", "blank")
        )
        paler = fills[page - blank < _RUBBED_OUT * np.quantile(page - blank, 0.75)]
        meant.ravel()[paler] = np.minimum(meant.ravel()[paler], DOUBTFUL)
    return meant


def _without_outlines(region: Marks, blank: Sheet) -> str:
    columns, rows = region.grid
    if columns != rows and find_marks(blank, region.box, rows, columns).share_found == 1:
        given, other = ("rows", "columns") if region.by_rows else ("columns", "rows")
        advice = f"write '{other}' for '{given}'"
        return f"the marks of {region.key} are printed the other way round; {advice}."
    return (
        f"no {columns} by {rows} outlines were found for {region.key}, so its box is divided"
        " evenly. Check it with 'ocrpipe inspect', or give each option its own box."
    )


def choice(options: Sequence[str], marked: Sequence[float], several: bool) -> Probabilities:
    """What one row or column holds, given each mark's probability of being meant."""
    sets = {NOTHING: 1.0}
    for option, probability in zip(options, marked, strict=True):
        grown = {text: weight * (1 - probability) for text, weight in sets.items()}
        if probability > NEGLIGIBLE:
            for text, weight in sets.items():
                prior = _SEVERAL_PRIOR if text and not several else 1
                with_option = text + SEVERAL + option if text else option
                grown[with_option] = weight * probability * prior
        sets = grown if len(grown) <= BEAM else dict(list(ranked(grown.items()).items())[:BEAM])
    total = sum(sets.values())
    return {text: weight / total for text, weight in sets.items()}


def _options(entry: FieldEntry) -> tuple[str, ...]:
    given = entry.given["options"].value
    written = list(map(normal_label, given)) if isinstance(given, dict) else entry.texts("options")
    options = tuple(written or ())
    if (
        not (options and all(options))
        or len(set(options)) < len(options)
        or any(SEVERAL in o for o in options)
    ):
        entry.fail(
            "options",
            f"options must differ and hold no '{SEVERAL}': give single characters as ABCD,"
            " and words as [yes, no]",
        )
    if isinstance(written, str) and {" ", ","} & set(options):
        entry.fail(
            "options", "each character here is one option; give words as a list, such as [yes, no]"
        )
    return options


def _places(entry: FieldEntry) -> tuple[Box, ...]:
    given = entry.given["options"].value
    return tuple(map(entry.box, given.values())) if isinstance(given, dict) else ()
