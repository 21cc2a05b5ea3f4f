"""What the kept jobs were read from. Like their tables, this never changes.

Each function writes its files into the working folder, and returns the arguments of `recognize`.
"""

import shutil
from pathlib import Path

import numpy as np
from PIL import Image

KEPT = Path(__file__).parent / "kept_jobs"
DIGITS = Path(__file__).parents[2] / "sample_images/test"


def write_characters():
    Path("pile").mkdir()
    for digit in "01234567":
        shutil.copy(DIGITS / digit / "1.png", f"pile/{digit}.png")
    shutil.copy("pile/3.png", "pile/copy.png")
    Image.open("pile/4.png").rotate(90).save("pile/turned.png")
    return ["pile", *write_faults(), "--top", "2"]


def write_fields():
    Path("pile").mkdir()
    for text in ("007", "407", "1985", "26", "531", "88"):
        digits = [np.asarray(Image.open(DIGITS / digit / "2.png")) for digit in text]
        Image.fromarray(np.hstack(digits)).save(f"pile/{text}.png")
    Image.open("pile/407.png").rotate(180).save("pile/turned.png")
    return ["pile", *write_faults(), "--field"]


def write_documents():
    """Two sheets of two sides, a page of another form, and a front without its back."""
    shutil.copytree(KEPT / "documents", ".", dirs_exist_ok=True)
    return ["scans.tif", "--form", "form.yaml"]


def write_faults():
    Image.new("L", (28, 28), 255).save("blank.png")
    Path("empty.png").touch()
    return ["blank.png", "empty.png"]


WRITERS = {"characters": write_characters, "fields": write_fields, "documents": write_documents}
