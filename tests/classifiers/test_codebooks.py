"""How codebooks start, are balanced, grow and are pruned."""

import numpy as np
import pytest

from ocrpipe.classifiers import DLVQ3, GLVQ, LVQ3, OLVQ1, NearestMean
from ocrpipe.classifiers.allotment import allot, pick_samples, rebalance
from ocrpipe.classifiers.codebook import Codebook, nearest
from ocrpipe.classifiers.dlvq3 import grown, misread_groups, pruned
from ocrpipe.classifiers.lvq import TrainingData
from ocrpipe.errors import PipelineError


def line(*places):
    return np.float32(places)[:, None]


def training_data(X, y):
    return TrainingData(X, np.array(y), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("sizes", "total", "proportional", "expected"),
    [
        ([50, 50, 100], 7, False, [2, 2, 3]),
        ([1, 50, 50], 11, False, [1, 5, 5]),
        ([20, 60, 120], 10, True, [1, 3, 6]),
        ([1, 1000], 5, True, [1, 4]),
        ([3, 3, 3], 2, False, [1, 1, 1]),
        ([2, 3], 99, True, [2, 3]),
    ],
)
def test_shares(sizes, total, proportional, expected):
    assert allot(np.array(sizes), total, proportional).tolist() == expected


def test_starts_are_distinct_samples_and_strays_come_last():
    data = training_data(line(*range(8), 103.5, *range(100, 108)), [0] * 9 + [1] * 8)
    trusted = pick_samples(data, np.array([8, 0]), 5)
    assert sorted(trusted.vectors.ravel()) == list(range(8))
    assert pick_samples(data, np.array([9, 0]), 5).vectors[-1] == 103.5


def test_balancing_moves_a_prototype_from_the_crowded_class_to_the_sparse_one():
    X = line(0, 1, 2, 100, 104, 108, 200, 207, 214, 500)
    y = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 3])
    start = Codebook(X, y).take(np.array([0, 1, 3, 4, 6, 7, 9]))  # spacings 1, 4, 7 and none
    balanced = rebalance(start, training_data(X, y), 1)
    assert np.bincount(balanced.classes).tolist() == [1, 2, 3, 1]
    assert balanced.vectors[-1] == 214


def test_scores_are_distances_to_each_class():
    means = NearestMean().fit(line(0, 2, 10, 14), list("aabb"))
    np.testing.assert_allclose(means.class_scores(line(3)), [[-4, -81]])


def test_kmeans_finds_a_class_in_two_places():
    model = GLVQ(2, epochs=0, random_state=0).fit(line(0, 2, 50, 52, 20, 30), [0, 0, 0, 0, 1, 1])
    assert sorted(model.prototypes_[:2].ravel()) == [1, 51]


def test_a_new_prototype_lies_towards_the_largest_misread_group():
    codebook = Codebook(line(0, 100), np.array([0, 1]))
    X, y = line(8, 12, -30, 1, 90), np.array([2, 2, 1, 0, 0])
    winners = nearest(X, codebook.vectors)
    bigger = grown(codebook, X, y, misread_groups(codebook, y, winners, 1, 1), 0.3)
    assert (bigger.vectors[2:].tolist(), bigger.classes[2:].tolist()) == ([[3]], [2])
    assert list(misread_groups(codebook, y, winners, 5, 1)) == [0, 1]
    assert list(misread_groups(codebook, y, winners, 5, 2)) == [0]
    assert not misread_groups(codebook, y, winners, 5, 3)


def test_pruning_keeps_the_useful_and_each_classes_last():
    codebook = Codebook(line(0, 5, 50, 900, 950), np.array([0, 0, 0, 1, 1]))
    assert pruned(codebook, line(0, 49), np.array([0, 1])).vectors.tolist() == [[0], [900]]


class Scripted(LVQ3):
    """A core whose nth call misreads the nth number of samples, and marks its codebook with n."""

    def refine(self, codebook, data, run=None):
        self.calls.append(run)
        boundary = 4.5 - self.errors[len(self.calls) - 1]
        return Codebook(boundary + line(-1, 1) * len(self.calls), np.array([0, 1]))


@pytest.mark.parametrize(
    ("errors", "calls", "kept"),
    [([4, 3, 2, 2, 1, 1], 6, 6), ([1, 4, 3, 2, 2, 3], 6, 6), ([4, 3, 2, 1, 2, 0], 5, 4)],
    ids=["length reached", "worse too early to count", "worse in the last third"],
)
def test_stopping_conditions(errors, calls, kept):
    core = Scripted()
    core.calls, core.errors = [], errors
    model = DLVQ3(2, warm_up=[], core=core, rounds=1, steps=60, prune=False, random_state=0)
    model.fit(line(*range(10)), np.arange(10) // 5)
    assert len(core.calls) == calls
    assert np.ptp(model.prototypes_) == 2 * kept
    assert core.calls[1] == (10, 1 / 6, 2 / 6)


@pytest.mark.parametrize("core", [None, GLVQ(), OLVQ1()])
def test_growing_solves_what_the_first_codebook_cannot(core):
    X = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    y = X[:, 0] * X[:, 1] > 0
    settings = {"n_prototypes": 2, "core": core, "rounds": 2, "random_state": 0}
    assert DLVQ3(max_added=0, **settings).fit(X, y).score(X, y) < 0.8
    assert DLVQ3(max_added=[0, 2], **settings).fit(X, y).score(X, y) > 0.9


def test_a_list_needs_a_value_for_each_round():
    with pytest.raises(PipelineError, match="'beta' lists 2 values, but 'rounds' is 4"):
        DLVQ3(beta=[0.5, 0.7]).fit(np.eye(2), [0, 1])


def test_contradictory_samples_cannot_grow_the_codebook_without_end():
    model = DLVQ3(2, steps=10**9, prune=False, random_state=0).fit(np.ones((6, 2)), [0, 1] * 3)
    assert len(model.prototypes_) <= 6
    assert "200 epochs" in model.adaptations()[0]
