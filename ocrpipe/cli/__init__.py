"""The `ocrpipe` command. Commands import the library when they run, so that --help is quick."""

import os
import sys
from contextlib import suppress

from ocrpipe.cli.process import set_up_process


def main() -> None:
    """Run the command line, and leave the process with its status."""
    set_up_process()
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    from ocrpipe.cli.app import app

    status = 0
    try:
        app(_arguments(), prog_name="ocrpipe")
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else (2 if stop.code else 0)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    # Files are closed by now. Leaving at once skips the slow teardown of Numba and scikit-learn,
    # and after Ctrl-C it waits for no worker thread.
    os._exit(status)


def _arguments() -> list[str]:
    """Click expands no wildcards in arguments that it is handed."""
    from ocrpipe.io import atomic

    if not atomic.ON_WINDOWS:
        return sys.argv[1:]
    from typer.main import get_group

    from ocrpipe.cli.app import app
    from ocrpipe.cli.wildcards import expanded

    return list(expanded(sys.argv[1:], get_group(app).commands))
