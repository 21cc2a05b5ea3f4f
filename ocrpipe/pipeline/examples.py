"""Training characters, and the work on them that every fold can share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ocrpipe.features.projection import PCA
from ocrpipe.pipeline.stage_cache import StageCache
from ocrpipe.planes import Planes
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.parallel import thread_stream

Batch: TypeAlias = Planes | Floats

BLOCK = 256
_MOST_IN_FULL_PRECISION = 300_000
_LARGEST_HALF = 65_000


@dataclass(frozen=True)
class Examples:
    """Labelled ink planes; `y` indexes `labels`, and `augment` holds the distortions in force.

    `effort` is the share of its usual time that a classifier should train for.
    `origin` tells these planes from others in a `cache` that several pipelines share.
    """

    planes: Planes
    y: Ints
    labels: Sequence[str]
    augment: Sequence[Any] = ()
    effort: float = 1.0
    cache: StageCache = field(default_factory=StageCache)
    origin: str = ""

    def __len__(self) -> int:
        return len(self.y)

    def distorted(self, rows: Ints, seed: Sequence[int]) -> Planes:
        planes = self.planes.take(rows)
        for step in self.augment:
            planes = step.distort(planes, np.random.default_rng([step.random_state or 0, *seed]))
        return planes

    @property
    def count_with_copies(self) -> int:
        copies = max((step.copies_for(len(self)) for step in self.augment), default=0)
        return len(self) * (1 + copies)

    def positions_of(self, rows: Ints) -> Ints:
        """Where `with_copies` has these rows, and as many of their copies as `effort` allows."""
        rounds = max(round(self.effort * self.count_with_copies / len(self)), 1)
        return (len(self) * np.arange(rounds)[:, None] + rows).ravel()

    def with_copies(self, steps: Sequence[Any]) -> Batch:
        """All characters, then each round of copies, through `steps`, which every fold shares."""
        is_large = self.count_with_copies > _MOST_IN_FULL_PRECISION
        source: Callable[[Ints], Batch] = self._copies
        remaining = steps
        if self.cache.is_shared and steps and isinstance(steps[-1], PCA) and not is_large:
            # The next pipeline may project the same features in another way.
            source, remaining = partial(take, self.with_copies(steps[:-1])), steps[-1:]

        def make(positions: Ints) -> Batch:
            batch: Batch = through(remaining, source(positions))
            return _halved(batch) if is_large else batch

        positions = np.arange(self.count_with_copies)
        batch: Batch = self.cache.get(
            self.key(steps), lambda: in_blocks(make, positions, "Extracting features")
        )
        return batch

    def some_copies(self, steps: Sequence[Any], positions: Ints) -> Batch:
        """The like of those rising `positions` of `with_copies`, without making the others."""
        batch: Batch = in_blocks(
            lambda at: through(steps, self._copies(at)), positions, "Extracting features"
        )
        return batch

    def key(self, steps: Sequence[Any]) -> str:
        """Names the output of `steps` for these characters and their copies."""
        return str([self.origin, *map(_settings, (*self.augment, *steps))])

    def _copies(self, positions: Ints) -> Planes:
        rows, original = positions % len(self), positions < len(self)
        parts = [self.planes.take(rows[original])] if original[0] else []
        if not original[-1]:
            parts.append(self.distorted(rows[~original], [positions[0]]))
        return Planes.join(parts)


def through(steps: Sequence[Any], batch: Any) -> Any:
    """`batch` after each of `steps` in turn."""
    for step in steps:
        batch = step.transform(batch)
    return batch


def take(batch: Batch, rows: Ints) -> Batch:
    """Some `rows` of planes or of feature vectors."""
    return batch.take(rows) if isinstance(batch, Planes) else np.asarray(batch[rows], np.float32)


def _halved(batch: Batch) -> Any:
    """These features are most of a large training's memory, and need no more than 16 bits."""
    if isinstance(batch, Planes):
        return batch
    return batch.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)


def in_blocks(make: Callable[[Ints], Any], rows: Ints, description: str) -> Any:
    """`make` of all `rows`, joined; a block at a time, so that each stays in the cache."""
    starts = range(0, len(rows), BLOCK)
    parts = thread_stream(lambda start: make(rows[start : start + BLOCK]), starts, ahead=8)
    planes, vectors = [], None
    with progress.task(description, len(rows)) as advance:
        for start, part in zip(starts, parts, strict=True):
            if isinstance(part, Planes):
                planes.append(part)
            else:
                if vectors is None:
                    vectors = np.empty((len(rows), *part.shape[1:]), part.dtype)
                vectors[start : start + BLOCK] = part
            advance(len(part))
    return Planes.join(planes) if planes else vectors


def _settings(step: Any) -> Any:
    if hasattr(step, "extractors"):
        return [_settings(extractor) for extractor in step.extractors]
    return type(step), step.get_params()
