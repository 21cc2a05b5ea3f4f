"""The keys that limit a value: `min`, `max`, `fractions`, `values` and `empty`."""

import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.contents import with_type
from ocrpipe.labels.types import Date, Number
from ocrpipe.reject.fusion import Posterior
from tests.fields.test_built_in import printed
from tests.forms.test_writing import COMB, typed_in
from tools.drawn_forms import Paper

MARK = Number(lowest="0", highest="10")


@pytest.fixture
def blank():
    return Paper().box(COMB, 4)


def test_a_limit_settles_a_doubt_but_overrules_nothing_plain():
    doubtful = with_type(Posterior({"70": 0.5, "10": 0.5}), MARK)
    assert doubtful.label == "10" and doubtful.confidence == pytest.approx(0.5 / (0.5 + 0.025))
    plain = with_type(Posterior({"70": 0.999, "10": 0.001}), MARK)
    assert (plain.label, plain.confidence) == ("70", 0)
    assert with_type(Posterior({"9": 1.0}), MARK).confidence == 1  # as text, 9 comes after 10
    dates = Posterior({"010324": 0.6, "010374": 0.4})
    assert with_type(dates, Date("DMY", highest="2000-01-01")).label == "1974-03-01"


def test_limits_hold_for_pages_and_for_what_a_person_types(reader_for, answers, blank):
    reader = reader_for(blank, {"n": {"box": COMB, "cells": 4, "type": "number", "max": 2500}})
    found = [answers(reader, typed_in(blank.copy(), n, COMB, 4))["n"] for n in ("2500", "3400")]
    assert found == ["2500", "(unfamiliar)"]
    with pytest.raises(ValueError, match="not be above 2500"):
        reader.typing_rules()[0].label_for("2501")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"min": 1}, "needs 'type: number'"),
        ({"type": "number", "min": "few"}, "expected a number"),
        ({"type": "number", "min": 10, "max": 9}, "'max' is below 'min'"),
        ({"type": "date", "order": "DMY", "max": "2024-02-30"}, "expected a real date"),
        ({"values": ["12", "1B"]}, "cannot write the 'B' of the value '1B'"),
        ({"values": ["12", "1B"], "cells": 4}, "cannot write the 'B'"),
    ],
)
def test_a_limit_that_cannot_work_is_an_error_with_its_line(reader_for, blank, keys, cause):
    with pytest.raises(OcrpipeError, match=rf"form\.yaml, line \d+.*{cause}"):
        reader_for(blank, {"n": {"box": COMB} | keys})


def test_a_dot_a_blob_or_a_dash_marks_an_unused_cell(reader_for, answers, blank):
    page = typed_in(blank.copy(), " - 1", COMB, 4).ring(125, 225, 3, width=-1)
    page.ring(225, 225, 11, 12, width=-1)
    reader = reader_for(blank, {"n": {"box": COMB, "cells": 4, "empty": "0"}})
    assert answers(reader, page) == {"n": "0001"}


@pytest.mark.parametrize(
    ("written", "label"),
    [("5½", "5.5"), ("¾", "0.75"), ("-12¼", "-12.25"), ("31/2", "3.5"), ("7", "7"), ("2⅓", None)],
)
def test_a_fraction_means_its_decimal(written, label):
    assert Number(fractions=True).meanings(written) == ({label: 1.0} if label else {})
    assert bool(Number().meanings(written)) == (written == "7")


def test_a_fraction_must_fit_the_decimals_and_may_be_typed():
    assert Number(1, True).meanings("5½") == {"5.5": 1.0} and not Number(1, True).meanings("5¼")
    assert [Number().typed(each) for each in ("5½", "5 1/2", "51/2")] == ["5.5", "5.5", None]


def test_a_half_mark_is_read_only_where_fractions_are_expected(reader_for, answers):
    blank = Paper().box(COMB)
    page, mark = blank.copy(), printed("6½")[12:60]
    page.grey[201:249, 130 : 130 + mark.shape[1]] &= mark
    entry = {"box": COMB, "type": "number", "max": 10}
    found = [
        answers(reader_for(blank, {"n": entry | more}), page) for more in ({"fractions": True}, {})
    ]
    assert found == [{"n": "6.5"}, {"n": "(unfamiliar)"}]
