import numpy as np
import pytest
from scipy.ndimage import correlate
from scipy.special import expit
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from ocrpipe.classifiers import FilterMasks, NearestMean
from ocrpipe.errors import DataError, ModelError, PipelineError
from ocrpipe.features import GaussianMasks, LearnedMasks
from ocrpipe.masks.learning import DescentSettings, descend


def marks(count, classes=2, seed=0):
    """Clutter everywhere; the classes differ only in the fine grain of one corner."""
    rng, y = np.random.default_rng(seed), np.arange(count) % classes
    planes = rng.random((count, 15, 15), np.float32) * rng.random((count, 1, 1), np.float32)
    rows, columns = np.indices((6, 6))
    grains = np.array([rows % 2, columns % 2, (rows + columns) % 2])
    planes[:, :6, :6] = planes[:, :6, :6] / 2 + grains[y] / 2
    return planes, y


def test_gaussian_features_are_a_zero_padded_correlation_through_the_sigmoid():
    plane = np.random.default_rng(0).random((40, 40), np.float32)
    y, x = np.mgrid[-3:4, -3:4]
    mask = np.exp(-(x**2 / 2.4 + y**2 / 2.0) / 2)
    blurred = correlate(plane, 0.7 * mask / mask.sum(), mode="constant")[::3, ::3]
    features = GaussianMasks().transform([plane]).reshape(14, 14)
    np.testing.assert_allclose(features, expit(9.4 * blurred - 2), atol=1e-5)


def test_an_update_follows_the_gradient_of_the_loss():
    rng, grid = np.random.default_rng(0), GaussianMasks(mask_size=3, mask_sum=0.4)
    plane = rng.random((1, 6, 6), np.float32)
    filters = grid.filters(grid.gaussian((6, 6)), (6, 6))
    references = rng.random((3, 4), np.float32)
    patches = np.append(plane, 0)[filters.taps]

    def loss(values):
        weights, means = values[:36].reshape(9, 4), values[36:].reshape(3, 4)
        distances = np.square(expit(9.4 * (weights * patches).sum(axis=0) - 2) - means).sum(axis=1)
        return expit(1.5 * (distances[0] - distances[1:].min()))

    before = np.append(filters.weights, references).astype(float)
    slopes = np.array([(loss(before + h) - loss(before - h)) / 2e-6 for h in 1e-6 * np.eye(48)])
    first = np.array([0])
    descend(
        filters,
        references,
        plane.reshape(1, -1),
        first,
        first,
        np.ones(1),
        DescentSettings(1.5, 2.0, 3.0),
    )
    expected = before - slopes * np.repeat([2, 3], [36, 12])
    np.testing.assert_allclose(np.append(filters.weights, references), expected, atol=1e-5)


@pytest.mark.parametrize("classes", [2, 3])
def test_learned_masks_find_what_blurring_hides(classes):
    train, test = marks(300, classes), marks(300, classes, seed=1)
    settings = {"epochs": 4, "random_state": 0}
    learned, fixed = FilterMasks(**settings).fit(*train), FilterMasks(mask_rate=0, **settings)
    assert learned.score(*test) > 0.98
    np.testing.assert_array_equal(fixed.fit(*train).masks_, fixed.gaussian((15, 15)))
    change = np.abs(learned.masks_ - fixed.masks_).sum(axis=(2, 3))
    assert change[:2, :2].mean() > 2 * change[3:, 3:].mean()


def test_learned_masks_serve_another_classifier():
    train, test = marks(300), marks(300, seed=1)
    learned = make_pipeline(LearnedMasks(epochs=4, random_state=0), NearestMean()).fit(*train)
    fixed = make_pipeline(GaussianMasks(), NearestMean()).fit(*train)
    assert learned.score(*test) > 0.95 > fixed.score(*test)


@pytest.mark.parametrize("ink", [0, 1e-3, 1, 100])
@pytest.mark.parametrize("count", [2, 100])
def test_estimated_rates_never_diverge(ink, count):
    planes, y = marks(count)
    model = FilterMasks(epochs=3, step=20, random_state=0).fit(planes * ink, y)
    assert np.isfinite(model.class_scores(planes)).all()


def test_state_is_saved_and_checked():
    planes, y = marks(20)
    model = FilterMasks(epochs=1, random_state=0).fit(planes, y)
    state, copy = model.export_state(), clone(model)
    copy.import_state(state)
    np.testing.assert_array_equal(copy.class_scores(planes), model.class_scores(planes))
    with pytest.raises(ModelError, match="references"):
        clone(model).import_state(state | {"masks_": state["masks_"][1:]})
    with pytest.raises(PipelineError, match="not learned on planes of 40 x 40"):
        model.predict(np.zeros((1, 40, 40)))


@pytest.mark.parametrize("step", [FilterMasks(), LearnedMasks()])
def test_labels_must_match_the_planes(step):
    with pytest.raises(DataError):
        step.fit(marks(4)[0], [0, 1])
