"""What the pieces of a page say, each read by its kind of field."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.kinds.base import Models, Piece, Region
from ocrpipe.forms.sums import settled
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.forms.unexplained.harm import chance_of_no_harm
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.types import Date, Number, ValueType
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.reject.fusion import Posterior, Probabilities, combined, constrained_total, ranked

_WORTH_GUESSING = 0.01  # below this, what is written helps a reviewer more than a valid value


class Contents:
    """`models` read the fields that name no model of their own."""

    def __init__(self, template: Template, models: Models) -> None:
        self._template, self._loaded = template, {}
        self._named: dict[str | None, Models] = {None: models}
        if models.options.engine is not None:
            from ocrpipe.fields.engine.model import load_engine

            load_engine(models.options.engine)  # a fault in it is none of the template's
        for region in template.regions:
            try:
                if region.model is not None and region.model not in self._named:
                    self._named[region.model] = models._replace(writing=load_model(region.model))
                self._loaded[region] = region.load(self._named[region.model])
            except OcrpipeError as error:
                raise OcrpipeError(f"{region.where}: {error}") from None

    def model_of(self, region: Region) -> Model:
        """The one that reads a field's writing."""
        return self._named[region.model].writing

    def typing_rules(self, name: str) -> FieldRules:
        """What a person may type for a value."""
        template = self._template
        region, value_type = template.region_of[name], template.type_of(name)
        of_its_kind = region.typing_rules(self.model_of(region))
        sums = [each.terms for each in template.sums if each.total == name]
        return replace(
            of_its_kind,
            name=name,
            repeats=tuple(template.sources[name][1:]),
            alphabet=of_its_kind.alphabet and of_its_kind.alphabet + (region.empty or ""),
            pads=region.empty == "0",
            type=value_type.name,
            decimals=value_type.decimals if isinstance(value_type, Number) else None,
            order=value_type.order if isinstance(value_type, Date) else "",
            lowest=value_type.lowest,
            highest=value_type.highest,
            required=region.required,
            unique=name in template.unique,
            terms=sums[0] if sums else (),
            other_terms=tuple(sums[1:]),
        )

    def read(self, pieces: Mapping[str, Piece]) -> dict[str, Posterior]:
        """What each field says by itself."""
        found = {}
        for region in self._template.regions:
            if names := [name for name in region.names if name in pieces]:
                read = region.read_all([pieces[name] for name in names], self._loaded[region])
                for name, posterior in zip(names, read, strict=True):
                    typed = with_type(posterior, self._template.type_of(name))
                    found[name] = _in_doubt(typed, pieces[name], region)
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
        of_all: bool = False,
    ) -> None:
        """Add a page's samples to `data`. Fields with a model of their own count only `of_all`."""
        for value, text in truths.items():
            sources = self._template.sources[value]
            truth = TrueValue(text, writer, len(sources) > 1)
            for name in sources:
                region = self._template.region_of[name]
                if (of_all or region.model is None) and name in pieces:
                    region.learn(pieces[name], self._loaded[region], truth, data)


def _in_doubt(read: Posterior, piece: Piece, region: Region) -> Posterior:
    """What unexplained ink takes goes to unlisted values, so a sum can still confirm the answer."""
    if piece.unexplained is None or region.family is None:
        return read
    claims = region.claims_of(read.label)
    return read.times(chance_of_no_harm(piece.unexplained, region.family, claims))


def with_type(read: Posterior, value_type: ValueType) -> Posterior:
    """`read` with the labels of numbers or dates in place of the ways in which they are written.

    A reading that is no value of the type keeps no probability.
    """
    if value_type.pattern is None:
        return read
    labels: Probabilities = defaultdict(float)
    for written, probability in read.probabilities.items():
        meanings = value_type.meanings(written) if written else {"": 1.0}
        for label, share in meanings.items():
            labels[label] += share * probability
    best_is_no_value = read.label and not value_type.meanings(read.label)
    if best_is_no_value and max(labels.values(), default=0) < _WORTH_GUESSING:
        return replace(read, probabilities={read.label: 0.0}, unfamiliar=True)
    return _within_limits(replace(read, probabilities=ranked(labels.items())), value_type)


def _within_limits(read: Posterior, value_type: ValueType) -> Posterior:
    """A doubtful value outside the limits gives way, and a plain one is rejected."""
    inside = {k: p for k, p in read.probabilities.items() if not value_type.limit_broken_by(k)}
    if len(inside) == len(read.probabilities):
        return read
    mass = sum(inside.values())
    if mass < _WORTH_GUESSING:
        return replace(read, probabilities={read.label: 0.0}, unfamiliar=True)
    outside = sum(read.probabilities.values()) - mass
    total = constrained_total(1 - outside, outside)
    return replace(read, probabilities={label: p / total for label, p in inside.items()})
