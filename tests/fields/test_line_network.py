import csv
import io

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy.special import logsumexp
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app
from ocrpipe.fields import network
from ocrpipe.fields.crops import Crop
from ocrpipe.fields.training_data import LineCutter
from ocrpipe.fields.tuning import TuningPlan, share_read
from ocrpipe.nets.ctc import ctc_gradient
from ocrpipe.pipeline.spec import LineTuning
from tests.drawing import typed
from tests.nets.reference import assert_gradients

BRIEF = {"fields.max_samples": 1600, "augment.distort.copies": 2, "calibration.refit": False}


@pytest.mark.parametrize("text", ["-264.27", "7/10", "12:45", "$1,300", "+15%"])
def test_a_mark_is_in_the_text_and_never_a_digit(built_in, text):
    [plain] = ocrpipe.recognize_fields(built_in, typed(text))
    digits = "".join(filter(str.isdigit, text))
    assert (plain.label, plain.text) == (digits, text) and plain.confidence > 0.9
    [whole] = ocrpipe.recognize_fields(built_in, typed(text), punctuation=True)
    assert whole.label == whole.text == "".join(c.label for c in whole.characters) == text
    assert whole.confidence <= plain.confidence
    [forced] = ocrpipe.recognize_fields(built_in, typed(text), length=len(text))
    assert forced.status == "rejected"


def test_a_pattern_must_match_all_that_is_written(built_in):
    pictures = [typed("-264.27"), typed("264"), typed("7/10")]
    results = ocrpipe.recognize_fields(built_in, pictures, pattern=r"-?\d+(\.\d\d)?")
    assert [r.label for r in results[:2]] == ["-264.27", "264"]
    assert [r.status for r in results] == ["accepted", "accepted", "rejected"]


def test_two_rows_and_letters_among_digits_are_rejected(built_in):
    results = ocrpipe.recognize_fields(
        built_in, [typed("17\n11"), typed("2048\n365"), typed("4K7")]
    )
    assert [(r.status, r.reason) for r in results] == [("rejected", "unfamiliar")] * 3


def test_the_line_is_found_in_a_loose_crop(built_in):
    page, line = np.full((150, 420), 255, np.uint8), typed("50317", margin=0)
    page[80:, 190:][: line.shape[0], : line.shape[1]] = line
    framed = cv2.rectangle(page.copy(), (4, 4), (415, 145), 0, 2)
    for result in ocrpipe.recognize_fields(built_in, [np.pad(page, 600, "edge")[600:], framed]):
        assert result.label == "50317"
        assert result.characters[0].box[1] == pytest.approx(80, abs=7)


def test_printed_codes():
    results = ocrpipe.recognize_fields("alphanumeric", typed("KX47 BRD"), allow="0-9A-Z")
    assert results[0].label == "KX47BRD"


def test_the_summary_counts_the_fields_that_lost_a_mark(tmp_path):
    for name, text in (("a", "-264.27"), ("b", "815")):
        Image.fromarray(typed(text)).save(tmp_path / f"{name}.png")
    done = CliRunner().invoke(app, ["recognize", str(tmp_path), "--field"])
    assert "1 accepted field lost a sign" in done.stderr and "--punctuation" in done.stderr
    rows = [(row["label"], row["text"]) for row in csv.DictReader(io.StringIO(done.stdout))]
    assert rows == [("26427", "-264.27"), ("815", "815")]
    assert (
        "lost" not in CliRunner().invoke(app, ["recognize", str(tmp_path), "--punctuation"]).stderr
    )


def test_optional_marks_count_as_gaps_in_training():
    output = np.random.default_rng(0).standard_normal((1, 1, 6, 4 + network.BOX), np.float32)
    string = np.array([2, 2])

    def loss(parameters):
        logits = parameters[0][:, 0, :, :4]
        merged = np.dstack([logsumexp(logits[..., [0, 3]], axis=2), logits[..., 1:3]])
        return ctc_gradient(merged, [string])[1][0]

    found = network._gradient([0, 3], [string], [None], output)
    assert_gradients(loss, [output], [found[:, None]])


def cipher(count, seed):
    """Fields of an alphabet that no network knows: Greek names for digits on their heads."""
    rng = np.random.default_rng(seed)
    strings = [rng.integers(3, size=rng.integers(2, 5)) for _ in range(count)]
    pictures = [typed("".join("347"[at] for at in string))[::-1].copy() for string in strings]
    return ocrpipe.Dataset(pictures, ["".join("αβγ"[at] for at in string) for string in strings])


@pytest.mark.slow
def test_training_on_strings_of_a_new_alphabet(tmp_path):
    ocrpipe.train(cipher(60, 0), field=True, overrides=BRIEF).save(tmp_path / "m.ocrp")
    model, test = ocrpipe.load(tmp_path / "m.ocrp"), cipher(20, 1)
    assert model.labels == tuple("αβγ") and len(model.field_calibration.held_out) == 12
    assert ocrpipe.evaluate(model, test, field=True).accuracy >= 0.9
    assert model.recognize(typed("4")[::-1].copy())[0].label == "β"
    assert ocrpipe.recognize_fields(model, np.full((40, 120), 240, np.uint8))[0].reason == "blank"


@pytest.mark.slow
def test_training_on_single_characters_draws_lines(digit_sets, make_fields):
    from benchmarks.fields import celled

    def renamed(data):
        letters = str.maketrans("0123456789", "абвгдежзик")
        return ocrpipe.Dataset(data.images, [label.translate(letters) for label in data.labels])

    model = ocrpipe.train(renamed(digit_sets[0]), field=True, overrides=BRIEF)
    found = ocrpipe.evaluate(model, renamed(make_fields(celled, length=3)), field=True)
    assert model.lines is not None and found.character_error_rate < 0.2


def test_training_learns_small_writing_from_the_closer_crop_that_reading_takes(built_in):
    """In so wide a cell, the scan's black edge makes the first crop take its whole height."""
    cell, line = np.full((420, 1000), 255, np.uint8), typed("31", margin=0)
    cell[:, -60:] = 10
    cell[:, :60] = 10
    cell[200:, 90:][: line.shape[0], : line.shape[1]] = line
    tall, plain = LineCutter(built_in.lines, None).samples([cell, typed("31")])
    assert 120 < tall.window.top <= 200 and 200 + len(line) <= tall.window.bottom < 320
    assert np.array_equal(plain.view, network.LineSample.of(typed("31"), "31").view)


def test_punctuation_is_unknown_only_if_it_is_not_kept(built_in):
    data = ocrpipe.Dataset([typed("264.27")], ["264.27"])
    kept = ocrpipe.evaluate(built_in, data, field=True, punctuation=True)
    assert (kept.accuracy, kept.unknown_labels) == (1, {})
    assert ocrpipe.evaluate(built_in, data, field=True).unknown_labels == {".": 1}


def test_the_first_crop_of_a_tall_cell_leaves_out_its_rules_and_the_scan_s_edge():
    cell, line = np.full((260, 170), 230, np.uint8), typed("31", size=30, margin=0)
    cell[:, :60], cell[:, 160:162], cell[30:32, 60:] = 10, 90, 90
    cell[150:, 90:][: line.shape[0], : line.shape[1]] &= line
    top, bottom, left, right = Crop.of_writing(cell).window
    assert 130 < top <= 150 and 150 + len(line) <= bottom < 190
    assert 60 < left <= 90 and 90 + line.shape[1] <= right < 160


def test_a_tall_stroke_is_not_taken_for_a_rule():
    cell = np.full((200, 60), 255, np.uint8)
    cell[:140, 27:33] = 0
    top, bottom, *_ = Crop.of_writing(cell).window
    assert top < 10 and bottom > 135


def test_tuning_is_brief_only_where_the_network_reads_the_writing_already(built_in):
    texts = ["2048", "365", "71", "909"]
    shown = [network.LineSample.of(typed(text), list(text)) for text in texts]
    renamed = [each._replace(symbols=[*each.symbols, "4"]) for each in shown]
    shares = [share_read(built_in.lines, each, built_in.labels) for each in (shown, renamed)]
    assert shares == [1, 0]
    brief, thorough = (TuningPlan.of(LineTuning(), each) for each in shares)
    assert brief.epochs < thorough.epochs and brief.frozen > thorough.frozen
    assert TuningPlan.of(LineTuning(epochs=7, frozen=0), 1) == brief._replace(epochs=7, frozen=0)
