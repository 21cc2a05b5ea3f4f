import contextlib
import json

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given, settings
from hypothesis import strategies as st

import ocrpipe
from ocrpipe.errors import ModelError
from ocrpipe.forms.fitted import fit_for
from ocrpipe.forms.template.file import load_template
from ocrpipe.pipeline import container as files
from ocrpipe.pipeline.container import unpack
from ocrpipe.reject.rules import Rule
from tests.engines import real_engine
from tests.pipeline import kept_inputs
from tests.pipeline.kept_inputs import KEPT, answers, field_answers, form_answers


def kept_with(key):
    """The kept models whose file of answers has this part."""
    paths = sorted(KEPT.glob("*.ocrp"))
    return pytest.mark.parametrize(
        "path", [each for each in paths if key in expected_of(each)], ids=lambda path: path.stem
    )


def expected_of(path):
    return json.loads(path.with_suffix(".json").read_text())


@kept_with("labels")
@pytest.mark.filterwarnings("ignore::ocrpipe.OcrpipeWarning")
def test_models_of_every_release_give_the_same_answers(path, digit_sets):
    """These files stand for users' models. Never regenerate them; migrate instead."""
    expected = expected_of(path)
    found = answers(ocrpipe.load(path), digit_sets[1])
    assert found["labels"] == expected["labels"]
    assert found["statuses"] == expected["statuses"]
    changes, characters = np.abs(np.subtract(found["confidences"], expected["confidences"])), 200
    assert changes[:characters].max() < 2e-3
    # Processors round a line network differently, which now and then changes the crop that wins.
    assert (changes[characters:] > 2e-3).sum() <= 2


@kept_with("form")
@pytest.mark.filterwarnings("ignore::ocrpipe.OcrpipeWarning")
def test_their_answers_on_fields_and_forms_only_improve(path, digit_sets, samples):
    model, expected = ocrpipe.load(path), expected_of(path)
    for before, now in (
        (expected["fields"], field_answers(model, digit_sets[1])),
        (expected["form"], form_answers(model, samples / "forms", KEPT / "form.yaml")),
    ):
        for (truth, *old), (_, *new) in zip(before, now, strict=True):
            assert merit(truth, *new) >= merit(truth, *old), (truth, old, new)


@kept_with("fields_with_engine")
@pytest.mark.skipif(real_engine() is None, reason="it needs rapidocr's copy of PP-OCR")
@pytest.mark.filterwarnings("ignore::ocrpipe.OcrpipeWarning")
@pytest.mark.slow
def test_their_answers_with_an_engine_only_improve(path):
    now = kept_inputs.engine_answers(ocrpipe.load(path), real_engine())
    for (truth, *old), (_, *new) in zip(expected_of(path)["fields_with_engine"], now, strict=True):
        assert merit(truth, *new) >= merit(truth, *old), (truth, old, new)


@kept_with("rules")
@pytest.mark.slow
def test_their_bounds_and_warnings_stay_as_they_were(path, digit_sets, samples):
    found = kept_inputs.rules(ocrpipe.load(path), digit_sets[1], samples / "forms")
    assert found == expected_of(path)["rules"]


def merit(truth, label, status):
    """From a wrong answer that is accepted, up to a right one that is."""
    return (1 if label == truth else -1) * (2 if status == "accepted" else 1)


def test_a_kept_form_model_opens_whole():
    model, template = ocrpipe.load(KEPT / "format-2-form.ocrp"), load_template(KEPT / "form.yaml")
    fit = fit_for(model, template)
    assert (list(fit.fields), fit.rule) == (list(template.sources), Rule("max_error", 0.2))
    assert "marks" in fit.learned and model.lines is not None


@kept_with("labels")
def test_a_migrated_model_is_the_same_when_it_is_saved_again(path, tmp_path):
    model = ocrpipe.load(path)
    model.save(tmp_path / "again.ocrp")
    again = ocrpipe.load(tmp_path / "again.ocrp")
    assert (again.checksum(), again.info) == (model.checksum(), model.info)
    assert again.weights_checksum() == model.weights_checksum()


@pytest.mark.parametrize("path", sorted(KEPT.glob("format-[12]*.ocrp")), ids=lambda path: path.stem)
def test_info_has_what_the_file_s_release_showed(path):
    stored, info = files.unpack(path)[0]["info"], ocrpipe.load(path).info
    assert info.keys() == stored.keys()
    for key, value in stored.items():
        if key.startswith("form"):
            assert [info[key]["name"], *info[key]["fields"]] == [value["name"], *value["fields"]]
        elif key == "field_calibration":
            assert value.items() <= info[key].items()
        else:
            assert info[key] == value


@pytest.mark.parametrize("kind", ["", "-fields", "-form"])
def test_the_current_format_has_its_kept_models(kind):
    assert (KEPT / f"format-{files.FORMAT_VERSION}{kind}.ocrp").exists()


def test_a_newer_file_asks_for_an_upgrade(model_file, tmp_path):
    metadata, arrays = files.unpack(model_file)
    (tmp_path / "m.ocrp").write_bytes(files.pack(metadata | {"format": 99}, arrays))
    with pytest.raises(ModelError, match=r"m.ocrp: .*format 99.*upgrade"):
        ocrpipe.load(tmp_path / "m.ocrp")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not an ocrpipe model"),
        (b"\x80\x04pickle" * 9, "not an ocrpipe model"),
        (safetensors.numpy.save({"w": np.ones(2)}), "safetensors file, but not"),
    ],
)
def test_other_files_are_named_as_such(tmp_path, content, message):
    (tmp_path / "m.ocrp").write_bytes(content)
    with pytest.raises(ModelError, match=message):
        ocrpipe.load(tmp_path / "m.ocrp")


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "m.ocrp", "wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(ModelError, match="too large"):
        ocrpipe.load(tmp_path / "m.ocrp")


def test_a_wrong_name_gets_the_nearest():
    with pytest.raises(ModelError, match="Did you mean 'digits'"):
        ocrpipe.load("digit")


@settings(max_examples=150)
@given(place=st.floats(0, 0.999), flip=st.integers(1, 255), cut=st.booleans())
def test_damage_is_noticed_or_harmless(model, model_file, digit_sets, place, flip, cut):
    content = bytearray(model_file.read_bytes())
    at = int(place**4 * len(content))  # mostly in the header, where the structure is
    content[at] ^= flip
    damaged = model_file.with_name("damaged.ocrp")
    damaged.write_bytes(content[:at] if cut else content)
    with contextlib.suppress(ModelError):
        image = digit_sets[1].images[0]
        assert ocrpipe.load(damaged).recognize(image) == model.recognize(image)


@pytest.mark.parametrize("change", ["drop", "shorten", "narrow", "retype", "nan"])
def test_arrays_that_disagree_never_reach_a_kernel(model_file, tmp_path, change):
    metadata, arrays = files.unpack(model_file)
    for name, array in arrays.items():
        if name == "image_checksums":
            continue  # checksums, which no kernel gets
        if change == "drop" and name == "ink_confidence.outsider":
            continue  # a model of format 1 that is saved again has none
        if change == "drop":
            changed = {key: value for key, value in arrays.items() if key != name}
        elif change == "retype":
            changed = arrays | {name: array.astype(np.int16)}
        elif change == "nan":
            changed = arrays | {name: np.full(array.shape, np.nan, np.float32)}
        elif array.ndim:
            changed = arrays | {name: array[1:] if change == "shorten" else array[..., 1:]}
        else:
            continue
        (tmp_path / "m.ocrp").write_bytes(files.pack(metadata, changed))
        with pytest.raises(ModelError):
            ocrpipe.load(tmp_path / "m.ocrp")


def test_info_still_says_of_a_form_what_its_release_stored():
    path = KEPT / "format-2-24af1e2-form.ocrp"
    stored, now = unpack(path)[0]["info"], ocrpipe.load(path).info
    for key in ("form", "form 2"):
        assert now[key].keys() >= stored[key].keys()
        assert now[key]["architecture"] == stored[key]["architecture"]
