import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app

SAMPLES = Path(__file__).parents[2] / "sample_images"
QUICK_PIPELINE = """
normalize: [ink, moments]
features: [gradient, pca: {components: 20}]
classifier: perceptron
reject: {min_confidence: 0.9}
"""


@pytest.fixture(scope="session")
def quick_pipeline(tmp_path_factory):
    path = tmp_path_factory.mktemp("quick") / "quick.yaml"
    path.write_text(QUICK_PIPELINE)
    return path


@pytest.fixture(scope="session")
def quick_model(quick_pipeline):
    path = quick_pipeline.with_suffix(".ocrp")
    model = ocrpipe.train(SAMPLES / "test", quick_pipeline)
    model.recognize(SAMPLES / "test")  # Compiled here, so that no process under test pauses to.
    model.save(path)
    return path


@pytest.fixture
def digits(tmp_path, monkeypatch):
    """A working folder that holds a labelled set of 100 images, as `digits/`."""
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(SAMPLES / "test", "digits"))


@pytest.fixture
def run():
    """Runs the command in this process. A traceback fails the test."""
    return lambda *arguments: CliRunner().invoke(
        app, [*map(str, arguments)], catch_exceptions=False
    )


@pytest.fixture
def into(run, digits, quick_model):
    """Reads into job.db with the quick model."""
    return lambda *more: run("recognize", *more, "--into", "job.db", "-m", quick_model)


@pytest.fixture
def start():
    """Starts the command as a process of its own, optionally under the shell's `ulimit`."""
    processes = []

    def launch(*arguments, ulimit=None, **options):
        command = [sys.executable, "-m", "ocrpipe", *map(str, arguments)]
        if ulimit:
            command = ["bash", "-c", f'ulimit {ulimit} && exec "$@"', "bash", *command]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # A shell starts background jobs with SIGINT ignored, and a child would inherit that. It
        # does not inherit a handler, and then has the default.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            processes.append(subprocess.Popen(command, **pipes | options))
        finally:
            signal.signal(signal.SIGINT, before)
        return processes[-1]

    yield launch
    for process in processes:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def once_read(wait_for):
    """Opens a named pipe as soon as it has a reader, and so keeps that reader waiting."""

    def attempt(pipe, process):
        assert process.poll() is None, process.stderr.read()
        with suppress(OSError):
            return open(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK), "wb")

    return lambda pipe, process: wait_for(lambda: attempt(pipe, process))
