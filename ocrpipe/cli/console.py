"""Messages, progress bars and errors: everything that goes to standard error."""

import errno
import os
import stat
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

import typer

from ocrpipe.errors import OcrpipeError
from ocrpipe.io import atomic
from ocrpipe.io.text import cause_of, printable
from ocrpipe.runtime import progress

if TYPE_CHECKING:
    from rich.console import Console

    from ocrpipe.cli.compiling import Work
    from ocrpipe.tasks.cluster import Cluster

UNREADABLE_INPUT, NOTHING_DONE, INTERRUPTED = 1, 2, 130
_MOST_LISTED = 20


def say(message: str = "", colour: str | None = None) -> None:
    """One line for the user; nothing in it is taken as markup or as an escape code."""
    line = printable(message)
    print(typer.style(line, fg=colour) if colour and sys.stderr.isatty() else line, file=sys.stderr)


def caution(*messages: str) -> None:
    """A warning for each message that is not empty."""
    for message in filter(None, messages):
        say(f"Warning: {message}", "yellow")


def list_left_out(entries: Sequence[str], why: str = "could not be read") -> None:
    """A warning that names the first of the images that were not used."""
    if entries:
        caution(f"left out {len(entries):,} that {why}:")
        list_entries(entries)


def list_entries(entries: Sequence[str]) -> None:
    """The first of them, each on a line of its own."""
    for entry in entries[:_MOST_LISTED]:
        say(f"  {entry}")
    if len(entries) > _MOST_LISTED:
        say(f"  and {len(entries) - _MOST_LISTED:,} more")


def last_of(option: str, values: Sequence[str] | None, purpose: str) -> str | None:
    """Of an option that was repeated, the last value holds."""
    if values and len(set(values)) > 1:
        advice = f"{purpose}, run 'ocrpipe compare'."
        say(f"Note: only the last {option}, {values[-1]}, is used. {advice}")
    return values[-1] if values else None


def output_console() -> "Console":
    """For tables on standard output; nothing in them is taken as markup."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


@contextmanager
def errors_explained() -> Iterator[None]:
    """Turn what a user can cause into a message and an exit status."""
    try:
        yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    except (OcrpipeError, OSError, MemoryError) as error:
        if isinstance(error, OSError) and _is_closed_pipe(error):
            raise typer.Exit from None  # the reader, such as `head`, has all it wants
        say(f"Error: {_explained(error)}", "red")
        raise typer.Exit(NOTHING_DONE) from None


@contextmanager
def working(jobs: int | None = None, bars: bool = True, work: "Work" = "reading") -> Iterator[None]:
    """Run library code on `jobs` cores, showing its progress and why it pauses to compile."""
    from ocrpipe.cli.compiling import compiling_shown
    from ocrpipe.runtime.kernels import on_first_compilation
    from ocrpipe.runtime.parallel import available_cores, using_cores

    def announce(kept: bool) -> None:
        once = "Each part is compiled at its first use, and kept."
        always = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."
        say(f"Compiling for this processor. {once if kept else always}")
        if kept and (jobs or available_cores()) > 1:
            from ocrpipe.cli.head_start import head_start

            stack.enter_context(head_start(work))

    with ExitStack() as stack:
        stack.enter_context(on_first_compilation(announce))
        stack.enter_context(using_cores(jobs))
        if bars and sys.stderr.isatty():
            stack.enter_context(progress.shown_on(stack.enter_context(_progress_bars())))
            stack.enter_context(compiling_shown(work))
        yield


def on_cluster(address: str | None) -> "AbstractContextManager[Cluster | None]":
    """Dask is imported, and needed, only when an address is given."""
    if address is None:
        return nullcontext()
    from ocrpipe.tasks.cluster import connected

    return connected(address, caution)


def _is_closed_pipe(error: OSError) -> bool:
    if atomic.ON_WINDOWS and error.errno == errno.EINVAL and error.filename is None:
        with suppress(OSError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return error.errno == errno.EPIPE


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try fewer images, a smaller pipeline or --jobs 1"
    if isinstance(error, OSError):
        # Our own files are named where they are written, which leaves the output stream.
        return f"{error.filename or 'cannot write the output'}: {cause_of(error)}"
    return str(error)


@contextmanager
def _progress_bars() -> Iterator[progress.Display]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns: list[Any] = ["{task.description}", BarColumn(), MofNCompleteColumn()]
    bars = Progress(
        *columns,
        TimeRemainingColumn(compact=True),
        "{task.fields[left]}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )

    @contextmanager
    def display(description: str, total: int | None) -> Iterator[progress.Advance]:
        task = bars.add_task(description, total=total, visible=False, left="left" if total else "")
        # Short tasks would only flicker.
        reveal = threading.Timer(0.3, bars.update, [task], {"visible": True})
        reveal.start()
        try:
            yield lambda steps: bars.advance(task, steps)
        finally:
            reveal.cancel()
            reveal.join()
            bars.remove_task(task)

    with bars:
        yield display
