import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.fitted import fit_for, signature_of, with_fit
from ocrpipe.forms.kinds.slots import CROSSED
from ocrpipe.forms.marks.network import built_in_marks
from ocrpipe.forms.reader import FormReader
from ocrpipe.pipeline.form_fit import FieldFit, FormFit
from ocrpipe.reject.calibration import FORM_READER_VERSION, NO_SCALING, Calibration, Conditions
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from tests.drawing import typed
from tests.pipeline.kept_inputs import KEPT
from tools.drawn_forms import Paper, write_template


def fit_of(template, **fields):
    """Each field has this many answers, of which those below this confidence are wrong."""
    fits, conditions = {}, Conditions(reader_version=FORM_READER_VERSION)
    for name, (count, wrong_below) in fields.items():
        sure = np.linspace(0.5, 1, count, dtype=np.float32)
        held_out = HeldOut(sure, sure >= wrong_below, 0 * sure, True, np.arange(count))
        calibration = Calibration(NO_SCALING, held_out, conditions)
        fits[name] = FieldFit(signature_of(template, name), calibration)
    return FormFit(template.name, fields=fits)


@pytest.fixture
def thresholds(cutter, digits_model):
    """Those of the sample form for an error rate, after a calibration as `fit_of` takes it."""

    def find(rate, **fields):
        model = with_fit(digits_model, cutter.template, fit_of(cutter.template, **fields))
        return FormReader(cutter, model, Rule("max_error", rate)).thresholds

    return find


def test_each_field_gets_its_own_threshold(thresholds):
    found = thresholds(0.01, q1=(2000, 0.6), q2=(2000, 0.8))
    assert found["q1"].min_confidence == pytest.approx(0.6, abs=0.01)
    assert found["q2"].min_confidence == pytest.approx(0.8, abs=0.01)
    assert not found["q1"].warning and "no bound" in found["q3"].warning


def test_few_pages_give_a_bound_for_alike_fields_together_and_say_so(thresholds):
    found = thresholds(0.02, q1=(140, 0), q2=(140, 0), q3=(140, 0), packets=(140, 0))
    assert "2% wrong among accepted over fields of one kind together" in found["q2"].description
    assert "A single one may be wrong more often" in found["q2"].warning
    assert "cannot support" in found["packets"].warning

    # Another field's many samples say nothing about this one.
    found = thresholds(0.02, q1=(4000, 0), q2=(100, 0))
    assert not found["q1"].warning and "cannot support" in found["q2"].warning


def test_a_field_that_does_worse_than_its_kind_keeps_its_own_threshold(thresholds):
    found = thresholds(0.005, q1=(590, 0), q2=(590, 0), q3=(4, 2))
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
        reader = FormReader(Cutter(template), model, Rule("max_error", 0.96))  # for one page
        changed = any("has changed since" in each for each in reader.warnings)
        return {
            name for name, each in reader.thresholds.items() if "(exact" in each.detail
        }, changed

    assert exact(calibrated) == ({"member", "q1"}, False)
    assert exact(ocrpipe.calibrate(calibrated, digit_sets[1])) == ({"q1"}, True)
    moved = [
        replace(each, box=each.box.grown(3)) if "q1" in each.names else each
        for each in cutter.template.regions
    ]
    assert exact(calibrated, replace(cutter.template, regions=tuple(moved))) == ({"member"}, True)


def test_a_model_keeps_each_form_s_fit_and_tells_forms_of_one_name_apart(cutter, calibrated):
    template = cutter.template
    other = replace(template, pages=(Paper(3, 800, 1000).grey,))
    assert not fit_for(calibrated, other).fields
    assert "also named 'seed order'" in " ".join(FormReader(Cutter(other), calibrated).warnings)
    rescanned = replace(template, pages=(template.pages[0][3:, 2:] // 2 + 100,))
    assert fit_for(calibrated, rescanned).fields

    third = replace(template, name="third")
    model = with_fit(calibrated, other, fit_of(other, q2=(5, 0)))
    model = with_fit(model, third, fit_of(third, q3=(5, 0)))
    model = with_fit(model, other, fit_of(other, news=(5, 0)))
    kept = [list(fit_for(model, each).fields) for each in (template, other, third)]
    assert kept == [["member", "q1"], ["news"], ["q3"]]


@pytest.mark.parametrize("path", sorted(KEPT.glob("*-form.ocrp")), ids=lambda path: path.stem)
def test_saved_models_still_know_every_field_of_their_form(cutter, path):
    assert list(fit_for(ocrpipe.load(path), cutter.template).fields) == list(
        cutter.template.sources
    )


def test_a_fit_survives_saving_and_holds_for_its_form_only(cutter, form_reader, samples, tmp_path):
    template, head = cutter.template, built_in_marks().network.blocks[-1].copy()
    head[-1, 0] += 100  # so that every place is empty
    marks = built_in_marks().with_head(head).export_state()
    fit = replace(fit_of(template, q1=(50, 0.6)), learned={"marks": marks}, rule=Rule("no_reject"))
    with_fit(form_reader.model, template, fit).save(tmp_path / "m.ocrp")
    model, page = ocrpipe.load(tmp_path / "m.ocrp"), samples / "forms/pages/1-scan.jpg"
    loaded = fit_for(model, template)
    assert (list(loaded.fields), loaded.rule) == (["q1"], fit.rule)
    [before], [after] = (ocrpipe.recognize_forms(m, page, template.path) for m in ("digits", model))
    assert (before.fields["q1"].label, after.fields["q1"].label) == ("A", "")

    other = fit_for(model, replace(template, name="other"))
    assert (other.fields, other.learned, other.rule) == ({}, {}, None)
    changed = tuple(replace(region, empty="-") for region in template.regions)
    assert not fit_for(model, replace(template, regions=changed)).fields
    damaged = replace(fit, learned={"marks": marks | {"weights": head.ravel()}})
    with pytest.raises(ocrpipe.OcrpipeError, match="its weights do not fit"):
        FormReader(cutter, with_fit(model, template, damaged))


def test_a_value_is_spread_over_the_cells_that_hold_it(cutter):
    member, packets = (cutter.template.region_of[name] for name in ("member", "packets"))
    seven, nothing = {"7": 0.9}, {"": 1.0}
    assert member.aligned("12", [nothing, seven, nothing, seven]) == ["", "1", "", "2"]
    assert packets.aligned("007", [{CROSSED: 0.9}, {"0": 0.9}, seven]) == ["", "0", "7"]
    assert member.aligned("12345", [seven] * 4) == []


BOX = [100, 300, 240, 60]


def before_and_after_training(folder, entry, pages, truths, settings, pipeline="photos"):
    """The labels of the first page, which training does not see; and the trained model."""
    form = write_template(folder, [Paper().box(BOX, entry.get("cells", 1))], {"n": entry})
    paths = [page.save(folder / f"{number}.png") for number, page in enumerate(pages)]
    with open(folder / "truth.csv", "w", newline="") as file:
        csv.writer(file).writerows([("path", "n"), *zip(paths[1:], truths[1:], strict=True)])
    model = ocrpipe.train(folder / "truth.csv", pipeline, form=form, overrides=settings)
    results = (ocrpipe.recognize_forms(each, paths[0], form)[0] for each in ("digits", model))
    return *(each.fields["n"].label for each in results), model


@pytest.mark.slow
def test_training_learns_a_hand_that_the_model_misreads(tmp_path, rng, digits_model):
    """These writers mean 1 by the shape of a 7, and the other way round."""
    shapes = ["".join(rng.choice(["1", "7"], 4)) for _ in range(17)]
    pages = [Paper().box(BOX, 4).write(text, BOX, rng, 4) for text in shapes]
    meant = [text.translate(str.maketrans("17", "71")) for text in shapes]
    before, after, model = before_and_after_training(
        tmp_path, {"box": BOX, "cells": 4}, pages, meant, {"classifier.network.epochs": 2}
    )
    assert (before, after) == (shapes[0], meant[0])
    assert model.labels == digits_model.labels  # though the pages hold two digits


@pytest.mark.slow
def test_training_tunes_the_line_network_on_free_lines(tmp_path, rng):
    """These writers put their digits on their heads. Each half of the pages is enough to tune."""
    texts, pages = ["".join(rng.choice(list("347"), 5)) for _ in range(43)], []
    for text in texts:
        pages.append(Paper().box(BOX))
        line = np.array(Image.fromarray(typed(text, margin=2)[::-1]).resize((150, 40)))
        pages[-1].grey[310:350, 130:280] = line
    settings = {"fields.max_samples": 1200, "calibration.refit": False}
    before, after, _ = before_and_after_training(tmp_path, {"box": BOX}, pages, texts, settings)
    assert before != texts[0] == after


def test_a_pipeline_without_a_network_cannot_learn_cells(tmp_path, rng):
    pages = [Paper().box(BOX, 4).write("1717", BOX, rng, 4) for _ in range(13)]
    entry = {"box": BOX, "cells": 4}
    with pytest.raises(ocrpipe.OcrpipeError, match=r"has none\. Leave out -p"):
        before_and_after_training(tmp_path, entry, pages, ["1717"] * 13, {}, "glvq")
