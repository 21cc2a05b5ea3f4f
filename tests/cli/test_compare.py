"""Comparing pipelines, from the command line and from Python."""

import itertools
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.stats import binomtest

import ocrpipe
from ocrpipe.classifiers import KNN
from ocrpipe.cli.settings import values_to_vary
from ocrpipe.errors import PipelineError
from ocrpipe.features import Gradient
from ocrpipe.pipeline.stage_cache import StageCache
from ocrpipe.tasks.paired_test import holm, sign_flip_test
from ocrpipe.tasks.rates import ErrorRejectCurve

NEAREST = {
    "normalize": ["ink", "moments"],
    "features": [{"gradient": {"zones": 4}}, {"pca": {"components": 20}}],
    "classifier": {"knn": {"k": 1}},
}
COMPONENTS = "features.pca.components"


def test_the_winner_s_command_trains_the_model_that_was_measured(run, digits, quick_pipeline):
    arguments = ["-p", quick_pipeline, "--vary", f"{COMPONENTS}=1,20", "--set", "classifier=knn"]
    done = run("compare", digits, *arguments, "--folds", 2, "--json")
    poor, good = json.loads(done.stdout)
    assert (poor["settings"], good["settings"]) == ({COMPONENTS: 1}, {COMPONENTS: 20})
    assert good["is_best"] and not poor["ties_with_best"] and poor["p_value"] < 0.001
    assert good["samples"] == 100 and good["accuracy"] == pytest.approx(
        np.mean(good["fold_accuracies"])
    )
    assert poor["rejection_rate"] > good["rejection_rate"]
    assert "Row 2 of 2" in done.stderr

    command = shlex.split(done.stderr.partition("To train the best: ocrpipe")[2])
    assert run(*command).exit_code == 0
    assert Path("best.ocrp").stat().st_size == pytest.approx(good["model_bytes"], rel=0.01)


@pytest.mark.slow
def test_the_table_and_the_report_keep_names_as_text(run, digits, quick_pipeline):
    Path("<b>.yaml").write_text(quick_pipeline.read_text())
    vary = "classifier.glvq.epochs=1,2"
    done = run(
        "compare",
        digits,
        "-p",
        "glvq",
        "<b>.yaml",
        "--vary",
        vary,
        "--folds",
        2,
        "--report",
        "r.html",
    )
    assert "'<b>.yaml' has no place for classifier.glvq.epochs" in done.stderr
    lines = done.stdout.splitlines()
    assert lines[0] == "100 images of digits, each held out once in 2 folds."
    assert [line.split()[:2] for line in lines[3:6]] == [
        ["glvq", "1"],
        ["glvq", "2"],
        ["<b>.yaml", "-"],
    ]
    page = Path("r.html").read_text("utf-8")
    assert "&lt;b&gt;.yaml" in page and "<b>.yaml" not in page and "<svg" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["--vary", "features.pca.components=8,many"],
            "--vary features.pca.components: 'components'",
        ),
        (["--vary", "features.lda.components=8,9"], "there is no step 'lda' here"),
        (["--vary", "classifier"], "write KEY=A,B,C"),
        (["--vary", "classifier={knn"], "write KEY=A,B,C"),
        (["--vary", "classifier="], "at least one value"),
        (["--folds", 1], "from 2 to 100"),
        (["--max-error", "often"], "often"),
    ],
)
def test_bad_options_are_explained(run, digits, arguments, message):
    done = run("compare", digits, "-p", "glvq", *arguments)
    assert done.exit_code == 2 and message in done.stderr


def test_commas_inside_a_value_separate_nothing():
    assert values_to_vary(["a=1, 1e-3,01,true", "b=knn,glvq: {x: 1, y: 2},[c, d],'e,f'"]) == {
        "a": [1, 0.001, "01", True],
        "b": ["knn", "glvq: {x: 1, y: 2}", "[c, d]", "'e,f'"],
    }


def test_no_image_is_answered_by_a_model_that_learned_it(digit_sets):
    # The nearest neighbour would find every image again. Its labels are random, though.
    labels = np.random.default_rng(0).integers(2, size=300)
    [row] = ocrpipe.compare((digit_sets[0].images, labels), NEAREST)
    assert row.samples == 300 and len(row.fold_accuracies) == 5 and row.accuracy < 0.6


def test_a_writer_is_never_on_both_sides(digit_sets):
    # Each writer has three copies of one image, so a split by image would score 100%.
    images = np.repeat(digit_sets[1].images, 3, axis=0)
    labels = np.repeat(np.random.default_rng(0).integers(2, size=100), 3)
    [row] = ocrpipe.compare(ocrpipe.Dataset(images, labels, np.arange(300) // 3), NEAREST, folds=3)
    assert row.accuracy < 0.65


@pytest.mark.slow
def test_with_test_data_a_row_has_the_accuracy_of_evaluate(digit_sets):
    train, test = digit_sets
    rows = ocrpipe.compare(train, [NEAREST], vary={COMPONENTS: np.array([4, 20])}, test=test)
    for row in rows:
        model = ocrpipe.train(train, NEAREST, overrides=row.settings)
        assert row.accuracy == ocrpipe.evaluate(model, test).accuracy
        assert (row.samples, row.accuracy_spread) == (100, None)
    with pytest.warns(ocrpipe.OcrpipeWarning, match="images that the model trained on"):
        ocrpipe.compare(test, NEAREST, test=test)


@pytest.mark.slow
def test_a_shared_stage_is_computed_once_and_changes_no_figure(digit_sets, monkeypatch):
    data, sizes, transform = digit_sets[1], [], Gradient.transform
    monkeypatch.setattr(
        Gradient, "transform", lambda self, X: sizes.append(len(X)) or transform(self, X)
    )
    monkeypatch.setattr("ocrpipe.characters.cross_fitting.fit_novelty_detector", counting(sizes))
    vary = {"classifier.knn.k": [1, 3], "features.gradient.zones": [3, 4], COMPONENTS: [5, 9]}
    rows = ocrpipe.compare(data, NEAREST, vary=vary, folds=3)
    assert len(rows) == 8 and sizes.count(100) == 2  # once for each number of zones

    [alone] = ocrpipe.compare(data, NEAREST, overrides=rows[-1].settings, folds=3)
    assert (alone.fold_accuracies, alone.curve) == (rows[-1].fold_accuracies, rows[-1].curve)


def counting(sizes):
    """The novelty detector describes the training images itself; that is not the stage's work."""
    from ocrpipe.characters.novelty import fit_novelty_detector

    def fit(branch, examples, rows, *more):
        return fit_novelty_detector(branch, examples, rows[1:], *more)

    return fit


def test_a_row_is_charged_for_the_stages_that_it_found_computed(monkeypatch):
    monkeypatch.setattr("time.perf_counter", itertools.count(step=7).__next__)
    cache = StageCache(is_shared=True)
    assert cache.get("a", lambda: 1) == cache.get("a", lambda: 2) == 1
    assert cache.seconds_saved == 0
    cache.next_pipeline()
    assert cache.get("a", lambda: 2) == cache.get("a", lambda: 2) == 1
    assert cache.seconds_saved == 7
    cache.next_pipeline()
    cache.next_pipeline()
    assert cache.get("a", lambda: 2) == 2


@pytest.mark.slow
def test_blank_and_unreadable_images_are_the_same_for_every_row(run, digits, quick_pipeline):
    Image.new("L", (28, 28), 255).save(digits / "3" / "blank.png")
    (digits / "3" / "broken.png").write_bytes(b"no image")
    done = run("compare", digits, "-p", quick_pipeline, "-p", "glvq", "--folds", 2, "--json")
    assert done.exit_code == 1 and done.stderr.count("broken.png") == 1
    assert [row["samples"] for row in json.loads(done.stdout)] == [101, 101]


def test_a_row_that_fails_does_not_lose_the_others(digit_sets, monkeypatch):
    fit = KNN._fit

    def failing(self, X, y):
        if self.k == 3:
            raise PipelineError("it diverged")
        fit(self, X, y)

    monkeypatch.setattr(KNN, "_fit", failing)
    with pytest.warns(ocrpipe.OcrpipeWarning, match="classifier.knn.k=3: it diverged"):
        rows = ocrpipe.compare(digit_sets[1], NEAREST, vary={"classifier.knn.k": [3, 1]}, folds=2)
    assert [row.settings for row in rows] == [{"classifier.knn.k": 1}]


@pytest.mark.slow
def test_a_repeated_option_names_compare(run, digits, quick_pipeline, quick_model):
    trained = run("train", digits, "-p", "accurate", "-p", quick_pipeline, "-o", "m.ocrp")
    evaluated = run("evaluate", digits, "-m", "upper", "-m", quick_model, "--json")
    assert "Trained 'quick'" in trained.stderr and json.loads(evaluated.stdout)["model"] == "quick"
    assert all("'ocrpipe compare'" in done.stderr for done in (trained, evaluated))


@given(st.integers(0, 400), st.integers(1, 400))
def test_without_writers_the_paired_test_is_mcnemar_s(wins, losses):
    one = np.array([True] * wins + [False] * losses + [True, False])
    other = np.array([False] * wins + [True] * losses + [True, False])
    assert sign_flip_test(one, other) == pytest.approx(binomtest(wins, wins + losses).pvalue)


def test_with_writers_it_counts_every_way_to_flip_their_signs():
    differences = np.array([5, 3, -1, 3, 2, 0])
    writers = np.repeat(np.arange(6), np.abs(differences))
    one = np.repeat(differences > 0, np.abs(differences))
    sums = np.array(list(itertools.product((1, -1), repeat=6))) @ differences
    assert sign_flip_test(one, ~one, writers) == pytest.approx((np.abs(sums) >= 12).mean())
    assert sign_flip_test(one, one, writers) == 1


def test_holm_s_correction():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_the_share_to_reject_for_an_error_rate():
    right = np.array([False, True, False, True, True, True])
    curve = ErrorRejectCurve(np.arange(6) / 6, right, samples=10)  # four were unfamiliar
    assert [curve.rejection_at(rate) for rate in (0.5, 0.2, 0.1)] == [0.4, 0.5, 0.7]
    assert ErrorRejectCurve(np.ones(1), np.zeros(1, bool), 1).rejection_at(0.5) == 1


def test_a_varied_section_does_not_undo_a_key_inside_it(run, digits, quick_pipeline):
    vary = "--vary", "classifier.knn.k=1,40", "--vary", "classifier=knn,nearest_mean"
    done = run("compare", digits, "-p", quick_pipeline, *vary, "--folds", 2, "--json")
    one, many, means = json.loads(done.stdout)
    assert one["curve"] != many["curve"] and means["settings"] == {"classifier": "nearest_mean"}
