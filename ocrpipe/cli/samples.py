"""`ocrpipe samples`."""

import shutil
from pathlib import Path

from ocrpipe.cli import console
from ocrpipe.errors import counted
from ocrpipe.pipeline.shipped import shipped_samples


def samples() -> None:
    """Put the manual's sample digits and forms into the folder sample_images.

    Files that are there already stay as they are.
    """
    with console.errors_explained():
        source, added = shipped_samples(), 0
        for file in filter(Path.is_file, sorted(source.rglob("*"))):
            if not (target := file.relative_to(source.parent)).exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)
                added += 1
        news = f"Added {counted(added, 'file')} to" if added else "All files are already in"
        console.say(f"{news} {source.name}. Next:")
        console.say(f"  ocrpipe recognize {source.name}/test")
