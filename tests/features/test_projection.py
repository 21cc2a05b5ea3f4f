import numpy as np
from sklearn import decomposition
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe.features import PCA

X = np.random.default_rng(0).normal(3, np.arange(1, 9), (5000, 8))


def test_estimator_checks():
    check_estimator(PCA(2), on_skip=None)


def test_agrees_with_scikit_learn():
    theirs = decomposition.PCA(3).fit(X)
    ours = PCA(3).fit(X)
    np.testing.assert_allclose(ours.transform(X), theirs.transform(X), atol=2e-3)
    back = theirs.inverse_transform(theirs.transform(X))
    np.testing.assert_allclose(ours.inverse_transform(ours.transform(X)), back, atol=2e-3)


def test_whitening_evens_out_the_variances():
    deviations = PCA(8, whiten=1).fit_transform(X).std(axis=0)
    np.testing.assert_allclose(deviations, deviations[0], rtol=1e-3)


def test_few_samples_give_fewer_components_and_say_so():
    pca = PCA(64).fit(X[:4])
    assert pca.transform(X).shape == (5000, 3)
    assert "3 components instead of 64" in pca.adaptations()[0]
