"""`ocrpipe inspect`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.io.text import printable

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import Reading
    from ocrpipe.pipeline.reader import Reader
    from ocrpipe.report.inspection_panels import Panel

_GUESSES = 3


@groups.reading(without=("top", "subset"))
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
    form: options.Form = None,
    reading: "Reading",
) -> None:
    """Summarize a model, and draw what it has learned and what it sees."""
    with console.errors_explained(), console.working():
        from ocrpipe.fields.choice import reader_for
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.report import inspection, inspection_panels

        if output:
            from ocrpipe.report import inspection_sheet

            inspection_sheet.check_target(output)
        if form is not None:
            from ocrpipe.cli import forms

            forms.inspect(forms.reader(form, model, reading, None), image, output)
            return
        recognizer = load_model(model)
        reader = reader_for(recognizer, None, replace(reading, top=_GUESSES))
        if reader.field and not image:
            raise OcrpipeError("--field draws how an image is read; add --image FILE")
        answer, stages = _follow(reader, image, reading.ink) if image else ("", [])
        learned = [] if reader.field else inspection_panels.model_panels(recognizer)

        _print_pairs(inspection.facts(recognizer))
        print("\nSteps, with the settings that are not their defaults")
        _print_pairs([(f"  {name}", text) for name, text in inspection.outline(recognizer)])
        if image:
            print(f"\n{printable(image)}: {answer}")
            _print_pairs([tuple(f"  {panel.title}".rsplit("\n", 1)) for panel in stages])

        if output and (stages or learned):
            title = f"{recognizer.name}: {answer}" if answer else recognizer.name
            inspection_sheet.save_sheet(output, title, stages, learned)
            console.say(f"Saved {output}.")
        elif output:
            raise OcrpipeError(
                f"{model} has no masks or prototypes that map back to pixels, so there is nothing "
                "to draw; add --image FILE to draw an image's stages"
            )
        elif stages or learned:
            console.say("Add -o PICTURE.png to see it drawn.")


def _follow(
    reader: "Reader", image: str, ink: Literal["dark", "light"] | None
) -> tuple[str, list["Panel"]]:
    """The model's answer for the first page of `image`, and that page after every stage."""
    from ocrpipe.fields import drawing
    from ocrpipe.fields.reader import FieldReader
    from ocrpipe.io.images import read_picture
    from ocrpipe.report.inspection import route, verdict
    from ocrpipe.report.inspection_panels import Panel, stage_panels

    try:
        picture = read_picture(image)
    except ImageError as error:
        raise ImageError(f"{image}: {error}") from None
    [result] = reader.read([picture])
    if isinstance(reader, FieldReader):
        stages = drawing.draw_stages(reader, picture, result)
        return verdict(result), [Panel(title, drawn, "photo") for title, drawn in stages]
    answer = f"{verdict(result)}. Read {route(reader.model, picture, ink)}."
    return answer, stage_panels(reader.model, picture, ink)


def _print_pairs(pairs: Sequence[Sequence[str]]) -> None:
    import textwrap

    indent = max(len(printable(name)) for name, _ in pairs) + 2
    for name, text in pairs:
        lines = textwrap.wrap(printable(text), max(100 - indent, 40))
        print((printable(name).ljust(indent) + ("\n" + " " * indent).join(lines)).rstrip())
