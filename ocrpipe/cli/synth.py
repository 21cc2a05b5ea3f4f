"""`ocrpipe synth`."""

import re
import shlex
from typing import Annotated

import typer

from ocrpipe.cli import console


def synth(
    fonts: Annotated[
        list[str],
        typer.Option(
            "--font",
            metavar="FILE...",
            help="TrueType or OpenType fonts. NAME.ttc#2 is the third face of a collection.",
        ),
    ],
    chars: Annotated[
        str, typer.Option(metavar="TEXT", help="The characters to draw; spaces are passed over.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="Gets a subfolder per label.")
    ],
    # An option takes one value; the rest of `--font *.ttf` arrives here.
    more_fonts: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="FILE")] = None,
    copies: Annotated[
        int, typer.Option(metavar="N", min=1, help="Images of each character in each font.")
    ] = 10,
    size: Annotated[
        int, typer.Option(metavar="PIXELS", min=12, max=512, help="Side of the images.")
    ] = 64,
    variation: Annotated[
        float,
        typer.Option(
            metavar="AMOUNT",
            min=0,
            max=2,
            help="Tilt, blur, ink spread and noise: 0 is clean print, 1 a typical scan.",
        ),
    ] = 1.0,
    photos: Annotated[
        bool,
        typer.Option(
            "--photos",
            help="Draw scenes as a camera gives them, in cells and windows, at sizes of their own.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Another gives other images.")] = 0,
) -> None:
    """Draw labelled training images from fonts."""
    with console.errors_explained():
        from ocrpipe.synth import Specimens, characters_of

        with console.working():
            paths = [*fonts, *(more_fonts or [])]
            specimens = Specimens(
                paths, characters_of(chars), copies, size, variation, seed, photos
            )
            count = specimens.write(output)
        if span := re.search(r"(\w)-(\w)", chars):
            console.caution(f"--chars takes no ranges: {span[0]} is three characters.")
        for sentence in specimens.gaps():
            console.caution(sentence)
        console.say(f"Drew {count:,} images into {output}. Next:", "green")
        console.say(f"  ocrpipe train {shlex.quote(output)} -o mine.ocrp")
