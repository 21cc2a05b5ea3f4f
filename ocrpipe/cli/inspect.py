"""`ocrpipe inspect`."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ocrpipe.cli import console, groups
from ocrpipe.cli.options import GUESSES_FOR_REVIEW
from ocrpipe.cli.output import standard_output
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.text import printable

if TYPE_CHECKING:
    from ocrpipe.characters.image_reader import ImageReader
    from ocrpipe.forms.reader import FormReader
    from ocrpipe.pipeline.options import RecognitionOptions


@groups.recognition(without=("top", "subset"))
def inspect(
    *,
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model file, or a name from 'list models'.")
    ] = "digits",
    image: Annotated[
        str | None, typer.Option(metavar="FILE", help="Follow this image through every stage.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PICTURE",
            help="Draw the image's stages and the learned masks and prototypes (.png, .svg, .pdf).",
        ),
    ] = None,
    given: "RecognitionOptions",
) -> None:
    """Summarize a model, and draw what it has learned and what it sees."""
    with console.errors_explained(), console.working():
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.tasks.levels import level_for

        if output:
            from ocrpipe.report.inspection_sheet import check_target

            check_target(output)
        reader = level_for(given).reader(load_model(model), None, GUESSES_FOR_REVIEW)
        # With --form the subject is the template, and otherwise the model.
        if given.form is not None:
            _inspect_template(cast("FormReader", reader), image, output)
        elif not _inspect_model(cast("ImageReader", reader), image, output):
            if output:
                raise OcrpipeError(
                    f"{model} has no masks or prototypes that map back to pixels, so there is "
                    "nothing to draw; add --image FILE to draw an image's stages"
                )
            return
        console.say(f"Saved {output}." if output else "Add -o PICTURE.png to see it drawn.")


def _inspect_model(reader: "ImageReader", image: str | None, output: str | None) -> bool:
    """Returns whether there is anything to draw."""
    from ocrpipe.io.images.sources import named_picture
    from ocrpipe.report import inspection

    model, verdict, stages = reader.model, "", []
    if image:
        picture = named_picture(image)
        [answer] = reader.read_pictures([picture])
        verdict, stages = inspection.verdict(answer), reader.stage_panels(picture, answer)
        if route := reader.route_of(picture):
            verdict += f". Read {route}."
    elif reader.options.is_field:
        raise OcrpipeError("--field draws how an image is read; add --image FILE")
    learned = reader.model_panels()

    _print_pairs(inspection.facts(model))
    print("\nSteps, with the settings that are not their defaults")
    _print_pairs([(f"  {name}", text) for name, text in inspection.outline(model)])
    if image:
        print(f"\n{printable(image)}: {verdict}")
        _print_pairs([(f"  {panel.title}", panel.caption) for panel in stages])
    if output and (stages or learned):
        from ocrpipe.report.inspection_sheet import save_sheet

        save_sheet(output, f"{model.name}: {verdict}" if verdict else model.name, stages, learned)
    return bool(stages or learned)


def _inspect_template(reader: "FormReader", image: str | None, output: str | None) -> None:
    """A file's first document. Without an image, the template's own pages show its boxes."""
    from ocrpipe.cli.table import write_rows
    from ocrpipe.io.images.sources import named_picture, single_pages

    console.caution(*reader.warnings)
    pictures = blanks = reader.template.pages
    if image is not None:
        pictures = tuple(map(named_picture, islice(single_pages([image]), len(blanks))))
    cutouts = list(map(reader.cutter.cut, pictures))
    result = reader.read_cutouts(cutouts)
    result.path = image or reader.template.path
    rows = (
        [name, each.label, f"{each.confidence:.4f}" if each.box else "", each.status, each.reason]
        for name, each in result.answers.items()
    )
    header = ["field", "label", "confidence", "status", "reason"]
    write_rows(header, rows, standard_output(for_people=True))
    shares = " and ".join(f"{each.alignment.share_found:.0%}" for each in cutouts)
    found = f"{shares} of the form's print in view was found"
    if any(each.alignment.fits_twice for each in cutouts):
        found += ", but it fits in more than one place"
    console.say(f"{result.path}: {result.status}; {found}.")
    if output:
        from ocrpipe.report.form_drawing import draw_pages

        draw_pages(output, list(zip(pictures, cutouts, strict=True)), reader.cutter, result)


def _print_pairs(pairs: Sequence[Sequence[str]]) -> None:
    import textwrap

    indent = max(len(printable(name)) for name, _ in pairs) + 2
    for name, text in pairs:
        lines = textwrap.wrap(printable(text), max(100 - indent, 40))
        print((printable(name).ljust(indent) + ("\n" + " " * indent).join(lines)).rstrip())
