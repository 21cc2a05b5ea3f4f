import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ocrpipe.nets import rounded
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.quantized import run_quantized

PLANS = {
    "characters": [
        Layer(1, 8, pool=(2, 2)),
        Layer(8, 5),
        dense(5 * 6 * 7, 40, "all"),
        dense(40, 3),
    ],
    "lines": [Layer(1, 6, pool=(2, 1)), Layer(36, 70, (1, 5), gathers="rows"), dense(70, 9)],
}


def network_and_maps(plan, plans=PLANS):
    rng = np.random.default_rng(0)
    network = Network.random(plans[plan], rng)
    for block in network.blocks:
        block[-1] = rng.normal(0, 0.3, block.shape[1])
    return network, rng.standard_normal((70, 12, 14, 1), np.float32)


def bfloat16(values):
    """Eight significant bits, with ties away from zero."""
    fraction, exponent = np.frexp(np.asarray(values, np.float64))
    return np.ldexp(np.trunc(256 * fraction + np.sign(fraction) / 2) / 256, exponent)


def expected_output(network, maps, stop, round_off=bfloat16):
    """In float64. All weights are rounded, and what one layer passes to the next; no bias is."""
    values = maps.astype(np.float64)
    for number, (layer, block) in enumerate(zip(network.plan[:stop], network.blocks, strict=False)):
        values = round_off(values) if number else values
        if layer.gathers == "rows":
            values = np.concatenate(np.split(values, values.shape[1], axis=1), axis=3)
        elif layer.gathers == "all":
            values = values.reshape(len(values), 1, 1, -1)
        margins = [(0, 0), *((side // 2, side // 2) for side in layer.window), (0, 0)]
        windows = sliding_window_view(np.pad(values, margins), layer.window, axis=(1, 2))
        weights = round_off(block[:-1]).reshape(*layer.window, layer.inputs, layer.outputs)
        sums = np.einsum("nyxcij,ijco->nyxo", windows, weights) + block[-1]
        blocks = sliding_window_view(sums, layer.pool, axis=(1, 2))
        values = blocks[:, :: layer.pool[0], :: layer.pool[1]].max(axis=(4, 5))
        if number < len(network.plan) - 1:
            values = np.maximum(values, 0)
    return values


def test_the_reference_rounds_to_bfloat16():
    values = [np.pi, 1 + 2**-9, 1 + 2**-8, -1 - 2**-8, 0]
    assert bfloat16(values).tolist() == [3.140625, 1, 1 + 2**-7, -1 - 2**-7, 0]


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("stop", [None, -1, 1])
@pytest.mark.parametrize("in_pairs", sorted({False, rounded.MULTIPLIES_PAIRS}))
def test_the_output_is_that_of_rounded_factors(plan, stop, in_pairs, monkeypatch):
    monkeypatch.setattr(rounded, "MULTIPLIES_PAIRS", in_pairs)
    network, maps = network_and_maps(plan)
    expected = expected_output(network, maps, stop)
    rounding = np.abs(expected - expected_output(network, maps, stop, np.asarray))
    errors = np.abs(rounded.run_rounded(network, maps, stop) - expected)
    # A float32 sum next to a tie may round the other way, so a few outputs differ by more.
    assert np.quantile(errors, 0.9) < 1e-5
    assert errors.mean() < 0.02 * rounding.mean()
    assert errors.max() < rounding.max()


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("stop", [None, -1, 1])
def test_rounding_changes_the_output_little(plan, stop):
    network, maps = network_and_maps(plan)
    exact, found = network.run(maps, stop=stop), rounded.run_rounded(network, maps, stop)
    assert found.shape == exact.shape
    assert 0 < np.abs(found - exact).max() < 0.015 * np.abs(exact).max()


def test_an_image_is_read_alike_in_any_batch():
    network, maps = network_and_maps("characters")
    together = rounded.run_rounded(network, maps)
    np.testing.assert_array_equal(together[53:54], rounded.run_rounded(network, maps[53:54]))


def test_maps_of_another_size_are_refused():
    network, maps = network_and_maps("characters")
    with pytest.raises(ValueError, match="210 inputs"):
        rounded.run_rounded(network, maps[:, :8])


@pytest.mark.parametrize("plan", PLANS)
def test_integers_give_nearly_the_same_and_alike_in_any_batch(plan):
    even = {"characters": [Layer(1, 8, pool=(2, 2)), Layer(8, 6), dense(6 * 6 * 7, 3, "all")]}
    network, maps = network_and_maps(plan, PLANS | even)
    maps[:10] *= 1000  # so that one unit for the whole batch would lose the others
    expected, found = expected_output(network, maps, None), run_quantized(network, maps)
    for part in (slice(10), slice(10, None)):
        assert np.abs(found - expected)[part].max() < 0.01 * np.abs(expected[part]).max()
    np.testing.assert_array_equal(found[53:54], run_quantized(network, maps[53:54]))
