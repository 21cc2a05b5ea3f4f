import json
from io import StringIO

import numpy as np
import pytest
from rich.console import Console
from scipy.stats import binomtest
from sklearn.metrics import precision_recall_fscore_support

from ocrpipe.report.terminal import show_evaluation
from ocrpipe.tasks.alignment import align
from ocrpipe.tasks.evaluation import Confusion
from ocrpipe.tasks.rates import exact_interval

ANSWERS = [
    ("a", "a", 0.99, ""),
    ("a", "a", 0.95, ""),
    ("b", "b", 0.9, ""),
    ("b", "a", 0.9, ""),
    ("b", "a", 0.5, "ambiguous"),
    ("a", "a", 0.5, "ambiguous"),
    ("c", "b", 0.97, "unfamiliar"),
    ("a", "", 0, "blank"),
]


def test_figures_against_a_worked_example(classify):
    evaluation, *_ = classify(ANSWERS, "ab")
    figures = json.loads(json.dumps(evaluation.to_dict(), allow_nan=False))
    rates = [figures[key] for key in ("samples", "accuracy", "rejection_rate", "error_rate")]
    assert rates == [8, 4 / 8, 4 / 8, 1 / 4]
    assert figures["rejected_as"] == {"ambiguous": 2, "unfamiliar": 1, "blank": 1}
    assert figures["unknown_labels"] == {"c": 1}
    gaps = abs(0.99 + 0.95 + 0.97 - 2) + abs(0.9 + 0.9 - 1) + abs(0.5 + 0.5 - 1)
    assert evaluation.calibration_error == pytest.approx(gaps / 7)
    assert evaluation.confusions[0] == Confusion("b", "a", 2)
    assert [mistake.image for mistake in evaluation.mistakes[:2]] == ["data[6]", "data[3]"]


def test_the_curve_keeps_ties_together_and_never_accepts_the_unfamiliar(classify):
    curve = classify(ANSWERS, "ab")[0].curve
    assert [(p.min_confidence, p.rejection_rate, p.error_rate) for p in curve] == [
        (0.5, 2 / 8, 2 / 6),
        (0.9, 4 / 8, 1 / 4),
        (0.95, 6 / 8, 0),
        (0.99, 7 / 8, 0),
    ]


def test_classes_agree_with_scikit_learn(classify):
    truth, guess = np.random.default_rng(0).choice(list("abcd"), (2, 200)).tolist()
    evaluation, *_ = classify([(t, g, 1, "") for t, g in zip(truth, guess, strict=True)], "abcd")
    precision, recall, _, support = precision_recall_fscore_support(truth, guess)
    ours = [(each.precision, each.accuracy, each.samples) for each in evaluation.classes]
    np.testing.assert_allclose(ours, np.transpose([precision, recall, support]))


@pytest.mark.parametrize(("count", "total"), [(0, 10), (3, 1000), (10, 10)])
def test_intervals_are_exact(count, total):
    assert exact_interval(count, total) == pytest.approx(binomtest(count, total).proportion_ci())


def test_fields_are_judged_whole_and_by_character(classify):
    answers = [
        ("007", "007", 1, ""),
        ("123", "13", 1, ""),
        ("45", "465", 1, ""),
        ("8x", "88", 1, ""),
    ]
    evaluation, *_ = classify(answers, "0123456789", field=True)
    assert (evaluation.accuracy, evaluation.character_error_rate) == (1 / 4, 3 / 10)
    assert {(c.label, c.read_as) for c in evaluation.confusions} == {
        ("2", ""),
        ("", "6"),
        ("x", "8"),
    }
    assert evaluation.unknown_labels == {"x": 1}


@pytest.mark.parametrize(
    ("truth", "reading", "edits"), [("kitten", "sitting", 3), ("ab", "", 2), ("", "a", 1)]
)
def test_alignment_has_the_fewest_edits(truth, reading, edits):
    pairs = align(truth, reading)
    assert sum(a != b for a, b in pairs) == edits
    assert ["".join(side) for side in zip(*pairs, strict=True)] == [truth, reading]


def shown_in_terminal(evaluation):
    console = Console(file=StringIO(), width=100)
    show_evaluation(evaluation, console)
    return console.file.getvalue()


def test_the_terminal_shows_labels_as_text(classify):
    text = shown_in_terminal(classify([*ANSWERS, ("[/b]:cat:\x1b[2J", "a", 1, "")], "ab")[0])
    assert r"does not know '[/b]:cat:\x1b[2J', 'c'" in text
    assert "\x1b" not in text
    assert all(part in text for part in ("44.44%", "2 of 5", "Weakest classes", "confusions"))


def test_no_error_rate_is_claimed_when_nothing_is_accepted(classify):
    evaluation, *_ = classify([("a", "", 0, "blank")], "a")
    assert evaluation.intervals["error_rate"] == (0, 1)
    assert "nothing was accepted" in shown_in_terminal(evaluation)
