import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.datasets import make_blobs
from sklearn.svm import SVC

from ocrpipe.classifiers import MQDF, SVM


@pytest.mark.parametrize("samples", [4, 60])
def test_mqdf_is_a_gaussian_whose_small_variances_are_replaced(samples):
    rng = np.random.default_rng(0)
    X = np.concatenate([rng.normal(size=(samples, 6)) @ rng.normal(size=(6, 6)) for _ in range(2)])
    model = MQDF(axes=2, minor_variance=0.2).fit(X, np.repeat([0, 1], samples))
    minor = 0.2 * np.mean([own.var(axis=0) for own in np.split(X, 2)])
    expected = []
    for own in np.split(X, 2):
        variances, axes = np.linalg.eigh(np.cov(own.T, bias=True))
        variances[:-2] = minor
        expected.append(multivariate_normal(own.mean(axis=0), axes * variances @ axes.T).logpdf(X))
    np.testing.assert_allclose(model.decision_function(X), expected[1] - expected[0], atol=2e-3)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [("rbf", {}), ("polynomial", {"kernel": "poly"}), ("linear", {"kernel": "poly", "degree": 1})],
)
def test_svm_scores_are_scikit_learns_worst_duels(classes, kernel, theirs):
    X, y = make_blobs(120, n_features=3, centers=classes, cluster_std=4, random_state=1)
    X -= X.mean(axis=0)
    reference = SVC(C=2, gamma=0.02, coef0=1, decision_function_shape="ovo", **theirs).fit(X, y)
    pairwise = reference.decision_function(X)
    first_class = -pairwise if classes == 2 else pairwise[:, : classes - 1].min(axis=1)
    last_class = pairwise if classes == 2 else (-pairwise[:, [2, 4, 5]]).min(axis=1)
    scores = SVM(kernel, penalty=2, gamma=0.02).fit(X, y).class_scores(X)
    np.testing.assert_allclose(scores[:, [0, -1]].T, [first_class, last_class], atol=0.02)
