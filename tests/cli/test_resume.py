import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from PIL import Image

from ocrpipe.characters.reader import CharacterReader
from tests.engines import write_engine


@pytest.fixture
def command(digits, quick_model):
    return "recognize", "-m", quick_model, "-j", "1"


@pytest.mark.parametrize(
    ("stop", "name", "earlier"),
    [(signal.SIGKILL, "out.csv", None), (signal.SIGINT, "out.jsonl", "an earlier, whole file\n")],
    ids=["kill", "ctrl-c"],
)
@pytest.mark.slow
def test_a_stopped_run_goes_on_with_no_row_lost_or_doubled(
    stop, name, earlier, command, run, start, wait_for
):
    output = Path(name)
    growing = Path(name + ".partial") if earlier else output
    if earlier:
        output.write_text(earlier)
    inputs = [*["digits"] * 4, "held-up.png", "digits"]
    os.mkfifo("held-up.png")  # The run waits here, so that it is always stopped midway.
    process = start(*command, *inputs, "-o", output)
    wait_for(lambda: growing.exists() and growing.stat().st_size)
    process.send_signal(stop)
    _, messages = process.communicate(timeout=60)
    if earlier:
        assert (process.returncode, output.read_text()) == (130, earlier)
        assert "add --resume" in messages
        assert "Traceback" not in messages

    os.remove("held-up.png")
    shutil.copy("digits/3/1.png", "held-up.png")
    resumed = run(*command, *inputs, "-o", output, "--resume")
    whole = run(*command, *inputs, "--format", output.suffix[1:])
    assert "Resuming after" in resumed.stderr
    assert whole.stderr in resumed.stderr
    assert output.read_text() == whole.stdout
    assert list(Path().glob("*.partial")) == []


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_file_cut_at_any_byte_is_completed(name, command, run):
    pages = [Image.open(f"digits/{digit}/1.png").copy() for digit in "123"]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:])
    odd = shutil.copy("digits/7/1.png", '=two\n"lines", ب.png')
    Path("empty.png").touch()
    arguments = [*command, "empty.png", odd, "pages.tif", "pages.tif", odd, "--top", 2, "-o", name]
    run(*arguments)
    whole = Path(name).read_bytes()
    for cut in [*range(0, len(whole), len(whole) // 15), len(whole) - 1, len(whole)]:
        Path(name).write_bytes(whole[:cut])
        assert run(*arguments, "--resume").exit_code == 1
        assert Path(name).read_bytes() == whole


def test_a_resumed_run_reads_the_batches_of_a_whole_one(command, run, monkeypatch):
    """Rounding depends on an image's place in its batch, on some processors."""
    batches, read = [], CharacterReader.read
    monkeypatch.setattr(
        CharacterReader, "read", lambda self, batch: batches.append(batch) or read(self, batch)
    )
    run(*command, "digits", "digits", "-o", "out.csv")
    whole, rows = batches.copy(), Path("out.csv").read_text().splitlines(keepends=True)
    Path("out.csv").write_text("".join(rows[: 1 + len(whole[0]) + 5]))
    batches.clear()
    run(*command, "digits", "digits", "-o", "out.csv", "--resume")
    assert batches[1:] == whole[1:]  # the first is the check that this is the same run
    assert Path("out.csv").read_text() == "".join(rows)


@pytest.mark.parametrize(
    ("change", "evidence"),
    [
        (["digits/1"], "row 1 is for digits/0/1.png"),
        (["digits/0"], "the inputs have ended"),
        (["digits", "--no-reject"], "another rejection rule"),
        (["digits", "--ink", "light"], "another answer"),
        (["digits", "--top", "2"], "the same --format, --top"),
        (["digits", "--format", "jsonl"], "the same --format, --top"),
        (["digits", "--format", "json"], "needs -o with a .csv or .jsonl"),
    ],
)
def test_two_different_runs_are_never_mixed(change, evidence, command, run):
    run(*command, "digits", "--min-confidence", "0.99", "-o", "out.csv")
    before = Path("out.csv").read_text()
    rule = [] if "--no-reject" in change else ["--min-confidence", "0.99"]
    refused = run(*command, *change, *rule, "-o", "out.csv", "--resume")
    assert (refused.exit_code, Path("out.csv").read_text()) == (2, before)
    assert evidence in refused.stderr


def test_the_review_page_includes_the_rows_from_before(command, run):
    options = ["--min-confidence", "1", "-o", "out.csv", "--resume"]
    run(*command, "digits/0", *options)
    run(*command, "digits/0", "digits/1", *options, "--review", "page.html")
    assert "of 20 images" in Path("page.html").read_text()
    assert {row.count(",") for row in Path("out.csv").read_text().splitlines()} == {5}


def test_a_run_with_an_engine_goes_on_only_with_that_engine(digits, run):
    command = ["recognize", "digits", "-o", "out.csv", "--engine"]
    run(*command, write_engine("seven.onnx", "7"), "-j", "2")
    whole = Path("out.csv").read_text()
    Path("out.csv").write_text("".join(whole.splitlines(keepends=True)[:40]))
    assert run(*command, write_engine("one.onnx", "1"), "--resume").exit_code == 2
    run(*command, "seven.onnx", "-j", "1", "--resume")
    assert Path("out.csv").read_text() == whole


def test_a_replaced_image_is_read_again(command, run):
    run(*command, "digits", "-o", "out.csv")
    time.sleep(0.02)  # a file's times move in steps
    shutil.copy2("digits/2/1.png", "digits/9/1.png")
    resumed = run(*command, "digits", "-o", "out.csv", "--resume")
    assert "digits/9/1.png has changed" in resumed.stderr and "after 90 finished" in resumed.stderr
    assert Path("out.csv").read_text() == run(*command, "digits").stdout


def test_fields_go_on_where_another_processor_read_one_differently(run, digits):
    command = "recognize", "digits/3", "digits/7", "--field", "-o", "out.csv"
    run(*command)
    header, *rows = (line.split(",") for line in Path("out.csv").read_text().splitlines())

    def resumed_with_lower_confidences(changed):
        for row in changed:
            row[2] = f"{float(row[2]) - 0.005:.6f}"
        Path("out.csv").write_text("".join(",".join(row) + "\n" for row in [header, *rows[:-1]]))
        return run(*command, "--resume")

    assert resumed_with_lower_confidences([max(rows[:8], key=lambda row: row[2])]).exit_code == 0
    sure = [row for row in rows if float(row[2]) > 0.96]
    assert "another answer" in resumed_with_lower_confidences(sure).stderr
