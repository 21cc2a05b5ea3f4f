import itertools

import numpy as np
import pytest

from ocrpipe.forms.kinds.marks import choice
from ocrpipe.forms.kinds.slots import CROSSED, joined
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.fusion import Posterior, combined, ranked

FREE = RecognitionOptions()


def spelled(text, empty=None, rules=FREE):
    slots = [{{" ": "", "x": CROSSED}.get(each, each): 1.0} for each in text]
    return next(iter(joined(slots, empty, rules).items()))


def test_joining_agrees_with_counting_every_way():
    rng = np.random.default_rng(0)
    slots = [dict(zip(["0", "7", ""], rng.dirichlet([1] * 3), strict=True)) for _ in range(3)]
    expected = {}
    for way in itertools.product(*slots):
        value = "".join(each or "0" for each in way) if any(way) else ""
        probability = np.prod([slot[each] for slot, each in zip(slots, way, strict=True)])
        expected[value] = expected.get(value, 0) + probability
    assert joined(slots, "0", FREE) == pytest.approx(expected)


def test_empty_stands_in_for_single_slots_only():
    assert [spelled(text, "0")[0] for text in (" x7", "xxx", "   ")] == ["007", "000", ""]
    assert spelled("x12 ") == ("12", 1)
    assert spelled("1 2") == ("12", 0.5)
    assert spelled("A B") == ("AB", 1)


def test_rules_settle_a_near_tie_but_not_a_clear_breach():
    rules = RecognitionOptions(pattern=r"\d[A-Z]")
    tie = joined([{"O": 0.55, "0": 0.45}, {"B": 1.0}], None, rules)
    breach = joined([{"W": 0.999, "4": 0.001}, {"B": 1.0}], None, rules)
    assert tie["0B"] > 0.95 and breach["4B"] < 0.1
    assert spelled("12", rules=RecognitionOptions(values=("13",))) == ("12", 0)
    assert spelled("  ", rules=RecognitionOptions(length=2)) == ("", 1)


def test_a_doubtful_mark_is_a_guess_alone_and_a_doubt_beside_another():
    def best(*marked):
        return Posterior(ranked(choice("ABC", marked, several=False).items()))

    assert (best(0, 0, 0).label, best(0, 0, 0).confidence) == ("", 1)
    assert best(0.999, 0, 0.999).label == "A|C"
    assert best(0, 0.55, 0).label == "B"
    beside = best(0.999, 0.55, 0)
    assert beside.label == "A" and beside.confidence < 0.9


def test_sources_add_up_keep_silent_or_dispute():
    unsure, silent = Posterior({"17": 0.6, "11": 0.4}), Posterior({"": 1.0})
    settled = combined([unsure, Posterior({"11": 0.99})])
    assert settled.label == "11" and settled.confidence > 0.99
    assert combined([unsure, silent]).confidence == pytest.approx(0.6, abs=0.01)
    assert combined([silent, unsure]).label == "17"
    assert combined([silent, silent]).probabilities == {"": 1}
    clash = combined([Posterior({"17": 0.99}), Posterior({"11": 0.99})])
    assert clash.disputed and clash.confidence < 0.6 and not settled.disputed


def test_an_empty_partner_changes_nothing():
    own = Posterior({"12": 0.9995, "72": 0.0004})
    both = combined([own, Posterior({"": 1.0})])
    assert both.probabilities == pytest.approx(own.probabilities | {"": 0})


def test_stray_ink_does_not_silence_a_field_that_disagrees():
    digits, bubbles = Posterior({"153": 0.999}).times(0.77), Posterior({"052": 0.999})
    assert combined([digits, bubbles]).disputed
    assert not combined([Posterior({"153": 0.77, "052": 0.2}), bubbles]).disputed
