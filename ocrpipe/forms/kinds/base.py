"""What every kind of field provides: its keys, and how it is cut, read, learned and drawn."""

import builtins
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.erasing import erase_writing
from ocrpipe.forms.registration.geometry import Box, Sheet, Warp
from ocrpipe.forms.template.entry import FieldEntry
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.forms.unexplained.harm import EMPTY, FILLED
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.types import TEXT, Date, ValueType
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.fusion import Posterior
from ocrpipe.runtime.arrays import Doubles
from ocrpipe.step import State


class Piece(NamedTuple):
    """A field that was placed: its corners in the picture, and what each of its slots shows.

    `unexplained` measures the ink in it that is no part of its answer, if there is any. `box` is
    its place on the blank, if the page's own writing has decided that.
    """

    corners: Doubles
    slots: Any
    unexplained: Doubles | None = None
    box: Box | None = None

    @property
    def has_ink(self) -> bool:
        """Whether it is a written field with something in it."""
        return isinstance(self.slots, list) and any(each is not None for each in self.slots)


class Models(NamedTuple):
    """What the fields of a form are read with.

    `writing` is the model for characters and lines. `learned` has what `Region.tune` gave for this
    form, by the name of each kind. `options` are those of the run, which may name an engine.
    """

    writing: Model
    learned: Mapping[str, State] = {}
    options: RecognitionOptions = RecognitionOptions()


class RegionCutter(ABC):
    """Cuts one region's fields from each page. `warning` is about how it fits the blank."""

    warning = ""
    _region: "Region"

    @abstractmethod
    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        """A piece for each field that is in view and has nothing lying on it."""

    def box_of(self, name: str) -> Box:
        """Where a field was found on the blank page."""
        return self._region.box_of(name)

    def outlines(self, name: str) -> list[Doubles]:
        """The corners, on the blank page, of the boxes that `inspect` draws for a field."""
        return [self.box_of(name).corners]


@dataclass(frozen=True, kw_only=True, eq=False)
class Region(ABC):
    """One entry of a template: a box that holds a field, or with a range of names several.

    A kind of field must set `kind` and write `cutter` and `read`; all else has a default. A slot is
    a part that holds one character or one choice. `key` is the entry's name, `where` its file and
    line, and `page` counts from 0. `uses_model` says that the model for writing reads it.
    `family` is "writing", "marks" or "presence" for a kind that unexplained ink puts in doubt.
    """

    kind: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ("kind",)
    takes_ranges: ClassVar[bool] = False
    uses_model: ClassVar[bool] = False
    family: ClassVar[str | None] = None

    names: tuple[str, ...]
    where: str
    box: Box
    key: str = ""
    page: int = 0
    type: ValueType = TEXT
    required: bool = False
    unique: bool = False
    same_as: tuple[str, ...] = ()
    slots: int = 1
    model: str | None = None
    rules: RecognitionOptions = field(default_factory=RecognitionOptions)
    empty: str | None = None

    @classmethod
    def claims(cls, entry: FieldEntry) -> bool:
        """Whether the entry describes a field of this kind."""
        return entry.text("kind") == cls.kind

    @classmethod
    def misplaced_in(cls, other: "builtins.type[Region]") -> str:
        """What to say of one of this kind's keys in an entry of another kind."""
        return f"needs 'kind: {cls.kind}'"

    @classmethod
    def box_in(cls, entry: FieldEntry) -> Box | None:
        """The box around all of the entry; None if it gives none."""
        return entry.box(entry.given["box"]) if "box" in entry.given else None

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        """The attributes that this kind's own keys give."""
        return {}

    def erase(self, eraser: Eraser) -> list[str]:
        """Take what was filled in off the template's page. Returns the fields that held some."""
        return list(self.names) if erase_writing(eraser, self.box.split(self.slots)).any() else []

    @abstractmethod
    def cutter(self, blank: Blank) -> RegionCutter:
        """What cuts the field from each page, prepared once from the blank one."""

    def load(self, models: Models) -> Any:
        """What `read` and `learn` need of the models, prepared once."""
        return None

    @abstractmethod
    def read(self, piece: Piece, loaded: Any) -> Posterior:
        """The values that the piece may hold."""

    def read_all(self, pieces: Sequence[Piece], loaded: Any) -> list[Posterior]:
        """The same for all of the region's pieces on a page, for kinds that gain by a batch."""
        return [self.read(piece, loaded) for piece in pieces]

    def as_written(self, label: str, read: Posterior) -> str:
        """How a true label stands on the page. For a number or a date, only a reading can tell."""
        spellings = (each for each in read.probabilities if label in self.type.meanings(each))
        return label if self.type is TEXT or not label else next(spellings, "")

    def learn(self, piece: Piece, loaded: Any, truth: TrueValue, data: FormTrainingData) -> None:
        """Add to `data` the labelled samples that the piece and its true value give."""
        return

    @classmethod
    def tune(cls, samples: Sequence[Any]) -> State | None:
        """Arrays for `load`, from what `learn` put under `data.by_kind`; None if too few."""
        return None

    def claims_of(self, label: str) -> tuple[str, ...]:
        """Whether an answer says that there is no more ink, that its ink is meant, or both."""
        return (FILLED,) if label else (EMPTY,)

    def objection(self, posterior: Posterior) -> str:
        """The reason to reject this answer however sure it is, if there is one."""
        return ""

    def typing_rules(self, writing: Model) -> FieldRules:
        """What a person may type for it, as far as its kind decides that."""
        if self.choices:
            return FieldRules(choices=self.choices)
        rules = self.rules
        return FieldRules(length=rules.length, pattern=rules.pattern, values=rules.values)

    def fault_in(self, truth: str) -> str:
        """Why a true value that a person typed cannot be this field's, if it cannot."""
        return ""

    def has_room_for(self, label: str) -> bool:
        """Whether this field can be read as a true value at all, under its rules."""
        return True

    def spelled(self, truth: str) -> str:
        """A typed value in the one spelling that a right answer has."""
        return truth

    def agrees(self, label: str, truth: str) -> bool:
        """Whether an answer is right."""
        return label == truth

    @property
    def choices(self) -> tuple[str, ...]:
        """The values that a person picks from; none if the answer is a string of characters."""
        return ()

    @property
    def holds_numbers(self) -> bool:
        """Whether it can be part of a sum."""
        return "sum_of" in self.keys and not isinstance(self.type, Date)

    @property
    def has_walls(self) -> bool:
        """Whether it is written between upright rules, for which registration may take writing."""
        return False

    @property
    def grid(self) -> tuple[int, int]:
        """The columns and rows of places in the box."""
        return self.slots, 1

    @property
    def unit(self) -> float:
        """The smaller side of one place."""
        return min(self.box.width / self.grid[0], self.box.height / self.grid[1])

    @property
    def boxes(self) -> tuple[Box, ...]:
        """All the boxes that its entry gives."""
        return (self.box,)

    def box_of(self, name: str) -> Box:
        """The part of the box that one of its fields takes."""
        return self.box

    def traits(self) -> dict[str, Any]:
        """The same for fields that are read alike. Saved models hold it, so no key may change.

        What is None or False is left out, so a later trait must be one of those by default.
        """
        rules = self.rules
        return {
            "kind": self.kind,
            "slots": self.slots // len(self.names),
            "empty": self.empty,
            "length": rules.length,
            "allow": rules.allow,
            "pattern": rules.pattern,
            "values": len(rules.values) if rules.values else None,
            "punctuation": rules.punctuation,
            "spaces": rules.spaces,
            "model": self.model and self.model.replace("\\", "/").split("/")[-1],
            "type": None if self.type is TEXT else self.type.name,
            "decimals": getattr(self.type, "decimals", None),
            "fractions": getattr(self.type, "fractions", None),
            "order": getattr(self.type, "order", None),
            "min": self.type.lowest,
            "max": self.type.highest,
        }
