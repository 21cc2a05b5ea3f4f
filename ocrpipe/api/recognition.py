"""Reading fields and forms."""

from collections.abc import Iterable

from ocrpipe.api.recognizer import Images, Location, Polarity, Rate, Recognizer, recognized
from ocrpipe.pipeline.options import RecognitionOptions, Values, valid_answers
from ocrpipe.reject.rules import Rule
from ocrpipe.results import PageResult, Result, as_page_result, as_result


def recognize_fields(
    model: Recognizer | Location,
    images: Images,
    *,
    length: int | None = None,
    punctuation: bool = False,
    spaces: bool = False,
    pattern: str | None = None,
    values: Values = None,
    top: int = 1,
    allow: str | Iterable[str] | None = None,
    ink: Polarity = None,
    engine: Location | None = None,
    engine_below: float | None = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> list[Result]:
    """Read each image as a string; the options are those of `ocrpipe recognize --field`.

    `images` are as for `Recognizer.recognize`, and each gets one result. `values` is a file of the
    valid answers, or those answers as strings.

    Examples
    --------
    >>> import numpy as np
    >>> from ocrpipe.io.images import read_picture
    >>> field = np.hstack([read_picture(f"sample_images/test/{digit}/1.png") for digit in "407"])
    >>> [result] = recognize_fields("digits", field, length=3)
    >>> result.label, len(result.characters)
    ('407', 3)
    """
    options = RecognitionOptions(
        field=True,
        top=top,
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
    return recognized(model, images, options, rule, jobs, as_result)


def recognize_forms(
    model: Recognizer | Location,
    pages: Images,
    form: Location,
    *,
    engine: Location | None = None,
    engine_below: float | None = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> list[PageResult]:
    """Read whole pages by the template in the file `form`, as `ocrpipe recognize --form` does.

    `pages` are as for `Recognizer.recognize`, or PDF files. Each page gets one result.

    Examples
    --------
    >>> folder = "sample_images/forms"
    >>> [page] = recognize_forms("digits", f"{folder}/pages/1-scan.jpg", f"{folder}/form.yaml")
    >>> page.status, page.fields["member"].label
    ('accepted', '2047')
    """
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    options = RecognitionOptions(form=form, engine=engine, engine_below=engine_below)
    return recognized(model, pages, options, rule, jobs, as_page_result)
