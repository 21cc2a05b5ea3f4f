"""What `evaluate`, `calibrate`, `train` and `inspect` do with --form. Imported only then."""

import shlex
import time
from typing import TYPE_CHECKING

from ocrpipe.cli import console
from ocrpipe.cli.output import standard_output
from ocrpipe.cli.table import write_rows
from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.forms.cutting import Cutter, open_form
from ocrpipe.forms.reader import FormReader
from ocrpipe.io.images import read_picture
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule, percent

if TYPE_CHECKING:
    from ocrpipe.forms.learning import FormOutcome
    from ocrpipe.report.evaluation import FormEvaluation


def reader(form: str, model: str, reading: Reading, rule: Rule | None) -> FormReader:
    made = FormReader(open_form(form, reading), load_model(model), rule)
    for warning in made.warnings:
        console.caution(warning)
    return made


def evaluate(reader: FormReader, tables: list[str], report: str | None) -> "FormEvaluation":
    from ocrpipe.forms.truth import load_truth
    from ocrpipe.report.form_metrics import evaluate_form, write_form_report

    truth = load_truth(reader.template, *tables)
    evaluation = evaluate_form(reader, truth)
    if report:
        write_form_report(evaluation, reader, truth, report)
    return evaluation


def calibrate(cutter: Cutter, tables: list[str], model: str, rule: Rule | None, output: str) -> int:
    """Returns how much was left out."""
    from ocrpipe.forms.learning import calibrate_form
    from ocrpipe.forms.truth import load_truth

    outcome = calibrate_form(cutter, load_model(model), load_truth(cutter.template, *tables), rule)
    headline = f"Calibrated '{outcome.model.name}' on {outcome.pages:,} pages."
    return _saved(cutter, outcome, output, headline)


def train(
    cutter: Cutter,
    tables: list[str],
    start: str | None,
    spec: Pipeline,
    rule: Rule | None,
    output: str,
) -> int:
    """Returns how much was left out."""
    from ocrpipe.forms.learning import train_form
    from ocrpipe.forms.truth import load_truth

    started, truth = time.perf_counter(), load_truth(cutter.template, *tables)
    outcome = train_form(cutter, load_model(start or "digits"), truth, spec, rule)
    headline = f"Trained on {outcome.pages:,} pages in {time.perf_counter() - started:.1f} s."
    return _saved(cutter, outcome, output, headline)


def inspect(reader: FormReader, image: str | None, output: str | None) -> None:
    """Without an image, the template's own page shows where its boxes lie."""
    try:
        picture = read_picture(image) if image is not None else reader.template.page
    except ImageError as error:
        raise OcrpipeError(f"{image}: {error}") from None
    cutout = reader.cutter.cut(picture)
    result = reader.judge(cutout)
    result.path = image or reader.template.path
    rows = (
        [name, each.label, f"{each.confidence:.4f}" * bool(each.box), each.status, each.reason]
        for name, each in result.fields.items()
    )
    header = ["field", "label", "confidence", "status", "reason"]
    write_rows(header, rows, standard_output(for_people=True))
    found = f"{cutout.finding.share_found:.0%} of the form's print in view was found"
    twice = ", but it fits in more than one place" * cutout.finding.fits_twice
    console.say(f"{result.path}: {result.status}; {found}{twice}.")
    if output:
        from ocrpipe.report.form_drawing import draw_page

        draw_page(output, picture, reader.cutter, cutout, result)
    console.say(f"Saved {output}." if output else "Add -o PICTURE.png to see it drawn.")


def _saved(cutter: Cutter, outcome: "FormOutcome", output: str, headline: str) -> int:
    outcome.model.save(output)
    made = FormReader(cutter, outcome.model)
    console.list_left_out(outcome.left_out, "could not be used")
    for note in outcome.notes:
        console.say(f"Note: {note}")
    for warning in made.warnings:
        console.caution(warning)
    total = right = accepted = wrong = 0
    for name, fit in made.fit.fields.items():
        judged = fit.held_out
        taken = made.thresholds[name].accepts(judged.confidence, judged.strangeness)
        total, right = total + len(judged), right + int(judged.right.sum())
        accepted, wrong = accepted + int(taken.sum()), wrong + int((taken & ~judged.right).sum())
    console.say(headline, "green")
    console.say(f"Held-out accuracy: {right / total:.2%} on {total:,} fields.")
    console.say(f"Rejection rule: {made.description}.")
    rejected, errors = percent(1 - accepted / total), percent(wrong / max(accepted, 1))
    console.say(f"  On the held-out fields: {rejected} rejected, {errors} of the rest wrong.")
    options = f"--form {shlex.quote(cutter.template.path)} -m {shlex.quote(output)}"
    console.say(f"Saved {output}. Next:")
    console.say(f"  ocrpipe recognize PAGES {options}")
    console.say(f"  ocrpipe evaluate TRUTH.csv {options}")
    return len(outcome.left_out)
