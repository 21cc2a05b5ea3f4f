"""From pipelines and the values to vary to the rows of a comparison."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ocrpipe.errors import PipelineError
from ocrpipe.pipeline.spec import Pipeline, PipelineSource, load_pipeline


class Candidate(NamedTuple):
    """The `pipeline` that is the `source` with these `settings`. It goes by `name`."""

    source: PipelineSource
    name: str
    settings: dict[str, Any]
    pipeline: Pipeline

    @property
    def title(self) -> str:
        """Its name and settings, for a message."""
        return " ".join([self.name, *settings_as_text(self.settings)])

    @property
    def stages(self) -> str:
        """Sorted by this, candidates that begin with the same stages stand together."""
        written = self.pipeline.written()
        order = ("normalize", "seed", "augment", "features", "classifier")
        return json.dumps([written[section] for section in order])


def candidates_of(
    sources: Sequence[PipelineSource],
    vary: Mapping[str, Sequence[Any]],
    overrides: Mapping[str, object],
    seed: int | None = None,
) -> tuple[list[Candidate], list[str]]:
    """Every pipeline with every combination of the values, and notes for the user.

    A key is passed over for a pipeline that takes none of its values, such as one that lacks the
    step. It is an error if no pipeline takes it.
    """
    if not sources:
        raise PipelineError("name at least one pipeline to compare")
    sources = [
        {"name": f"pipeline {number}", **each} if isinstance(each, Mapping) else each
        for number, each in enumerate(sources, 1)
    ]
    overrides = overrides if seed is None else {**overrides, "seed": seed}
    candidates, notes = [_candidate(source, {}, overrides) for source in sources], []
    for key, values in sections_first(vary).items():
        if not len(values):
            raise PipelineError(f"--vary {key}: give at least one value")
        varied, refusals = [], {}
        for candidate in candidates:
            made, errors = _varied(candidate, key, values, overrides)
            if made and errors:
                raise errors[0]
            varied += made or [candidate]
            if errors:
                refusals[candidate.title] = errors[0]
        if len(refusals) == len(candidates):
            raise next(iter(refusals.values()))
        candidates = varied
        notes += [f"'{title}' has no place for {key}, so it stays as it is." for title in refusals]
    return candidates, notes


def sections_first(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A key that replaces a whole section would undo any key inside it that came before."""

    def depth(key: str) -> int:
        return sum(key.startswith(f"{other}.") for other in settings)

    return {key: settings[key] for key in sorted(settings, key=depth)}


def settings_as_text(settings: Mapping[str, object]) -> list[str]:
    """Each as `--set` takes it."""
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in settings.items()
    ]


def _varied(
    candidate: Candidate, key: str, values: Sequence[Any], overrides: Mapping[str, object]
) -> tuple[list[Candidate], list[PipelineError]]:
    made, errors = [], []
    for value in values:
        try:
            made.append(_candidate(candidate.source, candidate.settings | {key: value}, overrides))
        except PipelineError as error:
            errors.append(PipelineError(str(error).replace(f"--set {key}", f"--vary {key}")))
    return made, errors


def _candidate(
    source: PipelineSource, settings: dict[str, Any], overrides: Mapping[str, object]
) -> Candidate:
    pipeline = load_pipeline(source, sections_first({**overrides, **settings}))
    name = pipeline.name if isinstance(source, Mapping) else os.fspath(source)
    return Candidate(source, name, settings, pipeline)
