"""Ask another engine, in its own environment, to read pictures."""

import json
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from ocrpipe.runtime.arrays import Picture


@contextmanager
def as_files(pictures: Sequence[Picture]) -> Iterator[list[str]]:
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{number}.png" for number in range(len(pictures))]
        for picture, file in zip(pictures, files, strict=True):
            Image.fromarray(picture).save(file, compress_level=1)
        yield files


def read_with(python: str, engine: str, files: list[str]) -> tuple[list[str], float]:
    """Each file's text without spaces, and the seconds that one core took."""
    script = Path(__file__).with_name("line_engines.py")
    run = subprocess.run([python, script, engine, *files], check=True, stdout=subprocess.PIPE)
    answer = json.loads(run.stdout.splitlines()[-1])
    return answer["texts"], answer["seconds"]


def digits_of(text: str) -> str:
    return "".join(character for character in text if character in "0123456789")
