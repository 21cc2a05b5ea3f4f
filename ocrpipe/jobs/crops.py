"""`export --crops`: a job's decided answers as labelled images, in a subfolder for each label."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from ocrpipe.errors import DataError, OcrpipeError
from ocrpipe.io.atomic import write_errors_named
from ocrpipe.io.datasets.folder_names import folder_name
from ocrpipe.io.images.reading import read_picture
from ocrpipe.jobs.adding import job_reader
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.datasets import rows_as_dataset, truths_of
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.settings import JobRun

LINES = "__lines"
"""The subfolder for a form's lines, beside its cells. Training passes over names like this."""

_LIST = ".ocrpipe-crops"
_LONGEST_NAME = 255


class WrittenCrops(NamedTuple):
    """How many were written, and the labels that are `too_long` for a folder's name."""

    characters: int
    lines: int
    too_long: list[str]


def export_crops(job: JobFile, folder: str) -> WrittenCrops:
    """They take the place of the crops of an earlier export, but of nothing else."""
    earlier = _earlier_crops(folder)
    if not (truths := truths_of(job, answers.decided(job), to_train=True)):
        raise DataError(f"{job.path}: nobody has decided an answer yet, so there are no crops")
    _, level, reader = job_reader(job.path, JobRun())
    crops = list(level.crops_of(reader, rows_as_dataset(job, level, truths)))
    alphabet = {each.label for each in crops if not each.is_line}
    names = {
        label: folder_name(label, alphabet or {each.label for each in crops})
        for label in {each.label for each in crops}
    }
    too_long = sorted(
        label for label, name in names.items() if len(os.fsencode(name)) > _LONGEST_NAME
    )
    crops = [each for each in crops if each.label not in too_long]
    paths = [
        Path(LINES if each.is_line and alphabet else "", names[each.label], f"{number}.png")
        for number, each in enumerate(crops, 1)
    ]
    with write_errors_named(folder):
        for path in earlier:
            path.unlink()
            for parent in path.relative_to(folder).parents[:-1]:
                with suppress(OSError):  # it is not empty yet
                    Path(folder, parent).rmdir()
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, _LIST).write_text("\n".join(each.as_posix() for each in paths), "utf-8")
        for path, crop in zip(paths, crops, strict=True):
            Path(folder, path).parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(read_picture(crop.image)).save(Path(folder, path))
    lines = sum(each.is_line for each in crops)
    return WrittenCrops(len(crops) - lines, lines, too_long)


def _earlier_crops(folder: str) -> list[Path]:
    """An image that was added or moved there is somebody's work."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise OcrpipeError(f"--crops {folder}: that is a file; give the name of a folder")
    listed = Path(folder, _LIST)
    ours = set(listed.read_text("utf-8").split("\n")) if listed.is_file() else set()
    found = [
        each for each in Path(folder).rglob("*") if each.is_file() and not each.name.startswith(".")
    ]
    for path in found:
        if path.relative_to(folder).as_posix() not in ours:
            raise OcrpipeError(
                f"--crops {folder}: it holds {path}, which no export wrote; name another folder"
            )
    return found
