import numpy as np
import pytest

from ocrpipe.reject.sequential_test import sample_sizes


def chance_of_a_false_claim(sizes, total, errors, max_error):
    """Answer by answer, where the code under test counts whole paths."""
    going_on, found, chance = np.zeros(errors + 1), np.arange(errors + 1), 0.0
    going_on[0] = 1
    for drawn in range(1, min(sizes[-1], total - 1) + 1):
        wrong = going_on * (errors - found) / (total - drawn + 1)
        going_on += np.r_[0, wrong[:-1]] - wrong
        for stage, size in enumerate(sizes):
            if size == drawn:
                is_false = errors - found > max_error * (total - drawn)
                chance += (going_on * is_false)[: stage + 1].sum()
                going_on[: stage + 1] = 0
    return chance


@pytest.mark.parametrize(
    ("total", "max_error", "alpha"),
    [(800, 0.01, 0.04), (2500, 0.01, 0.04), (300, 0.1, 0.04), (1200, 0.05, 0.005), (60, 0.3, 0.04)],
)
def test_a_false_claim_has_at_most_the_chance_alpha_and_not_far_less(total, max_error, alpha):
    sizes = sample_sizes(total, max_error, alpha)
    counts = range(1, min(int(max_error * total) + 25, total))
    worst = max(chance_of_a_false_claim(sizes, total, errors, max_error) for errors in counts)
    assert alpha / 2 < worst <= alpha


def test_a_small_pile_has_to_be_seen_nearly_whole():
    assert sample_sizes(100, 0.01, 0.04)[0] >= 96
    assert set(sample_sizes(3, 0.01, 0.04)) == {3}
