"""From ink planes to a score per class: the steps of one pipeline, or of one nested in it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from ocrpipe.errors import ModelError, PipelineError
from ocrpipe.features.projection import PCA
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.pipeline.examples import Batch, Examples, in_blocks, take, through
from ocrpipe.pipeline.registry import name_of
from ocrpipe.planes import Planes
from ocrpipe.reject.confidence import as_logits
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import PlaneStep, State, Step, nest_state, part_state, require

_PROJECTION_SAMPLES = 20_000  # and more only where the classes are many
_ONE_PLAIN_IN = 6
_UNSEEN = 1e4  # how far behind a class lies that the classifier never met


class Scores(NamedTuple):
    """`logits` has a column for every label; `vectors` place the images for the unfamiliar test."""

    logits: Floats
    vectors: Floats


def probe() -> Planes:
    """Every step checks the width of its input, so one plane shows whether they fit together."""
    return Planes.of([np.eye(32)])


class Combiner(Step):
    """A classifier made of whole branches, each with its own normalization and features."""

    def prepare(self, examples: Examples) -> None:
        """Do once the work that all folds share."""

    def fit_rows(self, examples: Examples, rows: Ints) -> None:
        raise NotImplementedError

    def classify(self, planes: Planes) -> Scores:
        raise NotImplementedError

    def describe(self, planes: Planes) -> Floats:
        raise NotImplementedError

    def bind_labels(self, labels: Sequence[str]) -> None:
        self.labels_ = labels


class Branch(Step):
    """The sections `normalize`, `augment`, `features` and `classifier`, run in turn.

    Extractors that stand together at the head of `features` run side by side, and their vectors
    are joined.
    """

    def __init__(
        self, normalize: list[Any], augment: list[Any], features: list[Any], classifier: Any
    ) -> None:
        self.normalize = normalize
        self.augment = augment
        self.features = features
        self.classifier = classifier

    def check_order(self, sized: bool = False) -> None:
        """Raise `PipelineError` unless each step gets the kind of input that it takes.

        `sized` says that the planes come in one size already.
        """
        name, extractors = name_of(type(self.classifier)), self._extractors()
        if isinstance(self.classifier, Combiner) or self.classifier.takes_planes:
            if self.features:
                raise PipelineError(f"'{name}' takes ink planes, so 'features' must be empty")
        elif not extractors:
            raise PipelineError(
                f"'{name}' takes vectors, so 'features' must start with an extractor, such as "
                "'gradient' or 'pixels'"
            )
        for step in self.features[len(extractors) :]:
            if isinstance(step, PlaneStep):
                raise PipelineError(f"'{name_of(type(step))}' must come before any projection")
        sized |= isinstance(self.classifier, Combiner) or any(s.sets_size for s in self.normalize)
        if not sized and (not extractors or any(step.needs_one_size for step in extractors)):
            raise PipelineError(
                "'normalize' needs a step that brings characters to one size, such as 'moments'"
            )

    def fit(self, X: Planes, y: Ints, labels: Sequence[str] | None = None) -> Self:
        """One fit on all of `X`; `y` holds class numbers, which index `labels`."""
        names = labels or [str(number) for number in range(int(y.max()) + 1)]
        return self.fit_rows(Examples(X, y, names), np.arange(len(y)))

    def start_from(self, start: LabelledNetwork | None) -> Self:
        """Let every `network` step begin with this one instead of the shipped one."""
        for step in self.networks() if start else ():
            step.start_from(start)
        return self

    def networks(self) -> list[Any]:
        """The `network` steps, those of an ensemble's members included."""
        members = getattr(self.classifier, "members", ())
        steps = [step for step in (*self.features, self.classifier) if hasattr(step, "start_from")]
        return steps + [step for member in members for step in member.networks()]

    def prepare(self, examples: Examples) -> None:
        """Do once the work that all folds share."""
        examples = self._own(examples)
        if isinstance(self.classifier, Combiner):
            self.classifier.prepare(self._normalized(examples))
        elif self._tunes():
            self._embedded(examples)
        elif not self._streams(examples):
            examples.with_copies(self._shared_stages(examples))

    def fit_rows(self, examples: Examples, rows: Ints) -> Self:
        examples = self._own(examples)
        self.bind_labels(examples.labels)
        if isinstance(self.classifier, Combiner):
            self.classifier.fit_rows(self._normalized(examples), rows)
        elif self._tunes():
            draw, embedded = self._drawing(examples, rows), self._embedded(examples)[rows]
            self.classifier.fit_embedded(embedded, draw, examples.y[rows], examples.effort)
        elif self._streams(examples):
            self._fit_streaming(examples, rows)
        else:
            fixed = self._shared_stages(examples)
            batch = examples.with_copies(fixed)
            positions = examples.positions_of(rows)
            y, learning = examples.y[positions % len(examples)], self._stages()[len(fixed) :]
            chosen = _sample(len(y), len(examples.labels), learning)
            _fit_stages(learning, take(batch, positions[chosen]), y[chosen])
            inputs = in_blocks(
                lambda at: through(learning, take(batch, at)), positions, "Preparing"
            )
            self.classifier.fit(inputs, y)
        return self

    def class_scores(self, X: Planes) -> Floats:
        """Logits for any number of planes, a column for each label."""
        scores: Floats = in_blocks(
            lambda rows: self.classify(X.take(rows)).logits, np.arange(len(X)), "Classifying"
        )
        return scores

    def classify(self, planes: Planes) -> Scores:
        planes = through(self.normalize, planes)
        if isinstance(self.classifier, Combiner):
            return self.classifier.classify(planes)
        vectors = self._extract(planes)
        inputs = through(self._projections(), vectors) if self.features else planes
        scores = self.classifier.class_scores(inputs)
        logits = as_logits(scores, self.classifier.scores_are_distances)
        if logits.shape[1] < len(self.labels_):
            seen, behind = logits, logits.min(axis=1, keepdims=True) - np.float32(_UNSEEN)
            logits = np.repeat(behind, len(self.labels_), axis=1)
            logits[:, self.classifier.classes_] = seen
        return Scores(logits, vectors)

    def describe(self, planes: Planes) -> Floats:
        """The vectors of `classify`, without the work of classifying."""
        planes = through(self.normalize, planes)
        if isinstance(self.classifier, Combiner):
            return self.classifier.describe(planes)
        return self._extract(planes)

    def bind_labels(self, labels: Sequence[str]) -> None:
        self.labels_ = labels
        if hasattr(self.classifier, "bind_labels"):
            self.classifier.bind_labels(labels)

    def adaptations(self) -> list[str]:
        notes = (note for _, step in self._named_steps() for note in step.adaptations())
        return list(dict.fromkeys(notes))

    def export_state(self) -> State:
        state: State = {}
        for name, step in self._named_steps():
            state |= nest_state(name, step.export_state())
        return state

    def import_state(self, state: State) -> None:
        """Call `bind_labels` first."""
        for name, step in self._named_steps():
            try:
                step.import_state(part_state(name, state))
            except ModelError as error:
                raise ModelError(f"{name_of(type(step))}: {error}") from None
        if not isinstance(self.classifier, Combiner):
            classes = self.classifier.classes_
            ordered = classes[0] >= 0 and (np.diff(classes) > 0).all()
            require(ordered and classes[-1] < len(self.labels_), "its classes are not its labels")
            self.classify(probe())  # a nested branch may otherwise wait long for its first image

    def _named_steps(self) -> Iterator[tuple[str, Step]]:
        yield from ((f"normalize.{at}", step) for at, step in enumerate(self.normalize))
        yield from ((f"features.{at}", step) for at, step in enumerate(self.features))
        yield "classifier", self.classifier

    def _extractors(self) -> list[Any]:
        return list(takewhile(lambda step: isinstance(step, PlaneStep), self.features))

    def _projections(self) -> list[Any]:
        return self.features[len(self._extractors()) :]

    def _extract(self, planes: Planes) -> Floats:
        if self.features:
            return _SideBySide(self._extractors()).transform(planes)
        return planes.stack.reshape(len(planes), -1)

    def _stages(self) -> list[Any]:
        extractors = [_SideBySide(self._extractors())] if self.features else []
        return [*self.normalize, *extractors, *self._projections()]

    def _shared_stages(self, examples: Examples) -> list[Any]:
        """The leading stages whose output serves every fold, which are those that learn nothing.

        In a large set a PCA after them is fitted once, here: it sees no label, no single image
        sways it, and its output takes a quarter of the memory.
        """
        stages = self._stages()
        fixed = list(takewhile(lambda stage: not stage.learned, stages))
        following = stages[len(fixed) :][:1]
        if len(examples) < _PROJECTION_SAMPLES or list(map(type, following)) != [PCA]:
            return fixed
        [pca] = following

        def fitted() -> PCA:
            chosen = _sample(examples.count_with_copies, len(examples.labels), following)
            projection: PCA = clone(pca).fit(examples.some_copies(fixed, chosen))
            return projection

        key = f"fitted {examples.key(fixed + following)}"
        vars(pca).update(vars(examples.cache.get(key, fitted)))
        return [*fixed, pca]

    def _own(self, examples: Examples) -> Examples:
        return replace(examples, augment=self.augment) if self.augment else examples

    def _normalized(self, examples: Examples) -> Examples:
        if not self.normalize:
            return examples
        rows = np.arange(len(examples))
        chosen = _sample(len(rows), len(examples.labels), self.normalize)
        _fit_stages(self.normalize, examples.planes.take(chosen), examples.y[chosen])
        planes = in_blocks(
            lambda at: through(self.normalize, examples.planes.take(at)), rows, "Normalizing"
        )
        return Examples(planes, examples.y, examples.labels, examples.augment, examples.effort)

    def _tunes(self) -> bool:
        return hasattr(self.classifier, "fit_embedded")

    def _embedded(self, examples: Examples) -> Floats:
        def embed(rows: Ints) -> Floats:
            found: Floats = self.classifier.embed(
                through(self.normalize, examples.planes.take(rows))
            )
            return found

        key = f"embedded {examples.key([*self.normalize, self.classifier])}"
        embedded: Floats = examples.cache.get(
            key, lambda: in_blocks(embed, np.arange(len(examples)), "Extracting features")
        )
        return embedded

    def _streams(self, examples: Examples) -> bool:
        return bool(examples.augment) and hasattr(self.classifier, "fit_stream")

    def _fit_streaming(self, examples: Examples, rows: Ints) -> None:
        """Distort afresh for every update: nothing is stored, and no copy is seen twice."""
        stages = self._stages()
        if any(stage.learned for stage in stages):
            chosen = rows[_sample(len(rows), len(examples.labels), stages)]
            _fit_stages(stages, examples.planes.take(chosen), examples.y[chosen])
        self.classifier.fit_stream(self._drawing(examples, rows), examples.y[rows], examples.effort)

    def _drawing(self, examples: Examples, rows: Ints) -> Callable[[Ints, int | None], Any]:
        stages = self._stages()

        def draw(positions: Ints, seed: int | None) -> Any:
            at = rows[positions]
            # Distortion also blurs, so some images stay as recognition will meet them.
            plain = len(at) if seed is None else len(at) // _ONE_PLAIN_IN
            parts = [examples.planes.take(at[:plain])]
            if seed is not None:
                parts.append(examples.distorted(at[plain:], [seed]))
            return through(stages, Planes.join(parts))

        return draw


class _SideBySide:
    def __init__(self, extractors: list[Any]) -> None:
        self.extractors = extractors
        self.learned = any(step.learned for step in extractors)

    def fit(self, planes: Planes, y: Ints) -> None:
        for step in self.extractors:
            step.fit(planes, y)

    def transform(self, planes: Planes) -> Floats:
        parts = [step.transform(planes) for step in self.extractors]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _sample(count: int, classes: int, stages: Sequence[Any]) -> Ints:
    """The rows that `stages` learn from: a projection is as good from a part as from all."""
    if any(isinstance(stage, _SideBySide) and stage.learned for stage in stages):
        return np.arange(count)
    most = max(_PROJECTION_SAMPLES, 40 * classes) if stages else 1
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _fit_stages(stages: Sequence[Any], batch: Batch, y: Ints) -> None:
    for position, stage in enumerate(stages, 1):
        stage.fit(batch, y)
        if position < len(stages):
            batch = stage.transform(batch)
