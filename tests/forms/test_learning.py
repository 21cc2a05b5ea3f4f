from dataclasses import replace

import numpy as np
import pytest

import ocrpipe
from ocrpipe.errors import ModelError
from ocrpipe.forms import learning, marks
from ocrpipe.forms.beliefs import CROSSED
from ocrpipe.forms.cutting import Cutout, Piece
from ocrpipe.forms.fitted import FieldFit, FormFit, kind_of, scaled
from ocrpipe.forms.lessons import Lessons, spread, tuned
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration import Finding
from ocrpipe.forms.truth import Known, Truth
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from tests.drawing import typed
from tools.sample_form import filled


def fit_of(template, **fields):
    """Each field has this many answers, of which those below this confidence are wrong."""
    fits = {}
    for name, (count, wrong_below) in fields.items():
        sure = np.linspace(0.5, 1, count, dtype=np.float32)
        judged = HeldOut(sure, sure >= wrong_below, 0 * sure, True, np.arange(count))
        fits[name] = FieldFit(kind_of(template, name), (1.0, 0.0), judged)
    return FormFit(fits)


def test_each_field_gets_its_own_threshold(cutter):
    fit = fit_of(cutter.template, q1=(2000, 0.6), q2=(2000, 0.8))
    found = fit.thresholds(cutter.template, Rule("max_error", 0.01))
    assert found["q1"].min_confidence == pytest.approx(0.6, abs=0.01)
    assert found["q2"].min_confidence == pytest.approx(0.8, abs=0.01)
    assert not found["q1"].warning and "no bound" in found["q3"].warning


def test_few_pages_are_pooled_with_alike_fields_that_do_no_worse(cutter):
    fit = fit_of(cutter.template, q1=(4000, 0), q2=(100, 0), q3=(100, 0.53), packets=(100, 0))
    found = fit.thresholds(cutter.template, Rule("max_error", 0.01))
    assert "3 fields of one kind" in found["q2"].description and not found["q2"].warning
    assert found["q3"].warning and found["packets"].warning


def test_a_fit_survives_saving_and_holds_for_its_form_only(cutter, form_reader, tmp_path):
    template, head = cutter.template, marks.built_in_network().blocks[-1] + 1
    fit = replace(fit_of(template, q1=(50, 0.6)), head=head, rule=Rule("max_error", 0.2))
    fit.put_in(form_reader.model, template).save(tmp_path / "m.ocrp")
    model = ocrpipe.load(tmp_path / "m.ocrp")
    loaded = FormFit.of(model, template)
    assert (list(loaded.fields), loaded.rule) == (["q1"], fit.rule)
    assert np.array_equal(loaded.head, head)
    assert FormFit.of(model, replace(template, name="other")) == FormFit()
    changed = tuple(replace(region, several=True) for region in template.regions)
    assert not FormFit.of(model, replace(template, regions=changed)).fields
    with pytest.raises(ModelError, match="'head' has"):
        FormFit.of(replace(model, extras=model.extras | {"form.head": head[1:]}), template)


def test_a_few_pages_lower_confidence_only_if_they_show_mistakes():
    sure = np.full(6, 0.999)
    assert scaled(0.999, learning._scaling(sure, np.ones(6, bool))) > 0.99
    assert scaled(0.999, learning._scaling(sure, np.arange(6) < 3)) < 0.8


def test_a_value_is_spread_over_the_cells_that_hold_it(cutter):
    member, packets = (cutter.template.region_of[name] for name in ("member", "packets"))
    seven, nothing = {"7": 0.9}, {"": 1.0}
    assert spread("12", [nothing, seven, nothing, seven], member) == ["", "1", "", "2"]
    assert spread("007", [{CROSSED: 0.9}, {"0": 0.9}, seven], packets) == ["", "0", "7"]
    assert spread("12345", [seven] * 4, member) == []


def test_training_learns_a_hand_that_the_model_misreads(cutter, form_reader, monkeypatch):
    """These writers mean 1 by the shape of a 7, and the other way round."""
    rng, template = np.random.default_rng(0), cutter.template
    shapes = {
        digit: cutter.cut(filled(template, {"member": digit * 4, "packets": digit * 3}, rng)).pieces
        for digit in "17"
    }
    pages = []
    for number in range(16):
        text = "".join(rng.choice(["1", "7"], 4))
        crops = [shapes[digit]["member"].crops[at] for at, digit in enumerate(text)]
        cutout = Cutout(Finding(None, 1), {"member": Piece(np.zeros((4, 2)), crops)})
        meant = text.translate(str.maketrans("17", "71"))
        pages.append((Known(f"{number}.png", {"member": meant}, str(number)), cutout))
    monkeypatch.setattr(learning, "cut_all", lambda *_: pages)
    outcome = learning.train_form(
        cutter,
        form_reader.model,
        Truth("t"),
        load_pipeline("photos", {"classifier.network.epochs": 2}),
        None,
    )
    known, cutout = pages[0]
    assert form_reader.judge(cutout).fields["member"].label != known.values["member"]
    assert (
        FormReader(cutter, outcome.model).judge(cutout).fields["member"].label
        == known.values["member"]
    )
    assert outcome.model.labels == form_reader.model.labels  # though the pages hold two digits


def test_training_tunes_the_line_network_on_free_lines(cutter, form_reader):
    """These writers put their digits on their heads."""
    rng = np.random.default_rng(0)
    lessons = Lessons(cutter.template, None, "t")
    texts = ["".join(rng.choice(list("347"), 5)) for _ in range(30)]
    cutouts = [
        Cutout(Finding(None, 1), {"postcode": Piece(np.zeros((4, 2)), [typed(text)[::-1].copy()])})
        for text in texts
    ]
    for text, cutout in zip(texts[1:], cutouts[1:], strict=True):
        lessons.add(Known("p.png", {"postcode": text}, text), cutout)
    brief = load_pipeline("photos", {"fields.max_samples": 800, "calibration.refit": False})
    reader = FormReader(cutter, tuned(lessons, form_reader.model, brief)[0])
    assert form_reader.judge(cutouts[0]).fields["postcode"].label != texts[0]
    assert reader.judge(cutouts[0]).fields["postcode"].label == texts[0]
