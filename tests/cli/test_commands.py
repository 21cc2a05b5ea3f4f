import csv
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ocrpipe

QUICK = ["--set", "augment.distort.copies=3"]


def test_train_recognize_evaluate_calibrate(run, samples, tmp_path):
    data, model = tmp_path / "my data", tmp_path / "m.ocrp"
    for digit, label in zip("017", ["007", "ب", "no"], strict=True):
        shutil.copytree(samples / "train" / digit, data / label)
    trained = run("train", data, "-o", model, *QUICK, "--reject-rate", "5%")
    assert (trained.exit_code, trained.stdout) == (0, "")
    for words in ("Held-out accuracy", "reject about 5%", "ocrpipe recognize"):
        assert words in trained.stderr

    rows = list(
        csv.DictReader(io.StringIO(run("recognize", samples / "test/0", "-m", model).stdout))
    )
    assert list(rows[0])[:5] == ["path", "label", "confidence", "status", "reason"]
    assert [row["path"] for row in rows] == [f"{samples}/test/0/{n}.png" for n in range(1, 11)]
    assert {row["label"] for row in rows} == {"007"}

    figures = json.loads(run("evaluate", data, "-m", model, "--json", "--no-reject").stdout)
    assert (figures["samples"], figures["rejection_rate"]) == (90, 0)
    assert figures["error_rate"] == pytest.approx(1 - figures["accuracy"])

    calibrated = run("calibrate", data, "-m", model, "-o", model, "--max-error", "10%")
    assert "exact 95% bound" in calibrated.stderr
    assert ocrpipe.load(model).pipeline.rule.kind == "max_error"


def test_the_built_in_model_needs_no_argument(run, samples):
    rows = list(csv.DictReader(io.StringIO(run("recognize", samples / "test").stdout)))
    assert sum(f"/{row['label']}/" in row["path"].removeprefix(str(samples)) for row in rows) >= 98


@pytest.mark.parametrize("suffix", ["json", "JSONL", "csv"])
def test_the_format_follows_the_suffix(run, model_file, samples, tmp_path, suffix):
    output = tmp_path / f"out.{suffix}"
    done = run("recognize", samples / "test/3/1.png", "-m", model_file, "-o", output)
    read = {
        "json": lambda text: json.loads(text)[0],
        "JSONL": json.loads,
        "csv": lambda text: next(csv.DictReader(io.StringIO(text))),
    }[suffix]
    assert (done.stdout, read(output.read_text("utf-8-sig"))["label"]) == ("", "3")


def test_the_table_lines_up(run, model_file, samples):
    done = run("recognize", samples / "test/3", "-m", model_file, "--format", "table", "--top", "2")
    header, *lines = done.stdout.splitlines()
    assert [line[header.index("label")] for line in lines].count("3") >= 9
    assert "runners-up" in header


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("recognize {test} -m nowhere.ocrp", "nowhere.ocrp: no such file"),
        ("recognize {test} --max-error 1% --no-reject", "not both"),
        ("recognize {tmp}", "no images"),
        ("train {test} -o {tmp}/m.ocrp -p glqv", "Did you mean 'glvq'"),
        ("train {test} -o {tmp}/m.ocrp --set components", "KEY=VALUE"),
        ("train {test} -o {tmp}/labels.csv", "end it with .ocrp"),
    ],
)
def test_mistakes_do_nothing(run, samples, tmp_path, arguments, message):
    done = run(*(part.format(test=samples / "test", tmp=tmp_path) for part in arguments.split()))
    assert (done.exit_code, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.stderr


def test_list(run):
    assert all(name in run("list").stdout for name in ("digits", "accurate", "gradient"))
    assert "zones=8" in run("list", "steps").stdout
    assert Path(run("list", "pipelines").stdout.split(" from ")[-1].strip(), "glvq.yaml").exists()
    assert "CC BY-SA" in run("list", "models").stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "ocrpipe", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "recognize" in done.stdout
    assert not any(heavy in done.stderr for heavy in ("numpy", "numba", "sklearn"))
