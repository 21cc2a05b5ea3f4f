"""Running a server until the user stops it."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ocrpipe.cli import console

if TYPE_CHECKING:
    from flask import Blueprint

Port = Annotated[
    int, Option(metavar="N", min=0, max=65535, help="[default: any free one]", show_default=False)
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Only print the address.")]


def serve(routes: "Blueprint", what: str, port: int, no_browser: bool) -> None:
    """The address goes to standard output, for a script to read."""
    import threading
    import webbrowser

    from ocrpipe.jobs.server import serving

    with serving(routes, port) as (server, address):
        console.say(f"{what} is at this address, on this machine only. Ctrl-C stops it.")
        print(address, flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()
