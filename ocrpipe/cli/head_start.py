"""A second process that compiles `ink` and `picture` while the first compiles the model's kernels.

Numba compiles on one thread only. The two share nothing but the cache, so if the second is late
or fails, the first compiles that too.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def head_start() -> Iterator[None]:
    """Keep the second process running while the block runs."""
    command = [sys.executable, "-P", "-m", "ocrpipe.cli.head_start"]
    same_modules = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    quiet = subprocess.DEVNULL
    try:
        second = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=same_modules
        )
    except OSError:
        second = None
    try:
        yield
    finally:
        if second:
            second.kill()
            second.wait()


def compile_ink() -> None:
    """The costliest kernel comes first; a run needs it only after reading its model and files."""
    import numpy as np

    from ocrpipe.normalize.ink.clutter import GENTLEST
    from ocrpipe.normalize.ink.crop import crop_ink
    from ocrpipe.normalize.ink.crowding import holds_several
    from ocrpipe.normalize.ink.pen import thicken_hairlines
    from ocrpipe.normalize.view import view_characters

    planes = crop_ink([np.eye(20, dtype=np.uint8) * 255], GENTLEST, 64).planes
    holds_several(planes, 1.5, 1)
    thicken_hairlines(planes, 0.01, 64)
    view_characters(np.zeros((1, 20, 20), np.uint8), 0, np.empty((1, 32, 32), np.float32))


if __name__ == "__main__":
    compile_ink()
