import os
import random

import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images import discover
from ocrpipe.io.images.discover import find_images


def found_after_making(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [os.path.relpath(path, folder) for path in find_images([folder])]


def test_natural_order_at_any_depth(tmp_path):
    names = ["2.png", "10.PNG", "a.png", "a2/9/x.tif", "a10/ب ب.jpg", "B.png", "c.png"]
    assert found_after_making(tmp_path, *reversed(names)) == names


def test_a_huge_folder_has_the_same_order(tmp_path, monkeypatch):
    monkeypatch.setattr(discover, "_NAMES_SORTED_AT_ONCE", 7)
    names = [f"{number}.png" for number in range(40)]
    assert found_after_making(tmp_path, *random.Random(0).sample(names, 40)) == names


def test_clutter_is_passed_over_but_not_an_image_under_another_name(tmp_path):
    (tmp_path / "scan.001").write_bytes(b"II*\0")
    os.mkfifo(tmp_path / "pipe.png")
    clutter = ["._a.png", ".git/a.png", "__MACOSX/a.png", "Thumbs.db", "notes.txt"]
    assert found_after_making(tmp_path, "a.png", *clutter) == ["a.png", "scan.001"]


def test_pdfs_are_taken_when_named_or_asked_for(tmp_path):
    assert found_after_making(tmp_path, "a.png", "sub/b.PDF") == ["a.png"]
    image, pdf = str(tmp_path / "a.png"), str(tmp_path / "sub/b.PDF")
    assert list(find_images([pdf])) == [pdf]
    assert list(find_images([tmp_path], pdfs=True)) == [image, pdf]


def test_links_that_loop_end_and_broken_ones_are_reported(tmp_path):
    root = tmp_path / "root"
    (root / "sub").mkdir(parents=True)
    (tmp_path / "outside.png").touch()
    for name, target in {"sub/up": "..", "above": "..", "self": "self", "b.png": "gone"}.items():
        (root / name).symlink_to(target)
    assert found_after_making(root, "sub/a.png") == ["b.png", "sub/a.png"]


def test_named_files_keep_their_order_and_spelling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found_after_making(tmp_path, "z.txt", ".a.png", "d/1.png")
    assert list(find_images(["z.txt", ".a.png", "./d/"])) == ["z.txt", ".a.png", "./d/1.png"]


def test_a_missing_input_is_noticed_before_any_is_yielded(tmp_path):
    with pytest.raises(OcrpipeError, match="gone: no such file"):
        find_images([tmp_path, tmp_path / "gone"])
