"""Bad input and bad luck, through the command line: a clear message, and nothing lost."""

import csv
import json
import os
import shutil
import signal
import struct
import subprocess
import sys
import zlib
from io import StringIO
from pathlib import Path

import pytest
from PIL import Image
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and devices")
HOSTILE = "=[bold]x[!]:cat:\x1b[2J"


@pytest.fixture
def commands(digits, quick_model, quick_pipeline):
    """Each command, ready but for its data."""
    return {
        "recognize": ["recognize", "-m", quick_model],
        "evaluate": ["evaluate", "-m", quick_model],
        "train": ["train", "-p", quick_pipeline, "-o", "new.ocrp"],
        "calibrate": ["calibrate", "-m", quick_model, "-o", "new.ocrp"],
    }


@pytest.fixture
def bad_files(digits):
    faults = {
        "cut.png": Path("digits/3/1.png").read_bytes()[:90],
        "empty.png": b"",
        "text.jpg": b"a",
    }
    for name, content in faults.items():
        Path("digits/3", name).write_bytes(content)
    return list(faults)


def rows_of(table):
    return list(csv.DictReader(StringIO(table)))


def test_a_bad_image_costs_one_row(commands, bad_files, run):
    result = run(*commands["recognize"], "digits")
    rows = rows_of(result.stdout)
    assert (result.exit_code, len(rows)) == (1, 103)
    assert [Path(row["path"]).name for row in rows if row["status"] == "error"] == bad_files


@pytest.mark.parametrize("name", ["train", "evaluate", "calibrate"])
def test_what_is_left_out_is_listed(name, commands, bad_files, run):
    result = run(*commands[name], "digits")
    assert result.exit_code == 1
    assert all(f"digits/3/{file}: " in result.stderr for file in bad_files)
    assert Path("new.ocrp").exists() == (name != "evaluate")


def test_evaluation_follows_pages_and_bad_files(commands, bad_files, run):
    pages = [Image.open(f"digits/{digit}/1.png").copy() for digit in "007"]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:])
    rows = [
        "pages.tif,7,3",
        "pages.tif,0,",
        "digits/3/cut.png,3,",
        "pages.tif,0,2",
        "pages.tif,7,3",
    ]
    Path("set.csv").write_text("\n".join(["path,label,page", *rows]))
    figures = json.loads(
        run(*commands["evaluate"], "set.csv", "--json", "--report", "a.html").stdout
    )
    assert (figures["samples"], len(figures["left_out"])) == (6, 1)
    assert [mistake["image"] for mistake in figures["mistakes"]] == ["pages.tif, page 3"]


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("recognize", ["digits", "gone.png"], "gone.png: no such file"),
        ("recognize", ["nothing"], "no images in nothing"),
        ("recognize", ["digits", "-m", "digits/3/1.png"], "digits/3/1.png"),
        ("recognize", ["digits", "-o", "gone/a.csv"], "cannot write gone/a.csv"),
        ("recognize", ["digits", "-o", "digits/3/1.png"], "end the name with .csv"),
        ("recognize", ["digits", "--review", "digits/3/1.png"], "name with .html"),
        ("recognize", ["digits", "--review", "gone/a.html"], "cannot write gone/a.html"),
        ("evaluate", ["gone", "--report", "gone/a.html"], "cannot write gone/a.html"),
        ("evaluate", ["digits/3"], "images but no labels"),
        ("train", ["gone", "-o", "digits"], "cannot write digits: it is a folder"),
        ("train", ["one"], "at least two classes"),
        ("train", ["split"], "such as split/train"),
    ],
)
def test_nothing_is_done_and_the_message_says_why(name, arguments, message, commands, run):
    os.mkdir("nothing")
    for folder in ("one/3", "split/train/3", "split/test/3"):
        shutil.copytree("digits/3", folder)
    before = sorted(os.listdir())
    result = run(*commands[name], *arguments)
    assert (result.exit_code, result.stdout, sorted(os.listdir())) == (2, "", before)
    assert message in result.stderr


def test_tiny_and_uneven_classes_train_with_a_note(commands, run):
    for digit, kept in (("0", 1), ("1", 2)):
        for path in sorted(Path("digits", digit).iterdir())[kept:]:
            path.unlink()
    result = run(*commands["train"], "digits", "--set", "features.pca.components=200")
    assert result.exit_code == 0
    assert "one or two images of '0', '1'" in result.stderr
    assert "200" in result.stderr


def test_names_and_labels_stay_text(commands, run):
    os.rename("digits/3", f"digits/{HOSTILE}")
    Path(f"digits/{HOSTILE}/{HOSTILE}.png").touch()
    for result in (
        run(*commands["train"], "digits"),
        run(*commands["evaluate"], "digits"),
        run("recognize", "digits", "-m", "new.ocrp", "--format", "table"),
        run("recognize", HOSTILE),
    ):
        assert r"=[bold]x[!]:cat:\x1b[2J" in result.output
        assert "\x1b" not in result.output
    table = run("recognize", f"digits/{HOSTILE}/1.png", "-m", "new.ocrp").stdout
    assert rows_of(table)[0]["label"] == "'" + HOSTILE


def test_head_ends_quietly(commands, start):
    start(*commands["recognize"], *["digits"] * 50).communicate()  # so that nothing is compiled
    process = start(*commands["recognize"], *["digits"] * 50)
    assert process.stdout.readline().startswith("path,label")
    process.stdout.close()
    assert (process.wait(), process.stderr.read()) == (0, "")


def test_a_terminal_that_lacks_the_script(commands):
    os.rename("digits/3", "digits/ب")
    arguments = [*map(str, commands["evaluate"]), "digits"]
    terminal = CliRunner(charset="ascii")
    assert r"\u0628" in terminal.invoke(app, arguments).stdout
    figures = json.loads(terminal.invoke(app, [*arguments, "--json"]).stdout_bytes)
    assert figures["unknown_labels"] == {"ب": 10}


def test_ctrl_c_keeps_the_old_model(commands, start, once_read):
    Path("new.ocrp").write_text("old")
    os.mkfifo("held-up.csv")
    process = start(*commands["train"], "held-up.csv")
    with once_read("held-up.csv", process):
        process.send_signal(signal.SIGINT)
    # Python sees a signal that lands just before a read only when the read ends: close the pipe.
    assert process.communicate(timeout=60) == ("", "Interrupted.\n")
    assert (process.returncode, Path("new.ocrp").read_text()) == (130, "old")


@on_linux
@pytest.mark.parametrize(("name", "output"), [("calibrate", "new.ocrp"), ("recognize", "a.csv")])
@pytest.mark.slow
def test_a_full_disk_keeps_the_old_file(name, output, commands, run, start):
    run(*commands[name], "digits", "-o", output)
    old = Path(output).read_bytes()
    process = start(*commands[name], "digits", "-o", output, ulimit="-f 1")
    assert f"Error: cannot write {output}: file too large" in process.communicate()[1]
    assert (process.returncode, Path(output).read_bytes()) == (2, old)
    assert list(Path().glob(".*")) == []


@on_linux
def test_a_full_disk_behind_standard_output(commands, start):
    with open("/dev/full", "w") as full:
        process = start(*commands["recognize"], "digits/3/1.png", stdout=full)
    assert process.communicate()[1].endswith(
        "Error: cannot write the output: no space left on device\n"
    )
    assert process.returncode == 2


@on_linux
def test_a_huge_png_is_refused_under_a_memory_cap(commands, start):
    def chunk(content):
        return (
            struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
        )

    header = chunk(b"IHDR" + struct.pack(">IIB4x", 40_000, 40_000, 1))
    packer = zlib.compressobj(1)
    data = b"".join(packer.compress(bytes(5001 * 1000)) for _ in range(40)) + packer.flush()
    Path("huge.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + data) + chunk(b"IEND")
    )
    process = start(
        *commands["recognize"], "huge.png", "digits/3/1.png", "-j", 2, ulimit="-v 1048576"
    )
    huge, small = rows_of(process.communicate()[0])
    assert (process.returncode, small["label"]) == (1, "3")
    assert huge["reason"].startswith("too large")


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(digits):
    """Files stand where the cache folders would be made, which stops even root."""
    package = Path(ocrpipe.__file__).parent
    shutil.copytree(package, "ocrpipe", ignore=shutil.ignore_patterns("__pycache__", "*.ocrp"))
    for blocked in ("home", "ocrpipe/io/images/__pycache__"):
        Path(blocked).touch()
    code = "import ocrpipe.io.images as i; print(i.__file__, i.read_picture('digits/3/1.png').ndim)"
    output = subprocess.check_output(
        [sys.executable, "-c", code], env={"HOME": os.path.abspath("home")}, text=True
    )
    assert output == f"{Path('ocrpipe/io/images/__init__.py').absolute()} 2\n"
