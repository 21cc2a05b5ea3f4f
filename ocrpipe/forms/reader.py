"""A template, a model and a rule, applied to pages."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import ClassVar

from ocrpipe.errors import listed
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.decision import Decider
from ocrpipe.forms.fitted import conditions_by_value, fit_for, warnings_about
from ocrpipe.forms.kinds.base import Models
from ocrpipe.forms.page import FormPage, read_cutout, read_page, read_to_keep
from ocrpipe.forms.pictures import FormPictures, field_place
from ocrpipe.forms.thresholds import form_thresholds
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import pages_in, single_pages
from ocrpipe.io.results.page_table import PageTable
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.documents import documents
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.pages import FieldPlace, KeptPage, RowPictures
from ocrpipe.pipeline.reader import Comparison, Reader, checksum
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.pipeline.tally import Tally
from ocrpipe.reject.calibration import Conditions
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Row
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Picture


class FormReader(Reader[FormPage]):
    """Reads each image as a page of one form."""

    batch_size: ClassVar = 1
    answer_unit: ClassVar = "field"
    reading_type = FormPage

    def __init__(
        self,
        cutter: Cutter,
        model: Model,
        rule: Rule | None = None,
        options: RecognitionOptions | None = None,
    ) -> None:
        self.cutter, self.template, self.model = cutter, cutter.template, model
        self.options = options = options or RecognitionOptions(form=self.template.path)
        self.pages_per_row = len(self.template.pages)
        self.compares_rows = bool(self.template.unique)
        fit = fit_for(model, self.template)
        self.contents = Contents(self.template, Models(model, fit.learned, options))
        now = dict.fromkeys(self.template.sources, Conditions())
        if fit.fields:  # only then are the checksums of the models worth their time
            now = conditions_by_value(self.template, self.contents, options)
        own_rule = fit.rule or model.pipeline.rule.for_strings()
        self.thresholds = form_thresholds(fit, now, own_rule, rule)
        self.calibrations = {name: each.calibration for name, each in fit.fields.items()}
        self._fit_warnings = list(warnings_about(model, self.template, fit, now))
        self._decider = Decider(self.template, self.contents, self.calibrations, self.thresholds)

    def batches(self, sources: Iterable[ImageSource]) -> Iterator[Sequence[ImageSource]]:
        return ([page] for page in single_pages(sources))

    def read(self, batch: Sequence[ImageSource]) -> list[Row]:
        return [self.decide(self._read_each(pages_in(source))) for source in batch]

    def rows(
        self,
        batches: Iterable[Sequence[ImageSource]],
        starts_whole: bool = False,
        on_skip: Callable[[], None] = lambda: None,
    ) -> Iterable[list[Row]]:
        parts = self._rows(batches, starts_whole, on_skip)
        if not self.compares_rows:
            return parts
        rows = list(chain.from_iterable(progress.track(parts, "Reading pages")))
        self._decider.reject_duplicates(rows)
        return ([row] for row in rows)

    def _rows(
        self,
        batches: Iterable[Sequence[ImageSource]],
        starts_whole: bool,
        on_skip: Callable[[], None],
    ) -> Iterable[list[Row]]:
        if self.pages_per_row == 1:
            return super().rows(batches)
        pages = chain.from_iterable(read_batches(self._read_each, batches))
        groups = documents(pages, self.pages_per_row, starts_whole, on_skip)
        return ([self.decide(group.pages)] for group in groups)

    def _read_each(self, pages: Sequence[ImageSource]) -> list[FormPage]:
        return [read_page(self.cutter, each, self.contents) for each in pages]

    def read_cutouts(self, cutouts: Sequence[Cutout]) -> Row:
        """The row of pages that are cut already. It has no path."""
        return self.decide([read_cutout(each, self.contents) for each in cutouts])

    def table(self, top: int = 1) -> PageTable:
        types = {name: self.template.type_of(name) for name in self.template.names}
        values = {name: each.value for name, each in types.items() if each.pattern}
        return PageTable(list(types), values)

    def read_pages(self, pictures: Sequence[Picture]) -> list[KeptPage[FormPage]]:
        return [read_to_keep(self.cutter, picture, self.contents) for picture in pictures]

    def decide(self, pages: Sequence[FormPage]) -> Row:
        return self._decider.row_of(pages)

    @cached_property
    def reading_key(self) -> str:
        models = {self.contents.model_of(region) for region in self.template.regions}
        return checksum(
            sorted(model.checksum() for model in models),
            self.options.identity(),
            self.template.identity(),
        )

    @cached_property
    def model_key(self) -> str:
        named = {self.contents.model_of(each) for each in self.template.regions if each.model}
        return checksum(super().model_key, sorted(model.checksum() for model in named))

    @cached_property
    def key(self) -> str:
        regions = [(each.required, each.unique, each.same_as) for each in self.template.regions]
        return checksum(super().key, self.model.checksum(), regions, self.template.sums)

    def compare(self, row: Row, truth: dict[str, str]) -> list[Comparison]:
        comparisons = []
        for name, value in truth.items():
            answer, region = row.answers[name], self.template.region_of[name]
            right = answer.box is not None and region.agrees(answer.label, value)
            value = answer.label if right else value
            comparisons.append(Comparison(name, value, answer, right, not region.choices))
        return comparisons

    def hints(self, comparisons: Sequence[Comparison]) -> Iterable[str]:
        from ocrpipe.forms.truth import about_zeros

        wrong = (each for each in comparisons if not each.right)
        return about_zeros((each.answer.label, each.truth) for each in wrong)

    def typing_rules(self) -> list[FieldRules]:
        return [self.contents.typing_rules(name) for name in self.template.sources]

    def place_of(self, name: str) -> FieldPlace:
        return field_place(self.cutter, name)

    def pictures_of(self, pages: Sequence[ImageSource]) -> RowPictures:
        return FormPictures(self.cutter, pages, self.read_cutouts)

    @property
    def name(self) -> str:
        return self.template.name

    @property
    def row_unit(self) -> str:
        return "document" if self.pages_per_row > 1 else "page"

    @property
    def warnings(self) -> list[str]:
        return [*self.cutter.warnings, *self._fit_warnings, *super().warnings]

    def describe_rejected(self, tally: Tally) -> str:
        foreign, fields = tally.reasons["unfamiliar"], tally.answers
        to_check = (
            f"{tally.rows['rejected'] - foreign:,} to check"
            f" ({fields['rejected']:,} of {fields.total():,} fields)"
        )
        return f"{to_check}, {foreign:,} not this form" if foreign else to_check

    def cautions(self, tally: Tally) -> Iterator[str]:
        pages = tally.rows["accepted"] + tally.rows["rejected"] - tally.reasons["unfamiliar"]
        never = [name for name, count in tally.unplaced.items() if count == pages]
        if pages > 1 and never:
            yield (
                f"{listed(never, 5, '')} could not be placed on any page. 'ocrpipe inspect --form'"
                " with --image and -o draws where the boxes fall."
            )
