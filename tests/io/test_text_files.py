"""Text in, text shown, labels as folder names, and files written whole."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_write, check_writable
from ocrpipe.io.datasets.folder_names import folder_name, label_of_folder
from ocrpipe.io.text import printable, read_text
from ocrpipe.labels.spelling import normal_label


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_text_in_any_unicode_encoding(encoding, tmp_path):
    (tmp_path / "a").write_bytes("name: ب\r\nseed: 1\r".encode(encoding))
    assert read_text(tmp_path / "a", 100) == "name: ب\nseed: 1\n"


def test_text_that_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(b"a\n\xe9")
    with pytest.raises(OcrpipeError, match="line 2: not Unicode"):
        read_text(tmp_path / "a", 100)
    with pytest.raises(OcrpipeError, match="the limit is 2 bytes"):
        read_text(tmp_path / "a", 2)


def test_printable_disarms_codes_and_keeps_scripts():
    assert printable("\x1b[2J\n\u202e\udcff ب国") == r"\x1b[2J\n\u202e\udcff ب国"


def test_folder_names_spell_out_only_what_they_must():
    alphabet = ["a", "A", "B", "/", ".", "007", "ب", "nul", "U+0041"]
    assert [folder_name(label, alphabet) for label in alphabet[:-1]] == [
        "a", "U+0041", "B", "U+002F", "U+002E", "007", "ب", "U+006E_U+0075_U+006C",
    ]  # fmt: skip
    assert label_of_folder(folder_name("U+0041", alphabet)) == "U+0041"
    assert label_of_folder("e\u0301") == "é"


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.sets(st.text("aAsSßẞσςΣıIiİ./ \n_U+0\U0001f600", min_size=1, max_size=2).map(normal_label))
)
def test_folder_names_read_back_and_differ_on_any_file_system(alphabet):
    names = [folder_name(label, alphabet) for label in alphabet]
    assert [label_of_folder(name) for name in names] == list(alphabet)
    assert len({name.casefold() for name in names}) == len(names)


@pytest.mark.parametrize(
    ("fault", "seen"),
    [(KeyboardInterrupt, KeyboardInterrupt), (OSError(28, "No space left"), OcrpipeError)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(fault, seen, tmp_path):
    path = tmp_path / "model"
    path.write_bytes(b"old")
    with pytest.raises(seen), atomic_write(path) as file:
        file.write(b"half")
        raise fault
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["model"])


def test_replacing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    check_writable(link)
    with atomic_write(link) as file:
        file.write(b"new")
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new", 0o600)
    assert link.is_symlink()
    assert len(os.listdir(tmp_path)) == 2


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("no/a", "does not exist"), ("a" * 300, "too long")]
)
def test_unwritable_targets_are_noticed_beforehand(name, cause, tmp_path):
    with pytest.raises(OcrpipeError, match=cause):
        check_writable(tmp_path / name)
