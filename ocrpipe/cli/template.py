"""`ocrpipe template`."""

import shlex
from typing import Annotated

import typer

from ocrpipe.cli import console
from ocrpipe.cli.output import check_page


def template(
    source: Annotated[
        str,
        typer.Argument(
            metavar="BLANK_OR_FORM.yaml",
            help="The blank form as an image or a PDF, or a template to change.",
            show_default=False,
        ),
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="EDITOR.html", help="Where to write the page.")
    ],
) -> None:
    """Write a page on which to draw a form's fields, and to save them as its template."""
    with console.errors_explained():
        from ocrpipe.report.editor import write_editor

        check_page("-o", output)
        target = str(write_editor(source, output))
        console.say(
            f"Open {output} in a browser, draw the fields, and save them as {target}. Then:"
        )
        console.say(f"  ocrpipe recognize PAGES --form {shlex.quote(target)}")
