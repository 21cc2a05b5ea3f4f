"""`ocrpipe blank`."""

import os
import shlex
from typing import Annotated

import typer

from ocrpipe.cli import console
from ocrpipe.errors import OcrpipeError, counted
from ocrpipe.io.atomic import check_writable


def blank(
    pages: Annotated[
        list[str],
        typer.Argument(
            metavar="PAGES...", help="Filled pages of one form, or folders.", show_default=False
        ),
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="BLANK.png",
            help="Where to write it. A second page goes to BLANK-2.png.",
        ),
    ],
    keep_frame: Annotated[
        bool,
        typer.Option(
            "--keep-frame", help="Keep the first page's pixels in place; do not straighten it."
        ),
    ] = False,
) -> None:
    """Make the empty form from a few pages that different people have filled in."""
    with console.errors_explained(), console.working():
        from ocrpipe.forms.blank_making.files import page_names, save_blanks
        from ocrpipe.forms.blank_making.making import make_blanks
        from ocrpipe.io.images.discover import find_images
        from ocrpipe.io.images.sources import single_pages
        from ocrpipe.runtime.parallel import using_cores

        if not output.lower().endswith((".png", ".jpg", ".jpeg", ".tif", ".tiff")):
            raise OcrpipeError(f"-o {output}: end the name with .png, .jpg or .tif")
        check_writable(output)
        files = list(find_images(pages, pdfs=True))
        with using_cores(None):
            made = make_blanks(single_pages(files), keep_frame)
        names, inputs = page_names(output, len(made.pages)), set(map(os.path.realpath, files))
        for name in names:
            if os.path.realpath(name) in inputs:
                raise OcrpipeError(f"{name} is one of the pages; give the blank another name")
        save_blanks([each.picture for each in made.pages], names)
        console.caution(*made.warnings)
        count = counted(sum(len(each.pages) for each in made.pages), "page")
        console.say(f"Saved {' and '.join(names)}, from {count}. Next:")
        console.say(f"  ocrpipe template {shlex.join(names)}")
