from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ocrpipe
from ocrpipe.errors import ModelError
from ocrpipe.forms import learning
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.fitted import FieldFit, FormFit
from ocrpipe.forms.kinds.base import Models, Piece
from ocrpipe.forms.kinds.slots import CROSSED
from ocrpipe.forms.marks.network import built_in_marks
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.page import Alignment
from ocrpipe.forms.scanned import read_cutout
from ocrpipe.forms.signatures import migrated, signature_of
from ocrpipe.forms.training_data import FormTrainingData
from ocrpipe.forms.tuning import tuned
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import Rule
from tests.drawing import typed
from tools.drawn_forms import Paper
from tools.sample_form import filled


def fit_of(template, **fields):
    """Each field has this many answers, of which those below this confidence are wrong."""
    fits = {}
    for name, (count, wrong_below) in fields.items():
        sure = np.linspace(0.5, 1, count, dtype=np.float32)
        held_out = HeldOut(sure, sure >= wrong_below, 0 * sure, True, np.arange(count))
        fits[name] = FieldFit(signature_of(template, name), Platt(), held_out)
    return FormFit(fits)


def decided(reader, cutout):
    return reader.decide([read_cutout(cutout, reader.contents)])


def test_each_field_gets_its_own_threshold(cutter):
    fit = fit_of(cutter.template, q1=(2000, 0.6), q2=(2000, 0.8))
    found = fit.thresholds(cutter.template, Rule("max_error", 0.01))
    assert found["q1"].min_confidence == pytest.approx(0.6, abs=0.01)
    assert found["q2"].min_confidence == pytest.approx(0.8, abs=0.01)
    assert not found["q1"].warning and "no bound" in found["q3"].warning


def test_few_pages_give_a_bound_for_alike_fields_together_and_say_so(cutter):
    rule = Rule("max_error", 0.02)
    fit = fit_of(cutter.template, q1=(140, 0), q2=(140, 0), q3=(140, 0), packets=(140, 0))
    found = fit.thresholds(cutter.template, rule)
    assert "2% wrong among accepted over fields of one kind together" in found["q2"].description
    assert "A single one may be wrong more often" in found["q2"].warning
    assert "cannot support" in found["packets"].warning

    # Another field's many samples say nothing about this one.
    found = fit_of(cutter.template, q1=(4000, 0), q2=(100, 0)).thresholds(cutter.template, rule)
    assert not found["q1"].warning and "cannot support" in found["q2"].warning


def test_a_field_that_does_worse_than_its_kind_keeps_its_own_threshold(cutter):
    fit = fit_of(cutter.template, q1=(590, 0), q2=(590, 0), q3=(4, 2))
    found = fit.thresholds(cutter.template, Rule("max_error", 0.005))
    assert "together" in found["q1"].aim and "together" not in found["q3"].aim


@pytest.fixture(scope="module")
def calibrated(samples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    (folder / "t.csv").write_text(f"path,member,q1\n{samples}/forms/pages/1-scan.jpg,2047,A\n")
    form = samples / "forms" / "form.yaml"
    ocrpipe.calibrate("digits", folder / "t.csv", form=form).save(folder / "m.ocrp")
    return ocrpipe.load(folder / "m.ocrp")


def test_a_bound_is_exact_only_while_the_model_and_the_field_stay_as_they_were(
    cutter, calibrated, digit_sets
):
    def exact(model, template=cutter.template):
        reader = FormReader(Cutter(template), model)
        changed = any("has changed since" in each for each in reader.warnings)
        return {name for name, each in reader.held_out.items() if each.exact}, changed

    assert exact(calibrated) == ({"member", "q1"}, False)
    assert exact(ocrpipe.calibrate(calibrated, digit_sets[1])) == ({"q1"}, True)
    moved = [
        replace(each, box=each.box.grown(3)) if "q1" in each.names else each
        for each in cutter.template.regions
    ]
    assert exact(calibrated, replace(cutter.template, regions=tuple(moved))) == ({"member"}, True)


def test_a_model_keeps_each_form_s_fit_and_tells_forms_of_one_name_apart(cutter, calibrated):
    template = cutter.template
    other = replace(template, pages=(Paper(3).grey,))
    assert not FormFit.of(calibrated, other).fields
    assert "also named 'seed order'" in FormFit.of(calibrated, other).warnings[0]
    rescanned = replace(template, pages=(template.pages[0][3:, 2:] // 2 + 100,))
    assert FormFit.of(calibrated, rescanned).fields

    third = replace(template, name="third")
    model = fit_of(other, q2=(5, 0)).put_in(calibrated, other)
    model = fit_of(third, q3=(5, 0)).put_in(model, third)
    model = fit_of(other, news=(5, 0)).put_in(model, other)
    kept = [list(FormFit.of(model, each).fields) for each in (template, other, third)]
    assert kept == [["member", "q1"], ["news"], ["q3"]]


def test_signatures_are_as_saved_models_hold_them(cutter):
    stored = '[{"empty": "0", "kind": "cells", "slots": 3}]'
    of_format_2 = "['cells', 3, (), '0', False, None, None, None, 0, False, None]"
    assert signature_of(cutter.template, "packets") == migrated(of_format_2) == stored
    kept = ocrpipe.load(Path(__file__).parents[1] / "pipeline/kept_models/format-2-form.ocrp")
    assert list(FormFit.of(kept, cutter.template).fields) == list(cutter.template.sources)


def test_a_fit_survives_saving_and_holds_for_its_form_only(cutter, form_reader, tmp_path):
    template, head = cutter.template, built_in_marks().network.blocks[-1] + 1
    fit = replace(
        fit_of(template, q1=(50, 0.6)),
        marks=built_in_marks().with_head(head),
        rule=Rule("max_error", 0.2),
    )
    fit.put_in(form_reader.model, template).save(tmp_path / "m.ocrp")
    model = ocrpipe.load(tmp_path / "m.ocrp")
    loaded = FormFit.of(model, template)
    assert (list(loaded.fields), loaded.rule) == (["q1"], fit.rule)
    assert np.array_equal(loaded.marks.network.blocks[-1], head)
    assert FormFit.of(model, replace(template, name="other")) == FormFit()
    changed = tuple(replace(region, empty="-") for region in template.regions)
    assert not FormFit.of(model, replace(template, regions=changed)).fields
    with pytest.raises(ModelError, match="cannot be used on this form"):
        FormFit.of(replace(model, extras=model.extras | {"form.marks": head.ravel()}), template)


def test_a_few_pages_lower_confidence_only_if_they_show_mistakes():
    sure = np.full(6, 0.999)
    assert learning._scaling(sure, np.ones(6, bool)).confidence(0.999) > 0.99
    assert learning._scaling(sure, np.arange(6) < 3).confidence(0.999) < 0.8


def test_a_value_is_spread_over_the_cells_that_hold_it(cutter):
    member, packets = (cutter.template.region_of[name] for name in ("member", "packets"))
    seven, nothing = {"7": 0.9}, {"": 1.0}
    assert member.aligned("12", [nothing, seven, nothing, seven]) == ["", "1", "", "2"]
    assert packets.aligned("007", [{CROSSED: 0.9}, {"0": 0.9}, seven]) == ["", "0", "7"]
    assert member.aligned("12345", [seven] * 4) == []


@pytest.mark.slow
def test_training_learns_a_hand_that_the_model_misreads(cutter, form_reader, monkeypatch):
    """These writers mean 1 by the shape of a 7, and the other way round."""
    rng, template = np.random.default_rng(0), cutter.template
    shapes = {
        digit: cutter.cut(filled(template, {"member": digit * 4, "packets": digit * 3}, rng)).pieces
        for digit in "17"
    }
    pages = []
    for _ in range(16):
        text = "".join(rng.choice(["1", "7"], 4))
        crops = [shapes[digit]["member"].slots[at] for at, digit in enumerate(text)]
        cutout = Cutout(Alignment(None, 1), {"member": Piece(np.zeros((4, 2)), crops)})
        meant = text.translate(str.maketrans("17", "71"))
        pages.append((cutout, meant))
    usable = [(cutout.pieces, {"member": meant}, str(n)) for n, (cutout, meant) in enumerate(pages)]
    monkeypatch.setattr(learning, "_usable", lambda *_: map(learning._Page._make, usable))
    brief = load_pipeline("photos", {"classifier.network.epochs": 2})
    outcome = learning.train_form(
        cutter, form_reader.model, ocrpipe.Dataset([], []), brief, None, RecognitionOptions()
    )
    cutout, meant = pages[0]
    assert decided(form_reader, cutout).fields["member"].label != meant
    assert decided(FormReader(cutter, outcome.model), cutout).fields["member"].label == meant
    assert outcome.model.labels == form_reader.model.labels  # though the pages hold two digits


@pytest.mark.slow
def test_training_tunes_the_line_network_on_free_lines(cutter, form_reader):
    """These writers put their digits on their heads."""
    rng = np.random.default_rng(0)
    data = FormTrainingData()
    texts = ["".join(rng.choice(list("347"), 5)) for _ in range(30)]
    cutouts = [
        Cutout(
            Alignment(None, 1), {"postcode": Piece(np.zeros((4, 2)), [typed(text)[::-1].copy()])}
        )
        for text in texts
    ]
    for text, cutout in zip(texts[1:], cutouts[1:], strict=True):
        form_reader.contents.learn(cutout.pieces, {"postcode": text}, text, data)
    brief = load_pipeline("photos", {"fields.max_samples": 800, "calibration.refit": False})
    reader = FormReader(
        cutter, tuned(data, ocrpipe.Dataset([], []), Models(form_reader.model), brief).writing
    )
    assert decided(form_reader, cutouts[0]).fields["postcode"].label != texts[0]
    assert decided(reader, cutouts[0]).fields["postcode"].label == texts[0]
