"""Flags and keyword arguments arrive as the same `RecognitionOptions`."""

from pathlib import Path

import pytest

import ocrpipe
from ocrpipe.fields.level import FieldLevel
from ocrpipe.pipeline.options import RecognitionOptions, valid_answers

FLAGS = ["--length", 2, "--punctuation", "--pattern", r"\d+", "--values", "v.txt", "--ink", "dark"]
KEYWORDS = {"length": 2, "punctuation": True, "pattern": r"\d+", "ink": "dark"}


@pytest.fixture
def heard(monkeypatch, digits):
    """The options and arguments with which reading, calibration or training would have begun."""
    calls = []

    def stop(level, *arguments):
        calls.append((level.options, *arguments))
        raise ocrpipe.OcrpipeError("far enough")

    for name in ("reader", "calibrate", "train"):
        monkeypatch.setattr(FieldLevel, name, stop)
    Path("v.txt").write_bytes("07\r\n\r\n 12 \r\n07\r\n".encode("utf-16"))
    return calls


@pytest.mark.parametrize(
    "command",
    ["recognize digits", "evaluate digits", "calibrate digits -o m.ocrp", "inspect digits"],
)
def test_field_flags(command, heard, run):
    assert "far enough" in run(*command.split(), *FLAGS).stderr
    assert heard[0][0] == RecognitionOptions(**KEYWORDS, values=("07", "12"))


@pytest.mark.parametrize("name", ["recognize_fields", "evaluate", "calibrate"])
@pytest.mark.parametrize("values", ["v.txt", ["07", "12"]])
def test_field_keywords(name, values, heard):
    with pytest.raises(ocrpipe.OcrpipeError, match="far enough"):
        getattr(ocrpipe, name)("digits", "digits", **KEYWORDS, values=values)
    field = name == "recognize_fields"
    assert heard[0][0] == RecognitionOptions(**KEYWORDS, values=("07", "12"), field=field)


def test_training_hears_of_fields_and_of_the_model_to_start_from(heard, run):
    run("train", "digits", "-o", "m.ocrp", "--field", "--from", "digits", "--reject-rate", "2%")
    with pytest.raises(ocrpipe.OcrpipeError, match="far enough"):
        ocrpipe.train("digits", field=True, start="digits", reject_rate="2%")
    assert len(heard) == 2
    for options, _, _, rule, start in heard:
        assert (options, start.labels) == (RecognitionOptions(field=True), tuple("0123456789"))
        assert rule.kind == "reject_rate"


def test_what_implies_a_field():
    assert not RecognitionOptions(top=2, allow="12", ink="dark").is_field
    for option in ({"length": 1}, {"punctuation": True}, {"pattern": ""}, {"values": ("1",)}):
        assert RecognitionOptions(**option).is_field
        assert RecognitionOptions(**option).keeps_punctuation == ("length" not in option)


def test_values_that_cannot_be_used(digits, run):
    Path("empty.txt").write_text("\n \n")
    for name, cause in [("empty.txt", "lists no valid answer"), ("gone.txt", "no such file")]:
        done = run("recognize", "digits", "--values", name)
        assert done.exit_code == 2
        assert f"{name}: {cause}" in done.stderr
    with pytest.raises(ocrpipe.OcrpipeError, match="must be strings, not int: 2134"):
        valid_answers([2134])


@pytest.mark.parametrize("command", ["recognize", "train", "inspect", "template", "synth", "list"])
def test_help_shows_no_python(command, run):
    text = run(command, "--help").stdout
    assert "Options:" in text and not [each for each in ("<", ">=", "{", "......") if each in text]
