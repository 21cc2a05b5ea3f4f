"""A second process that compiles the kernels that the first will need last.

Numba compiles on one thread only. The two share nothing but the cache, so if the second is late
or fails, the first compiles that too.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ocrpipe.cli.process import set_up_process


@contextmanager
def head_start(work: str) -> Iterator[None]:
    """Keep the second process running while the block runs."""
    command = [sys.executable, "-P", "-m", "ocrpipe.cli.head_start", work]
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
    from ocrpipe.normalize.ink.pen import thicken_hairlines
    from ocrpipe.normalize.view import view_characters

    planes = crop_ink([np.eye(20, dtype=np.uint8) * 255], GENTLEST, 64).planes
    thicken_hairlines(planes, 0.01, 64)
    view_characters(np.zeros((1, 20, 20), np.uint8), 0, np.empty((1, 32, 32), np.float32))


def compile_learning() -> None:
    """What training needs once it has read its images."""
    import numpy as np

    from ocrpipe.classifiers.perceptron import Perceptron
    from ocrpipe.normalize.distort import Distort
    from ocrpipe.normalize.view import view_characters
    from ocrpipe.pipeline.model_file import load_model

    view_characters(np.zeros((1, 20, 20), np.uint8), 0, np.empty((1, 32, 32), np.float32))
    load_model("digits")  # which tries out its features and its network
    Distort().transform([np.eye(20)])
    Perceptron(hidden=16, epochs=1).fit(np.eye(16), np.arange(16) % 2)


def compile_lines() -> None:
    """What reading a field ends with; a form needs it only after its page has been placed."""
    import numpy as np

    from ocrpipe.fields.automaton import Automaton
    from ocrpipe.fields.beam import best_strings
    from ocrpipe.nets.ctc import best_alignment
    from ocrpipe.nets.network import Layer, Network
    from ocrpipe.nets.quantized import run_quantized

    network = Network.random([Layer(1, 2), Layer(2, 2)], np.random.default_rng(0))
    run_quantized(network, np.zeros((1, 4, 4, 1), np.float32))
    frames = np.full((2, 2), 0.5, np.float32)
    best_strings(frames, Automaton.explore(0, lambda _: [(1, 0)], lambda _: True), 1)
    best_alignment(frames, np.ones(1, np.int64))


if __name__ == "__main__":
    set_up_process()
    # Training begins with the ink, and reading with its model.
    if sys.argv[1] == "training":
        compile_learning()
    else:
        compile_ink()
    compile_lines()
