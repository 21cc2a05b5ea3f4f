"""What the pieces of a page say, each read by its kind of field."""

from collections.abc import Mapping

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.kinds.base import Models, Piece, Region
from ocrpipe.forms.sums import settled
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.reject.fusion import Posterior, combined


class Contents:
    """`models` read the fields that name no model of their own."""

    def __init__(self, template: Template, models: Models) -> None:
        self._template, self._loaded = template, {}
        named: dict[str | None, Models] = {None: models}
        self._named = named
        for region in template.regions:
            try:
                if region.model is not None and region.model not in named:
                    named[region.model] = models._replace(writing=load_model(region.model))
                self._loaded[region] = region.load(named[region.model])
            except OcrpipeError as error:
                raise OcrpipeError(f"{region.where}: {error}") from None

    def model_of(self, region: Region) -> Model:
        """The one that reads a field's writing."""
        return self._named[region.model].writing

    def read(self, pieces: Mapping[str, Piece]) -> dict[str, Posterior]:
        """What each field says by itself."""
        found = {}
        for region in self._template.regions:
            if names := [name for name in region.names if name in pieces]:
                read = region.read_all([pieces[name] for name in names], self._loaded[region])
                for name, posterior in zip(names, read, strict=True):
                    found[name] = self._template.type_of(name).posterior(posterior)
        return found

    def values(self, own: Mapping[str, Posterior]) -> dict[str, Posterior]:
        """What each value is, given what all the fields that state it say, and the sums."""
        stated = {
            name: combined([own[each] for each in sources if each in own])
            for name, sources in self._template.sources.items()
            if name in own
        }
        return settled(self._template.sums, stated) if self._template.sums else stated

    def learn(
        self,
        pieces: Mapping[str, Piece],
        truths: Mapping[str, str],
        writer: str,
        data: FormTrainingData,
    ) -> None:
        """Add a page's samples to `data`, but not those of fields with a model of their own."""
        for value, text in truths.items():
            sources = self._template.sources[value]
            truth = TrueValue(text, writer, len(sources) > 1)
            for name in sources:
                if (region := self._template.region_of[name]).model is None and name in pieces:
                    region.learn(pieces[name], self._loaded[region], truth, data)
