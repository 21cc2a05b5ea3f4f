"""`ocrpipe compile`."""

from ocrpipe.cli import console
from ocrpipe.errors import OcrpipeError


def compile_ahead() -> None:
    """Compile ahead, so that later runs need not pause to.

    For building containers. The code is for this kind of processor. It is kept in the install, or
    in NUMBA_CACHE_DIR if that is set, and later runs need only read it.
    """
    with console.errors_explained():
        from ocrpipe.cli.warm_up import warm_up
        from ocrpipe.runtime.kernel_cache import KernelCache

        if KernelCache(compile_ahead).cache_path is None:
            raise OcrpipeError(
                "there is nowhere to keep the code; set NUMBA_CACHE_DIR to a folder that can be"
                " written"
            )
        with console.working(work="everything"):
            for stage in warm_up():
                console.say(f"Compiling for {stage}.")
        console.say("Done.", "green")
