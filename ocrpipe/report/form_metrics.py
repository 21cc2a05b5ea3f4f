"""Reading pages whose true values are known, and counting what came of it in each field."""

import math
import os
from collections import defaultdict

from ocrpipe import progress
from ocrpipe.errors import DataError, ImageError
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.truth import Truth
from ocrpipe.io.images import read_picture
from ocrpipe.parallel import thread_map
from ocrpipe.report.evaluation import FieldFigures, FormEvaluation, Mistake
from ocrpipe.report.form_pictures import Straightened
from ocrpipe.report.metrics import Answer, figures_of
from ocrpipe.results import Result


def evaluate_form(reader: FormReader, truth: Truth) -> FormEvaluation:
    template, left_out = reader.template, list(truth.left_out)
    by_field: dict[str, list[Answer]] = defaultdict(list)
    pages = placed = accepted = accepted_wrong = 0
    known_pages = enumerate(progress.track(truth.pages, "Evaluating"))
    results = reader.stream(known.source for known in truth.pages)
    for (position, known), page in zip(known_pages, results, strict=True):
        if page.status == "error":
            left_out.append(f"{known.title}: {page.reason}")
            continue
        for name, value in known.values.items():
            found, region = page.fields[name], template.region_of[name]
            result = Result(page.path, found.label, found.confidence, found.status, found.reason)
            result.page, result.text = page.page, found.text
            right = found.box is not None and template.agree(name, found.label, value)
            is_string = region.kind != "marks" or region.slots > len(region.names)
            value = found.label if right else value
            answer = Answer(position, f"{known.title}: {name}", value, result, right, is_string)
            by_field[name].append(answer)
        pages += 1
        placed += all(each.box is not None for each in page.fields.values())
        accepted += page.status == "accepted"
        is_right = all(by_field[name][-1].right for name in known.values)
        accepted_wrong += page.status == "accepted" and not is_right
    if not pages:
        raise DataError(f"{truth.name}: no page could be read (left out {left_out[0]})")
    thresholds = {name: reader.thresholds[name].min_confidence for name in by_field}
    return FormEvaluation(
        model=reader.model.name,
        data=truth.name,
        rule=reader.description,
        min_confidence=float(min(thresholds.values())),
        left_out=left_out,
        notes=list(truth.notes),
        form=template.name,
        pages=pages,
        pages_placed=placed,
        pages_accepted=accepted,
        pages_accepted_wrong=accepted_wrong,
        fields={n: _figures(by_field[n], thresholds[n]) for n in template.names if n in by_field},
        **figures_of([each for answers in by_field.values() for each in answers], None, True),
    )


def write_form_report(
    evaluation: FormEvaluation, reader: FormReader, truth: Truth, path: str | os.PathLike
) -> None:
    from ocrpipe.report.page import write_illustrated
    from ocrpipe.report.rendering import data_url

    def illustrated(index: int) -> dict[Mistake, str]:
        known = truth.pages[index]
        try:
            picture = read_picture(known.source)
        except ImageError:
            return {}
        cutout, straightened, images = reader.cutter.cut(picture), Straightened(picture), {}
        for mistake in (each for each in evaluation.mistakes if each.index == index):
            name = mistake.image.removeprefix(f"{known.title}: ")
            crop = straightened.value(reader.template, name, cutout)
            images[mistake] = data_url(picture if crop is None else crop)
        return images

    pages = thread_map(illustrated, {mistake.index for mistake in evaluation.mistakes})
    images = {mistake: image for page in pages for mistake, image in page.items()}
    write_illustrated(evaluation, [images.get(each, "") for each in evaluation.mistakes], path)


def _figures(answers: list[Answer], threshold: float) -> FieldFigures:
    accepted = [each for each in answers if each.result.status == "accepted"]
    errors = sum(not each.right for each in accepted)
    return FieldFigures(
        samples=len(answers),
        accuracy=sum(each.right for each in answers) / len(answers),
        rejection_rate=1 - len(accepted) / len(answers),
        error_rate=errors / max(len(accepted), 1),
        accepted_errors=errors,
        unplaced=sum(each.result.reason == "unplaced" for each in answers),
        min_confidence=float(threshold) if math.isfinite(threshold) else None,
    )
