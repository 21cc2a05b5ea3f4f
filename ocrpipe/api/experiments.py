"""Comparing pipelines."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ocrpipe.api.inputs import LabelledImages, data_of
from ocrpipe.api.recognizer import Polarity, Rate
from ocrpipe.errors import OcrpipeError, listed, warn
from ocrpipe.jobs.datasets import with_jobs
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import PipelineSource
from ocrpipe.runtime.parallel import using_cores
from ocrpipe.tasks import compare as comparing
from ocrpipe.tasks.candidates import candidates_of
from ocrpipe.tasks.comparison import PipelineFigures
from ocrpipe.tasks.levels import level_for


def compare(
    data: LabelledImages,
    pipelines: PipelineSource | Sequence[PipelineSource] = "default",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, object] | None = None,
    test: LabelledImages | None = None,
    folds: int = 5,
    seed: int | None = None,
    ink: Polarity = None,
    max_error: Rate = "1%",
    jobs: int | None = None,
) -> list[PipelineFigures]:
    """Train and measure pipelines of characters; the options are those of `ocrpipe compare`.

    `data` and `test` are as for `train`. `vary` maps the dotted keys of `--set` to the values to
    try. There is a row for each pipeline and setting, whose attributes are the keys of `--json`.

    Examples
    --------
    >>> rows = compare("sample_images/test", "glvq", vary={"classifier": ["knn", "glvq"]}, folds=2)
    >>> [(row.settings, row.samples) for row in rows]
    [({'classifier': 'knn'}, 100), ({'classifier': 'glvq'}, 100)]
    """
    if isinstance(pipelines, str | os.PathLike | Mapping):
        pipelines = [pipelines]
    values = {key: _listed_values(key, each) for key, each in (vary or {}).items()}
    candidates, notes = candidates_of(pipelines, values, overrides or {}, seed)
    with using_cores(jobs):
        level = level_for(RecognitionOptions(ink=ink))
        dataset = level.load(with_jobs(data_of(data), level, to_train=True))
        held_out = None if test is None else level.load(with_jobs(data_of(test), level))
        protocol = comparing.Protocol.of(held_out, folds, seed, max_error, ink)
        found = comparing.compare(dataset, candidates, protocol)
    left_out = [f"Left out {listed(found.left_out, quote='')}."] if found.left_out else []
    warn(" ".join([*notes, *found.notes, *found.failures, *left_out]))
    return found.rows


def _listed_values(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise OcrpipeError(f"vary {key}: give a list of values")
    return [each.item() if hasattr(each, "item") else each for each in values]
