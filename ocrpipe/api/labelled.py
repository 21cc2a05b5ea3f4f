"""Training, calibrating and evaluating: the functions that take labelled data."""

from collections.abc import Iterable, Mapping

from ocrpipe.api.inputs import LabelledImages, data_of
from ocrpipe.api.recognizer import Location, Polarity, Rate, Recognizer, model_of
from ocrpipe.errors import warn
from ocrpipe.jobs.datasets import run_for, training_options, with_jobs
from ocrpipe.jobs.settings import JobRun
from ocrpipe.pipeline.level import Level, Outcome
from ocrpipe.pipeline.options import RecognitionOptions, Values, valid_answers
from ocrpipe.pipeline.spec import PipelineSource, load_pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.parallel import using_cores
from ocrpipe.tasks import evaluate as evaluating
from ocrpipe.tasks import learn
from ocrpipe.tasks.evaluation import Evaluation
from ocrpipe.tasks.levels import level_for


def train(
    data: LabelledImages,
    pipeline: PipelineSource = "default",
    *,
    overrides: Mapping[str, object] | None = None,
    seed: int | None = None,
    form: Location | None = None,
    field: bool = False,
    start: Recognizer | Location | None = None,
    ink: Polarity = None,
    engine: Location | None = None,
    engine_below: float | None = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Recognizer:
    """Train and calibrate a pipeline; the options are those of `ocrpipe train`.

    `data` is a path of labelled images or of a job, a list of such paths, a `Dataset`, or the pair
    `(images, labels)`. `pipeline` is a name, a YAML file, or a dict with that file's content.
    `overrides` maps the dotted keys of `--set` to values, and `start` is `--from`. Images that are
    left out, and an error rate that the data cannot support, raise an `OcrpipeWarning`.

    Examples
    --------
    >>> train("sample_images/test", "glvq")
    <Recognizer 'glvq': 10 labels>
    """
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    spec, first = (
        load_pipeline(pipeline, overrides, seed),
        None if start is None else model_of(start),
    )
    with using_cores(jobs):
        data = data_of(data)
        given = RecognitionOptions(
            form=form, field=field, ink=ink, engine=engine, engine_below=engine_below
        )
        level = level_for(training_options(data, given))
        data = with_jobs(data, level, to_train=True)
        return _with_warnings(learn.train(level, data, spec, rule, first), level)


def calibrate(
    model: Recognizer | Location,
    data: LabelledImages,
    *,
    form: Location | None = None,
    field: bool = False,
    length: int | None = None,
    punctuation: bool = False,
    spaces: bool = False,
    pattern: str | None = None,
    values: Values = None,
    allow: str | Iterable[str] | None = None,
    ink: Polarity = None,
    engine: Location | None = None,
    engine_below: float | None = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Recognizer:
    """A copy of `model` with its confidence and threshold fitted to data that it did not train on.

    `data` is as for `train`, and the options are those of `ocrpipe calibrate`.

    Examples
    --------
    >>> calibrate("digits", "sample_images/test", max_error="5%").info["calibrated_on"]
    'sample_images/test'
    """
    options = RecognitionOptions(
        form=form,
        field=field,
        length=length,
        punctuation=punctuation,
        spaces=spaces,
        pattern=pattern,
        values=valid_answers(values),
        allow=allow,
        ink=ink,
        engine=engine,
        engine_below=engine_below,
    )
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    with using_cores(jobs):
        data = data_of(data)
        level = level_for(run_for(data, JobRun(options=options), needs_a_model=False).options)
        data = with_jobs(data, level)
        return _with_warnings(learn.calibrate(level, model_of(model), data, rule), level)


def evaluate(
    model: Recognizer | Location,
    data: LabelledImages,
    *,
    form: Location | None = None,
    field: bool = False,
    length: int | None = None,
    punctuation: bool = False,
    spaces: bool = False,
    pattern: str | None = None,
    values: Values = None,
    allow: str | Iterable[str] | None = None,
    subset: str | None = None,
    ink: Polarity = None,
    engine: Location | None = None,
    engine_below: float | None = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Evaluation:
    """Measure `model` on labelled images; the options are those of `ocrpipe evaluate`.

    `data` is as for `train`. The result's attributes are the keys of `--json`; rates are fractions.

    Examples
    --------
    >>> figures = evaluate("digits", "sample_images/test")
    >>> figures.samples, figures.accuracy > 0.95
    (100, True)
    """
    options = RecognitionOptions(
        form=form,
        field=field,
        subset=subset,
        length=length,
        punctuation=punctuation,
        spaces=spaces,
        pattern=pattern,
        values=valid_answers(values),
        allow=allow,
        ink=ink,
        engine=engine,
        engine_below=engine_below,
    )
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    with using_cores(jobs):
        data = data_of(data)
        level = level_for(run_for(data, JobRun(options=options), needs_a_model=False).options)
        data = with_jobs(data, level)
        reader = level.reader(model_of(model), rule)
        warn(" ".join(reader.warnings))
        return evaluating.evaluate(reader, level.load(data))


def _with_warnings(outcome: Outcome, level: Level) -> Recognizer:
    if left_out := [*outcome.unreadable, *(f"{name}: blank" for name in outcome.blank)]:
        warn(f"{len(left_out):,} left out: " + "; ".join(left_out[:10]), stacklevel=4)
    warn(" ".join([*outcome.warnings, *level.reader(outcome.model).warnings]), stacklevel=4)
    return Recognizer(**vars(outcome.model))
