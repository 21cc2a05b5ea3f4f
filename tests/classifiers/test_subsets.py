import numpy as np
import pytest
from sklearn.datasets import make_blobs

from ocrpipe.classifiers import MQDF, NearestMean, Subsets
from ocrpipe.errors import PipelineError

GROUPS = {"tall": ["a", "b", "absent"], "low": ["c", "d"]}


@pytest.fixture(scope="module")
def data():
    X, y = make_blobs(500, n_features=4, centers=5, cluster_std=6, random_state=0)
    return X, np.array(list("abcde"))[y]


@pytest.fixture(scope="module")
def routed(data):
    return Subsets(GROUPS, NearestMean(), MQDF()).fit(*data)


def test_a_given_subset_is_answered_by_its_own_classifier(data, routed):
    X, y = data
    own = np.isin(y, ["c", "d"])
    low = routed.subset_classes("low")
    answers = low[routed.class_scores(X)[:, np.isin(routed.classes_, low)].argmax(axis=1)]
    assert (answers == NearestMean().fit(X[own], y[own]).predict(X)).all()


def test_scores_are_log_probabilities_and_can_overrule_the_router(data, routed):
    probabilities = np.exp(routed.class_scores(data[0]))
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-5)
    by_group = probabilities @ np.eye(3)[routed.group_of_class_]
    overruled = routed.group_of_class_[probabilities.argmax(axis=1)] != by_group.argmax(axis=1)
    assert 0 < overruled.mean() < 0.2


def test_labels_in_no_group_make_their_own(routed):
    assert routed.subset_classes("other").tolist() == ["e"]
    assert "'e'" in routed.adaptations()[0]
    with pytest.raises(PipelineError, match="Did you mean 'tall'"):
        routed.subset_classes("tal")


def test_class_numbers_go_by_their_bound_labels():
    model = Subsets(GROUPS)
    model.bind_labels(list("abcd"))
    assert model.fit(np.eye(3), [0, 2, 3]).subset_classes("low").tolist() == [2, 3]


def test_a_label_cannot_be_in_two_groups(data):
    with pytest.raises(PipelineError, match="'a' is in both 'one' and 'two'"):
        Subsets({"one": ["a"], "two": ["a"]}).fit(*data)
