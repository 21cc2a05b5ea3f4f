from collections import Counter

import numpy as np
import pytest

from ocrpipe.fields.cutting.search import best_hypotheses

PIECES = 4
SPANS = np.array([(a, b) for a in range(PIECES) for b in range(a + 1, min(a + 3, PIECES + 1))])
UNKNOWN = -1


def every_hypothesis(weights, unknown, skips, place=0):
    """The weight of each string, by trying all paths."""
    if place == PIECES:
        return Counter({(): 1.0})
    steps = [(place + 1, (), skips[place])]
    for candidate in np.flatnonzero(SPANS[:, 0] == place):
        end = SPANS[candidate, 1]
        steps += [(end, (label,), weight) for label, weight in enumerate(weights[candidate])]
        steps.append((end, (UNKNOWN,), unknown[candidate]))
    found = Counter()
    for end, head, weight in steps:
        for tail, rest in every_hypothesis(weights, unknown, skips, end).items():
            found[head + tail] += weight * rest
    return found


def random_lattice(seed):
    rng = np.random.default_rng(seed)
    count = len(SPANS)
    return rng.random((count, 2)) ** 4, 0.02 * rng.random(count), 0.05 * rng.random(PIECES)


@pytest.mark.parametrize("seed", range(10))
def test_a_strings_chance_sums_over_all_its_cuttings(seed):
    lattice = random_lattice(seed)
    weights = every_hypothesis(*lattice)
    known = [(text, weight) for text, weight in weights.most_common() if UNKNOWN not in text]
    hypotheses = best_hypotheses(SPANS, *lattice, length=None, top=3)
    assert [hypothesis.classes for hypothesis in hypotheses] == [text for text, _ in known[:3]]
    probabilities = [weight / weights.total() for _, weight in known[:3]]
    assert [hypothesis.probability for hypothesis in hypotheses] == pytest.approx(
        probabilities, rel=0.05
    )


@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_a_length_holds(length):
    lattice = random_lattice(length)
    fitting = [t for t, _ in every_hypothesis(*lattice).most_common() if len(t) == length]
    [hypothesis] = best_hypotheses(SPANS, *lattice, length=length, top=1)
    assert hypothesis.classes == next(text for text in fitting if UNKNOWN not in text)
    assert len(hypothesis.candidates) == length


def test_too_few_pieces_give_no_reading():
    assert best_hypotheses(SPANS, *random_lattice(0), length=PIECES + 1, top=1) == []
