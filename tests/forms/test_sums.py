from itertools import product

import numpy as np
import pytest

from ocrpipe.forms import sums
from ocrpipe.forms.sums import Sum, settled
from ocrpipe.labels.types import Date, Number
from ocrpipe.reject.fusion import Posterior, ranked

TOTAL = [Sum("t", ("a", "b", "c"))]


def read(**fields):
    return {
        name: Posterior(ranked(({each: 0.999} if isinstance(each, str) else each).items()))
        for name, each in fields.items()
    }


@pytest.mark.parametrize("seed", range(4))
def test_the_dynamic_programme_equals_trying_every_reading(seed, monkeypatch):
    monkeypatch.setattr(sums, "_FITS_BY_CHANCE", 1e-12)  # so that only what is listed counts
    rng = np.random.default_rng(seed)
    ranges = {"a": range(5), "b": range(5), "c": range(-2, 3), "t": range(1, 9)}
    own = {
        name: dict(zip(map(str, rng.permutation(each)[:3]), rng.dirichlet([2] * 3), strict=True))
        for name, each in ranges.items()
    }
    expected = {name: dict.fromkeys(each, 0.0) for name, each in own.items()}
    for labels in product(*own.values()):
        miss = abs(sum(map(int, labels[:3])) - int(labels[3]))
        weight = {0: 1 - 0.03 - 2 * 0.004, 1: 0.004}.get(miss, 0) * np.prod(
            [own[n][x] for n, x in zip(own, labels, strict=True)]
        )
        for name, label in zip(own, labels, strict=True):
            expected[name][label] += weight
    for name, found in settled(TOTAL, read(**own)).items():
        total = sum(expected[name].values())
        assert found.probabilities == pytest.approx(
            {x: p / total for x, p in expected[name].items()}, abs=1e-4
        )


def test_a_sum_that_holds_lifts_its_terms_and_settles_two_that_were_misread():
    found = settled(
        TOTAL,
        read(a={"17": 0.6, "11": 0.35}, b={"40": 0.55, "90": 0.4}, c={"": 0.8, "1": 0.1}, t="101"),
    )
    assert {name: each.label for name, each in found.items()} == {
        "a": "11",
        "b": "90",
        "c": "",
        "t": "101",
    }
    assert all(each.confidence > 0.95 and not each.disputed for each in found.values())


def test_errors_that_could_cancel_stay_in_doubt():
    found = settled(TOTAL, read(a={"3": 0.5, "5": 0.5}, b={"8": 0.5, "6": 0.5}, c="0.5", t="11.5"))
    assert found["a"].confidence == pytest.approx(0.5, abs=0.02)


def test_what_is_plainly_written_is_never_mended():
    found = settled(
        TOTAL,
        read(
            a={"25": 0.9999, "35": 1e-5},
            b="100",
            c={"64": 0.7, "69": 0.2},
            t={"199": 0.9999, "189": 1e-5},
        ),
    )
    assert (found["a"].label, found["t"].label) == ("25", "199")
    assert {name for name, each in found.items() if each.disputed} >= {"t", "c"}


def test_in_a_sum_that_fails_only_a_sure_term_stands():
    found = settled(TOTAL, read(a={"74": 0.9995}, b={"100": 0.99999}, c={"5": 0.99999}, t="129"))
    assert 0.95 < found["a"].confidence < 0.99 < found["b"].confidence
    assert {name for name, each in found.items() if each.disputed} == {"a", "t"}


def test_a_total_that_is_itself_a_term_passes_its_evidence_on():
    both = [*TOTAL, Sum("u", ("t", "d"))]
    found = settled(
        both, read(a={"1": 0.5, "7": 0.5}, b="2", c="0", t={"3": 0.5, "9": 0.5}, d="1", u="10")
    )
    assert (found["a"].label, found["a"].confidence > 0.95) == ("7", True)


def test_a_sum_with_an_unplaced_field_says_nothing():
    values = read(a={"1": 0.6}, b="2", t="9")
    assert settled(TOTAL, values) == values


@pytest.mark.parametrize(
    ("kind", "written", "labels"),
    [
        (Number(), "+007,50", ["7.5"]),
        (Number(), "-0", ["0"]),
        (Number(), "1,300", ["1.3", "1300"]),
        (Number(), "1.2.3", []),
        (Number(0), "1.300", ["1300"]),
        (Number(0), "12.5", []),
        (Number(2), "245", ["2.45"]),
        (Number(2), "2-45", ["2.45"]),
        (Number(2), ".5", ["0.50"]),
        (Number(2), "3", ["0.03", "3.00"]),
        (Date("DMY"), "2.11.98", ["1998-11-02"]),
        (Date("MDY"), "110224", ["2024-11-02"]),
        (Date("YMD"), "2023-02-29", []),
    ],
)
def test_what_a_reading_means(kind, written, labels):
    assert kind.meanings(written) == {label: 1 / len(labels) for label in labels}


def test_a_truth_is_compared_by_value():
    assert [Number(2).typed(each) for each in ("245", "1,234.5", "2,4", "2.456", "x")] == [
        "245.00",
        "1234.50",
        "2.40",
        None,
        None,
    ]
    assert {
        Date("DMY").typed(each) for each in ("2111998", "02/11/1998", "1998-11-02 00:00:00")
    } == {"1998-11-02"}
