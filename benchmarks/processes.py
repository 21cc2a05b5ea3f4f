"""Whole processes, timed from outside."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

OCRPIPE = [sys.executable, "-m", "ocrpipe"]
# A child's peak memory starts at its parent's, so a small process stands between.
_MEASURED = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*command: object) -> Run:
    words = [sys.executable, "-S", "-c", _MEASURED, *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    *output, last = done.stdout.splitlines()
    seconds, kilobytes = map(float, last.split())
    return Run(seconds, kilobytes / 1024, "\n".join(output))


def alternately(first: list[object], second: list[object], rounds: int) -> tuple[float, float]:
    """The median seconds of two commands, taking turns after a warm-up."""
    times = [[run(*command).seconds for command in (first, second)] for _ in range(rounds + 1)]
    medians = np.median(times[1:], axis=0)
    return float(medians[0]), float(medians[1])


def write_files(images: np.ndarray, folder: Path) -> Path:
    folder.mkdir(parents=True)
    for number, image in enumerate(images):
        cv2.imwrite(os.fspath(folder / f"{number}.png"), image)
    return folder
