"""A template, a model and a rule, applied to pages."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar

from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.documents import documents
from ocrpipe.forms.fitted import conditions_by_value, fit_for, warnings_about
from ocrpipe.forms.kinds.base import Models
from ocrpipe.forms.scanned import Bounds, FormPage, scanned
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.thresholds import form_thresholds
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import Document, pages_in, single_pages
from ocrpipe.io.results.tables import PageTable
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Comparison, Reader, checksum
from ocrpipe.reject.calibration import Conditions
from ocrpipe.reject.fusion import Posterior
from ocrpipe.reject.rules import DEFAULT_RULE, Rule
from ocrpipe.results import DocumentPage, FieldResult, PageResult, Status


class FormReader(Reader):
    """Reads each image as a page of one form."""

    batch_size: ClassVar[int] = 1

    def __init__(
        self,
        cutter: Cutter,
        model: Model,
        rule: Rule | None = None,
        options: RecognitionOptions | None = None,
    ) -> None:
        self.cutter, self.template, self.model = cutter, cutter.template, model
        self._options = options = options or RecognitionOptions()
        fit = fit_for(model, self.template)
        self.contents = Contents(self.template, Models(model, fit.learned, options))
        now = dict.fromkeys(self.template.sources, Conditions())
        if fit.fields:  # only then are the checksums of the models worth their time
            now = conditions_by_value(self.template, self.contents, options)
        own_rule = fit.rule or model.pipeline.rule.for_strings()
        self.thresholds = form_thresholds(fit, now, own_rule, rule)
        self.calibrations = {name: each.calibration for name, each in fit.fields.items()}
        self._fit_warnings = list(warnings_about(model, self.template, fit, now))

    @property
    def name(self) -> str:
        return self.template.name

    @property
    def warnings(self) -> list[str]:
        return [*self.cutter.warnings, *self._fit_warnings, *super().warnings]

    @cached_property
    def reading_key(self) -> str:
        models = {self.contents.model_of(region) for region in self.template.regions}
        return checksum(
            sorted(model.checksum() for model in models),
            self._options.identity(),
            self.template.identity(),
        )

    @cached_property
    def key(self) -> str:
        regions = [(each.required, each.same_as) for each in self.template.regions]
        return checksum(super().key, self.model.checksum(), regions, self.template.sums)

    @property
    def joins_pages(self) -> bool:
        return len(self.template.pages) > 1

    def batches(self, sources: Iterable[ImageSource]) -> Iterator[Sequence[ImageSource]]:
        return ([page] for page in single_pages(sources))

    def read(self, batch: Sequence[ImageSource]) -> list[Any]:
        """For one page of a longer form, what `rows` makes a row of."""
        [source] = batch
        pages = [scanned(self.cutter, each, self.contents) for each in pages_in(source)]
        return (
            pages if self.joins_pages and not isinstance(source, Document) else [self.decide(pages)]
        )

    def rows(
        self,
        parts: Iterable[list[Any]],
        starts_whole: bool = False,
        on_skip: Callable[[], None] = lambda: None,
    ) -> Iterator[list[Any]]:
        pages = chain.from_iterable(parts)
        if (first := next(pages, None)) is None:
            return
        pages = chain([first], pages)
        if not isinstance(first, FormPage):
            yield from ([row] for row in pages)
            return
        for group in documents(pages, len(self.template.pages), starts_whole, on_skip):
            yield [self.decide(group.pages)]

    def table(self, top: int = 1) -> PageTable:
        types = {name: self.template.type_of(name) for name in self.template.names}
        return PageTable(
            list(types), {name: each.value for name, each in types.items() if each.pattern}
        )

    def compare(self, row: PageResult, truth: dict[str, str]) -> list[Comparison]:
        comparisons = []
        for name, value in truth.items():
            found, region = row.fields[name], self.template.region_of[name]
            right = found.box is not None and region.agrees(found.label, value)
            value = found.label if right else value
            comparisons.append(Comparison(name, value, found, right, not region.choices))
        return comparisons

    def hints(self, comparisons: Sequence[Comparison]) -> Iterable[str]:
        from ocrpipe.forms.truth import about_zeros

        return about_zeros(
            (each.answer.label, each.truth) for each in comparisons if not each.right
        )

    def decide(self, pages: Sequence[FormPage]) -> PageResult:
        """Accept or reject each field of the document that these pages are, or are part of."""
        template, first = self.template, pages[0]
        if error := next((each.error for each in pages if each.error), ""):
            return PageResult(first.path, first.page, "error", error)
        numbers = {each.number for each in pages} - {None}
        lacks = "incomplete" if numbers else "unfamiliar"
        fields = {
            name: FieldResult("", 0.0, "rejected", "unplaced" if region.page in numbers else lacks)
            for name, region in template.region_of.items()
        }
        own = {name: each for page in pages for name, each in page.posteriors.items()}
        boxes = {name: box for page in pages for name, box in page.boxes.items()}
        for name, posterior in self.contents.values(own).items():
            fields[name] = value = self._decided(name, posterior, boxes[name])
            for other in template.sources[name][1:]:
                if other in own:
                    fields[other] = self._repeated(other, own[other], value, boxes[other])
        reasons = {each.reason for each in fields.values()} - {""}
        reason = "unplaced" if "unplaced" in reasons else "ambiguous" if reasons else ""
        reason = lacks if len(numbers) < len(template.pages) else reason
        known = [
            DocumentPage(each.path, each.page, each.number + 1)
            for each in pages
            if each.number is not None
        ]
        listed = tuple(sorted(known, key=lambda each: each.number)) if self.joins_pages else None
        return PageResult(first.path, first.page, _status(reason), reason, fields, listed)

    def _decided(self, name: str, posterior: Posterior, box: Bounds) -> FieldResult:
        confidence, threshold = posterior.confidence, self.thresholds[name]
        if name in self.calibrations:
            confidence = self.calibrations[name].confidence(confidence)
        reason = objection(self.template, name, posterior)
        if reason not in ("blank", "person") and math.isinf(threshold.max_novelty):
            reason = ""
        reason = reason or threshold.reason(confidence, 0.0)
        return FieldResult(
            posterior.label, confidence, _status(reason), reason, box, posterior.text
        )

    def _repeated(self, name: str, own: Posterior, value: FieldResult, box: Bounds) -> FieldResult:
        """A field that is `same_as` another takes its status, and if that is accepted its value."""
        if not own.label:
            reason = "blank" if self.template.region_of[name].required else ""
            if reason or value.status == "accepted" or own.confidence >= DEFAULT_RULE.value:
                return FieldResult("", own.confidence, _status(reason), reason, box)
        told = value if value.status == "accepted" else own
        return FieldResult(told.label, told.confidence, value.status, value.reason, box)


def objection(template: Template, name: str, posterior: Posterior) -> str:
    """Why a value is rejected whatever its confidence; empty if nothing stands against it."""
    regions = [template.region_of[each] for each in template.sources[name]]
    own = next(filter(None, (region.objection(posterior) for region in regions)), "")
    if not posterior.label and regions[0].required:
        return own or "blank"
    if posterior.disputed:
        return "disagreement"
    return own or ("unfamiliar" if posterior.unfamiliar else "")


def _status(reason: str) -> Status:
    return "rejected" if reason else "accepted"
