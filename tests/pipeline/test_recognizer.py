from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from benchmarks import junk
from ocrpipe.io.images import sources as loading
from ocrpipe.labels.allowed import allowed_labels


def test_every_kind_of_input(model, samples):
    path = samples / "test/3/1.png"
    image = Image.open(path)
    grey, colour = np.asarray(image), np.asarray(image.convert("RGB"))
    results = model.recognize([str(path), path, image, grey, colour, 1 - grey / 255])
    assert [result.label for result in results] == ["3"] * 6
    assert [result.path for result in results] == [str(path)] * 2 + [""] * 4
    for single in (path, image, grey, colour):
        assert len(model.recognize(single)) == 1
    assert len(model.recognize(samples / "test/3")) == 10
    assert model.recognize([]) == []


def test_bad_and_blank_images_keep_their_places(model, digit_sets, tmp_path):
    good = digit_sets[1].images[0]
    results = model.recognize([tmp_path / "gone.png", good, np.zeros((9, 9)), None], no_reject=True)
    assert [(r.label, r.status) for r in results] == [
        ("", "error"),
        ("0", "accepted"),
        ("", "rejected"),
        ("", "error"),
    ]
    assert results[2].reason == "blank"


def test_an_answer_does_not_depend_on_its_neighbours(model, digit_sets):
    together = model.recognize(digit_sets[1].images, reject_rate="10%")
    for image, result in zip(digit_sets[1].images[::7], together[::7], strict=True):
        [alone] = model.recognize(image, reject_rate="10%")
        assert (alone.label, alone.status) == (result.label, result.status)
        assert alone.confidence == pytest.approx(result.confidence, abs=1e-4)


def test_threads_and_jobs_change_nothing(model, digit_sets):
    images = np.tile(digit_sets[1].images, (8, 1, 1))
    expected = model.recognize(images, jobs=1)
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda jobs: model.recognize(images, jobs=jobs), [1, 2, 3, None])
    assert all(results == expected for results in found)


def test_the_rejection_options(model, digit_sets):
    def rejected(**rule):
        return np.mean(
            [r.status == "rejected" for r in model.recognize(digit_sets[1].images, **rule)]
        )

    assert rejected(no_reject=True) == 0
    assert rejected(reject_rate="30%") == pytest.approx(0.3, abs=0.12)
    assert rejected(min_confidence=0.5) < rejected(min_confidence=0.99)
    # The whole digits may all be read right, and then every rate accepts them all.
    cut = np.repeat(digit_sets[1].images[:, 9:], 3, axis=0), np.repeat(digit_sets[1].labels, 3)
    on_cut = ocrpipe.calibrate(model, cut)
    lenient, strict = (on_cut.recognize(cut[0], max_error=rate) for rate in (0.6, 0.18))
    assert sum(r.reason == "" for r in lenient) > sum(r.reason == "" for r in strict)
    with pytest.warns(ocrpipe.OcrpipeWarning, match="cannot support"):
        rejected(max_error="0.01%")


@pytest.mark.parametrize(("draw", "least"), [(junk.scribble, 0.6), (junk.noise, 0.8)])
def test_what_is_no_character_is_unfamiliar(model, draw, least):
    rng = np.random.default_rng(0)
    results = model.recognize([draw(rng) for _ in range(100)])
    assert np.mean([result.reason == "unfamiliar" for result in results]) >= least
    assert np.mean([result.status == "accepted" for result in results]) <= (1 - least) / 2


def test_runners_up(model, digit_sets):
    # Where the network is asked too, some probability goes to there being no character.
    result = max(model.recognize(digit_sets[1].images, top=99), key=lambda r: r.confidence)
    probabilities = [result.confidence, *(guess.confidence for guess in result.alternatives)]
    assert sorted([result.label, *(g.label for g in result.alternatives)]) == list(model.labels)
    assert probabilities == sorted(probabilities, reverse=True)
    assert sum(probabilities) == pytest.approx(1, abs=1e-4)


def test_allow_does_not_make_other_characters_confident(model, digit_sets):
    results = model.recognize(digit_sets[1].images[:30], allow="01", top=5)
    assert {guess.label for r in results for guess in (r, *r.alternatives)} == {"0", "1"}
    assert [r.status for r in results[:10]] == ["accepted"] * 10
    assert [r.status for r in results[20:]] == ["rejected"] * 10


@pytest.mark.parametrize(
    ("labels", "allow", "expected"),
    [
        ("0 1 2 3 a", "0-2a", "0 1 2 a"),
        ("0 1 2 -", "0-", "0 -"),
        ("0 1 2", "0, 2", "0 2"),
        ("0 1 ,", "0,", "0 ,"),
        ("alef beh teh", "alef,teh", "alef teh"),
        ("1 0 10", "10", "10"),
        ("é e", "e\u0301", "é"),
    ],
)
def test_ways_to_write_allow(labels, allow, expected):
    mask = allowed_labels(labels.split(), allow)
    assert np.array(labels.split())[mask].tolist() == expected.split()


def test_allowing_an_unknown_label_is_an_error(model):
    with pytest.raises(ocrpipe.OcrpipeError, match="cannot allow 'A'"):
        model.recognize([], allow="12A")


@pytest.mark.parametrize("kind", [list, np.array])
def test_batches_grow_and_lose_nothing(kind):
    cut = list(loading.batches(kind(range(5000))))
    assert np.concatenate(cut).tolist() == list(range(5000))
    assert (len(cut[0]), max(map(len, cut))) == (32, loading.LARGEST_BATCH)
    assert list(loading.batches(kind([]))) == []


@pytest.mark.parametrize("kind", [list, np.array])
def test_images_in_memory_start_with_large_batches(kind, monkeypatch):
    monkeypatch.setattr(loading, "available_cores", lambda: 4)
    sizes = [len(batch) for batch in loading.batches(kind(np.zeros((4000, 2, 2))))]
    assert (sizes[0], sum(sizes)) == (500, 4000)
