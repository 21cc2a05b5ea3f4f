import numpy as np
import pytest

from ocrpipe.nets import rounded
from ocrpipe.nets.network import Layer, Network, dense

PLANS = {
    "characters": [
        Layer(1, 8, pool=(2, 2)),
        Layer(8, 5),
        dense(5 * 6 * 7, 40, "all"),
        dense(40, 3),
    ],
    "lines": [Layer(1, 6, pool=(2, 1)), Layer(36, 70, (1, 5), gathers="rows"), dense(70, 9)],
}


def network_and_maps(plan):
    rng = np.random.default_rng(0)
    network = Network.random(PLANS[plan], rng)
    for block in network.blocks:
        block[-1] = rng.normal(0, 0.3, block.shape[1])
    return network, rng.standard_normal((70, 12, 14, 1), np.float32)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("stop", [None, -1, 1])
def test_rounding_changes_the_output_little(plan, stop):
    network, maps = network_and_maps(plan)
    exact, found = network.run(maps, stop=stop), rounded.run_rounded(network, maps, stop)
    assert found.shape == exact.shape
    assert 0 < np.abs(found - exact).max() < 0.015 * np.abs(exact).max()


@pytest.mark.parametrize("plan", PLANS)
def test_a_processor_without_bfloat16_rounds_alike(plan, monkeypatch):
    network, maps = network_and_maps(plan)
    here = rounded.run_rounded(network, maps)
    monkeypatch.setattr(rounded, "MULTIPLIES_PAIRS", False)
    elsewhere = rounded.run_rounded(*network_and_maps(plan))
    assert np.abs(here - elsewhere).mean() < 0.02 * np.abs(here - network.run(maps)).mean()


def test_an_image_is_read_alike_in_any_batch():
    network, maps = network_and_maps("characters")
    together = rounded.run_rounded(network, maps)
    np.testing.assert_array_equal(together[53:54], rounded.run_rounded(network, maps[53:54]))


def test_maps_of_another_size_are_refused():
    network, maps = network_and_maps("characters")
    with pytest.raises(ValueError, match="210 inputs"):
        rounded.run_rounded(network, maps[:, :8])
