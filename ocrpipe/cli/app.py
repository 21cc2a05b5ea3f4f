"""The commands, put together."""

from functools import partial
from typing import Annotated

import typer

import ocrpipe
from ocrpipe.cli.blank import blank
from ocrpipe.cli.command import PlainCommand
from ocrpipe.cli.compare import compare
from ocrpipe.cli.compile import compile_ahead
from ocrpipe.cli.evaluate import evaluate
from ocrpipe.cli.inspect import inspect
from ocrpipe.cli.jobs import export, review
from ocrpipe.cli.label import label
from ocrpipe.cli.listing import listing
from ocrpipe.cli.recognize import recognize
from ocrpipe.cli.samples import samples
from ocrpipe.cli.synth import synth
from ocrpipe.cli.template import TemplateCommand, template
from ocrpipe.cli.train import calibrate, train

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # drawing help with rich would double the time that it takes
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ocrpipe {ocrpipe.__version__}")
        raise typer.Exit


@app.callback()
def _ocrpipe(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Read images of characters, and know which answers to trust.

    \b
      ocrpipe recognize scans/                   read digits with the built-in model
      ocrpipe label pile/ --into pile.db         label any alphabet, learning as you check
      ocrpipe train my_letters/ -o mine.ocrp     learn from a subfolder per label
      ocrpipe evaluate held_out/ -m mine.ocrp    measure accuracy and rejection
      ocrpipe recognize pages/ --form form.yaml  read whole forms, a row a page
    """


_command = partial(app.command, cls=PlainCommand)
_command()(recognize)
_command()(label)
_command()(review)
_command()(export)
_command()(train)
_command()(evaluate)
_command()(compare)
_command(short_help="Fit a model's confidence and threshold to your own images.")(calibrate)
_command(short_help="Summarize a model, and draw what it sees.")(inspect)
_command(cls=TemplateCommand)(template)
_command(short_help="Make the empty form from a few filled pages.")(blank)
_command()(synth)
_command(short_help="Put the manual's sample images into this folder.")(samples)
_command("list")(listing)
_command("compile")(compile_ahead)
