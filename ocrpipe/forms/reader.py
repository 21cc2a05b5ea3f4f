"""A template, a model and a rule, applied to a stream of pages."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator

from ocrpipe.errors import ImageError
from ocrpipe.forms.beliefs import Belief, combined
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Cutter, Piece
from ocrpipe.forms.fitted import FormFit, scaled
from ocrpipe.forms.geometry import Box
from ocrpipe.forms.results import FieldResult, PageResult
from ocrpipe.forms.template import SEVERAL, Template
from ocrpipe.io.images import ImageSource, Page, count_pages, read_picture
from ocrpipe.parallel import thread_stream
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.rules import DEFAULT_RULE, Rule


class FormReader:
    """Holds no state between pages, so that they can be read on any thread or machine."""

    def __init__(self, cutter: Cutter, model: Recognizer, rule: Rule | None = None) -> None:
        self.cutter, self.template, self.model = cutter, cutter.template, model
        self.fit = FormFit.of(model, self.template)
        own = model.pipeline.rule  # A margin is between two characters, which a form is not.
        self.rule = rule or self.fit.rule or (DEFAULT_RULE if own.kind == "margin" else own)
        self.thresholds = self.fit.thresholds(self.template, self.rule)
        self._contents = Contents(self.template, model, self.fit.head)

    @property
    def description(self) -> str:
        """The rule in words."""
        [(commonest, _), *others] = Counter(
            t.description for t in self.thresholds.values()
        ).most_common()
        return (
            f"{commonest.split(' (')[0].split(':')[0]}, with each field's own threshold"
            if others
            else commonest
        )

    @property
    def warnings(self) -> list[str]:
        """Each once, after the fields that it is about."""
        named: dict[str, list[str]] = {}
        for name, threshold in self.thresholds.items():
            named.setdefault(threshold.warning, []).append(name)
        return self.cutter.warnings + [
            warning if len(names) == len(self.thresholds) else f"{listed(names)}: {warning}"
            for warning, names in named.items()
            if warning
        ]

    def stream(self, sources: Iterable[ImageSource]) -> Iterator[PageResult]:
        return thread_stream(self.read, single_pages(sources))

    def read(self, source: ImageSource) -> PageResult:
        """`source` is one of `single_pages`."""
        try:
            result = self.judge(self.cutter.cut(read_picture(source)))
        except ImageError as error:
            result = PageResult("", None, "error", str(error))
        result.path, result.page = place_of(source)
        return result

    def judge(self, cutout: Cutout) -> PageResult:
        is_other = not cutout.finding.is_this_form
        missing = FieldResult("", 0.0, "rejected", "unfamiliar" if is_other else "unplaced")
        fields = dict.fromkeys(self.template.names, missing)
        own, values = beliefs_of(self.template, self._contents, cutout)
        for name, belief in values.items():
            fields[name] = value = self._decided(name, belief, cutout.pieces[name])
            for other in self.template.witnesses[name][1:]:
                if other in own:
                    fields[other] = self._seconded(other, own[other], value, cutout.pieces[other])
        reasons = {each.reason for each in fields.values()} - {""}
        reason = missing.reason if missing in fields.values() else "ambiguous" if reasons else ""
        return PageResult("", None, "rejected" if reason else "accepted", reason, fields)

    def guesses(self, cutout: Cutout) -> dict[str, Belief]:
        """What each value may be."""
        return beliefs_of(self.template, self._contents, cutout)[1]

    def _decided(self, name: str, belief: Belief, piece: Piece) -> FieldResult:
        confidence, threshold = belief.confidence, self.thresholds[name]
        if name in self.fit.fields:
            confidence = scaled(confidence, self.fit.fields[name].scaling)
        reason = objection(self.template, name, belief)
        if reason != "blank" and math.isinf(threshold.max_strangeness):
            reason = ""
        reason = reason or threshold.reason(confidence, 0.0)
        status = "rejected" if reason else "accepted"
        return FieldResult(belief.label, confidence, status, reason, _bounds(piece), belief.text)  # type: ignore[arg-type]

    def _seconded(self, name: str, own: Belief, value: FieldResult, piece: Piece) -> FieldResult:
        """A field that is `same_as` another shares its fate, and once that is settled its value."""
        if not own.label:
            is_missed = self.template.region_of[name].required
            if is_missed or value.status == "accepted" or own.confidence >= DEFAULT_RULE.value:
                status, reason = ("rejected", "blank") if is_missed else ("accepted", "")
                return FieldResult("", own.confidence, status, reason, _bounds(piece))  # type: ignore[arg-type]
        told = value if value.status == "accepted" else own
        return FieldResult(told.label, told.confidence, value.status, value.reason, _bounds(piece))


def beliefs_of(
    template: Template, contents: Contents, cutout: Cutout
) -> tuple[dict[str, Belief], dict[str, Belief]]:
    """What each placed field says by itself, and what each value is with all its witnesses."""
    own = {name: contents.belief(name, piece) for name, piece in cutout.pieces.items()}
    values = {
        name: combined([own[each] for each in witnesses if each in own])
        for name, witnesses in template.witnesses.items()
        if name in own
    }
    return own, values


def objection(template: Template, name: str, belief: Belief) -> str:
    """Why a value is rejected whatever its confidence."""
    regions = [template.region_of[each] for each in template.witnesses[name]]
    if not belief.label and regions[0].required:
        return "blank"
    if belief.disputed:
        return "disagreement"
    if SEVERAL in belief.label and any(r.kind == "marks" and not r.several for r in regions):
        return "several"
    return "unfamiliar" if belief.unfamiliar else ""


def single_pages(sources: Iterable[ImageSource]) -> Iterator[ImageSource]:
    """A file of several pages as each of them, so that they spread over cores and fail alone."""
    for source in sources:
        if (count := count_pages(source)) > 1:
            yield from (Page(place_of(source)[0], number + 1) for number in range(count))
        else:
            yield source


def place_of(source: ImageSource) -> tuple[str, int | None]:
    path = os.fsdecode(source) if isinstance(source, str | os.PathLike) else ""
    return path, source.number if isinstance(source, Page) else None


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _bounds(piece: Piece) -> tuple[int, int, int, int]:
    left, top, width, height = map(round, Box.around(piece.corners))
    return left, top, width, height
