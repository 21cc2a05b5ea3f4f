"""`train --suspects`, and the corrections that come of it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import ocrpipe
from ocrpipe.jobs.datasets import with_jobs
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.tasks.levels import level_for
from tests.cli.test_jobs import decide_all, exported
from tests.drawing import typed

MISFILED = {"digits/1/was-0.png", "digits/4/was-6.png"}


@pytest.fixture
def train(run, digits):
    for path in MISFILED:
        (digits / path[-5] / "1.png").rename(path)
    # So few held-out answers are asked for that `train` alone would hold out one fold.
    return lambda *more: run(
        "train", *more, "-p", "glvq", "--set", "calibration.samples=10", "-o", "m.ocrp"
    )


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def labels_in(*data):
    level = level_for(RecognitionOptions())
    dataset = level.load(with_jobs(data, level, to_train=True))
    return len(dataset), {dataset.describe(at): label for at, label in enumerate(dataset.labels)}


def test_misfiled_images_come_first_and_the_model_stays_the_same(train):
    assert json.loads(train("digits", "--json").stdout)["suspects"] is None
    plain = ocrpipe.load("m.ocrp").checksum()
    done = train("digits", "--suspects", "s.csv", "--json")
    rows, summary = rows_of("s.csv"), json.loads(done.stdout)
    assert list(rows[0]) == ["path", "label", "guess", "confidence"]
    found = {row["path"]: (row["label"], row["guess"]) for row in rows[:4]}
    assert found["digits/1/was-0.png"] == ("1", "0") and found["digits/4/was-6.png"] == ("4", "6")
    assert f"Suspects: {len(rows)} labels" in done.stderr
    assert (summary["suspects"], summary["samples"], summary["held_out"]) == (len(rows), 100, 20)
    assert ocrpipe.load("m.ocrp").checksum() == plain


@pytest.mark.slow
def test_a_corrected_table_relabels_the_folder_and_is_never_written_over(train):
    train("digits", "--suspects", "s.csv")
    edited = Path("s.csv").read_text().replace("was-0.png,1,", "was-0.png,0,")
    Path("s.csv").write_text(edited)
    for data in (("digits", "s.csv"), ("s.csv", "./digits")):
        count, labels = labels_in(*data)
        assert count == 100 and labels[f"{max(data, key=len)}/1/was-0.png"] == "0"

    assert "uses that file too" in train("digits", "s.csv", "--suspects", "s.csv").stderr
    assert "a copy is kept as s-earlier-1.csv" in train("digits", "--suspects", "s.csv").stderr
    assert Path("s-earlier-1.csv").read_text() == edited
    assert "a copy" not in train("digits", "--suspects", "s.csv").stderr


def test_a_workbook_has_the_labels_as_text(train):
    train("digits", "--suspects", "s.xlsx")
    rows = {row[0]: row[1:3] for row in load_workbook("s.xlsx").active.values}
    assert rows["digits/1/was-0.png"] == ("1", "0")


def test_a_job_shows_them_and_its_decisions_correct_the_data(train, run):
    train("digits", "--suspects", "s.db")
    rows = exported(run, "s.db")
    assert rows.keys() >= MISFILED and {row["reason"] for row in rows.values()} == {"suspect"}
    assert rows["digits/1/was-0.png"]["label"] == "1"

    truths = {"digits/1/was-0.png": "0", "digits/4/was-6.png": ""}  # the second is discarded
    decide_all("check", lambda title: truths.get(title, Path(title).parent.name), "s.db")
    count, labels = labels_in("s.db", "digits")
    assert count == 99 and labels["digits/1/was-0.png"] == "0"

    assert json.loads(run("evaluate", "digits", "s.db", "--json").stdout)["samples"] == 99
    assert train("digits", "s.db", "--suspects", "s.db").exit_code == 0
    assert exported(run, "s.db")["digits/1/was-0.png"]["label"] == "0"


def test_images_of_an_archive_go_by_their_places(train, run, digit_sets):
    labels = list(digit_sets[1].labels)
    labels[0], labels[7] = "", "1"
    np.savez("d.npz", images=digit_sets[1].images, labels=labels)
    train("d.npz", "--suspects", "s.db")
    assert exported(run, "s.db")["d.npz[7]"]["label"] == "1"
    decide_all("check", lambda title: digit_sets[1].labels[int(title[6:-1])], "s.db")
    count, corrected = labels_in("d.npz", "s.db")
    assert count == 99 and corrected["d.npz[7]"] == "0"


def test_bad_destinations_are_refused_before_training(train, run, quick_model):
    run("recognize", "digits/0", "--into", "work.db", "-m", quick_model)
    assert "holds other work" in train("digits", "--suspects", "work.db").stderr
    assert "end the name with" in train("digits", "--suspects", "s.png").stderr
    assert not Path("m.ocrp").exists()


@pytest.mark.slow
def test_fields_have_suspects_too(run, digits):
    from PIL import Image

    texts = [str(each) for each in np.random.default_rng(0).integers(100, 10_000, 20)]
    for text in texts:
        Image.fromarray(typed(text)).save(f"{text}.png")
    lines = [f"{text}.png,{'1234' if at == 3 else text}\n" for at, text in enumerate(texts)]
    Path("t.csv").write_text("path,label\n" + "".join(lines))
    run(
        "train",
        "t.csv",
        "--field",
        "--set",
        "fields.max_samples=1",
        "-o",
        "m.ocrp",
        "--suspects",
        "s.csv",
    )
    first = rows_of("s.csv")[0]
    assert (first["label"], first["guess"]) == ("1234", texts[3])


def test_corrections_follow_their_images_when_the_data_move(train, monkeypatch):
    Path("out").mkdir()
    train("digits", "--suspects", "out/s.csv")
    Path("out/s.csv").write_text(
        Path("out/s.csv").read_text().replace("was-0.png,1,", "was-0.png,0,")
    )
    shutil.copytree("digits", "copy")
    monkeypatch.chdir("copy/1")
    count, labels = labels_in("..", "../../out/s.csv")
    assert count == 100 and labels["../1/was-0.png"] == "0"
