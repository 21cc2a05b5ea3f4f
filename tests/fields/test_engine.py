import os
from dataclasses import astuple

import numpy as np
import pytest

import ocrpipe
from benchmarks.field_forms import grey_scan, in_box, written
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.engine.model import Engine
from ocrpipe.fields.engine.source import EngineSource
from ocrpipe.fields.hypotheses import Hypotheses
from ocrpipe.pipeline.engine_fit import Candidates, ReaderWeights
from ocrpipe.pipeline.options import RecognitionOptions
from tests.drawing import typed
from tests.engines import real_engine, settings_of, write_engine


def boxed(characters, rng):
    return grey_scan(in_box(written(characters, rng, touching=0.5), rng), rng)


@pytest.fixture
def read(built_in, tmp_path_factory):
    """What we and an engine that says `frames` make of a printed `text`."""

    def both(text, frames, model=built_in, **options):
        engine = write_engine(tmp_path_factory.mktemp("engine") / "says.onnx", *frames)
        return ocrpipe.recognize_fields(model, typed(text), engine=engine, **options)[0]

    return both


@pytest.fixture
def engine_says(built_in, tmp_path_factory):
    """What an engine's `frames` are decoded as, before our reader is heard."""

    def alone(frames, **rules):
        engine = write_engine(tmp_path_factory.mktemp("engine") / "says.onnx", *frames)
        source = EngineSource(built_in, RecognitionOptions(engine=engine, **rules))
        return source.beside(Hypotheses(Decoding()), typed("1")).engine.decoding

    return alone


def test_the_posterior_is_a_weighted_product():
    weights = ReaderWeights(1, 0.5, -50, -50, np.log(2))
    products = np.array([0.6 * 0.25**0.5, 0.3 * 0.64**0.5, 2 * 0.1 * 0.11**0.5])
    found = weights.posterior(np.array([[0.6, 0.3], [0.25, 0.64]]))
    assert found == pytest.approx(products / products.sum())


@pytest.mark.parametrize("informed", [False, True])
def test_the_fit_finds_out_which_reader_knows(informed):
    rng = np.random.default_rng(0)
    tables = rng.dirichlet([0.5] * 3, (600, 2))
    truths = [rng.choice(list("abc"), p=table[int(informed)]) for table in tables]
    start = ReaderWeights(0.6, 0.5, -10, -10)
    own, engine, *_ = astuple(start.fit([Candidates([*"abc"], t) for t in tables], truths))
    assert (own, engine) == pytest.approx((0.1, 1) if informed else (1, 0), abs=0.17)


def test_a_reader_in_doubt_hands_its_weight_to_the_engine():
    weights = ReaderWeights(0.5, 0.5, -30, -30, handover=1.0)
    # The powers are 0.5 - 0.25 and 0.5 + 0.25.
    a, b, _ = weights.posterior(np.array([[0.5, 0.5 / 16], [0.01, 0.81]]))
    assert b / a == pytest.approx(27 / 2)


def test_readers_that_disagree_lower_the_confidence(read):
    agreed, disputed = read("3051", "3051"), read("3051", "3057")
    assert (agreed.label, agreed.status, disputed.status) == ("3051", "accepted", "rejected")
    assert disputed.confidence < 0.9 < agreed.confidence


@pytest.mark.parametrize(
    "rule", [{"length": 3}, {"allow": "0-5"}, {"pattern": r"\d{3}"}, {"values": ["305", "9"]}]
)
def test_constraints_steer_the_engine_too(engine_says, rule):
    frames = [*"305", {"7": 0.8, "": 0.2}]
    assert (engine_says(frames).label, engine_says(frames, **rule).label) == ("3057", "305")


def test_look_alikes_count_for_digits(read):
    result = read("1072", "lO７2")
    assert (result.label, result.status) == ("1072", "accepted")


def test_a_unit_is_no_digit_and_a_letter_among_digits_rejects(read, engine_says):
    for text, label in (("804 g", "804"), ("20 l", "20"), ("3kg", "3")):
        assert (engine_says(text).label, engine_says(text).text) == (label, text.replace(" ", ""))
    assert read("58890", "58B90").status == "rejected"


def test_a_letter_that_would_lose_its_accent_is_not_accepted(read):
    result = read("ANO", "AÑO", model="upper")
    assert (result.label, result.status) == ("ANO", "rejected")


def test_the_engine_is_asked_only_below_the_confidence_given(read):
    alone = ocrpipe.recognize_fields("digits", typed("3051"))[0]
    assert read("3051", "99", engine_below=0.5) == alone
    assert read("3051", "99", engine_below=1).confidence < alone.confidence
    with pytest.raises(ocrpipe.OcrpipeError, match="needs engine"):
        ocrpipe.recognize_fields("digits", typed("1"), engine_below=0.9)


def test_the_characters_may_be_in_a_yaml_file_beside_it(built_in, tmp_path):
    engine = write_engine(tmp_path / "inference.onnx", *"3051", embedded=False)
    with pytest.raises(ocrpipe.OcrpipeError, match=r"inference.onnx: .* no inference.yml beside"):
        ocrpipe.recognize_fields(built_in, typed("3051"), engine=engine)
    (tmp_path / "inference.yml").write_text(settings_of(), "utf-8")
    [result] = ocrpipe.recognize_fields(built_in, typed("3051"), engine=engine)
    assert (result.label, result.status) == ("3051", "accepted")


def test_an_unrelated_yaml_file_is_passed_over_and_nothing_is_reported(
    built_in, tmp_path, monkeypatch
):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    (tmp_path / "e.yaml").write_text("page: blank.png\n")
    engine = write_engine(tmp_path / "e.onnx", *"3051")
    assert ocrpipe.recognize_fields(built_in, typed("3051"), engine=engine)[0].label == "3051"
    assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("m.onnx", "", "no ONNX model"),
        ("m.onnx", "<html>Not found</html>", "no ONNX model"),
        ("inference.yml", "Global: {}", "not the YAML file of a PP-OCR"),
        ("inference.yml", "[", "not the YAML file of a PP-OCR"),
        ("inference.yml", settings_of("01"), "46 outputs for 2 characters"),
    ],
)
def test_what_is_no_engine_gets_a_clear_error(built_in, tmp_path, name, content, said):
    engine = write_engine(tmp_path / "m.onnx", "1", embedded=False)
    (tmp_path / name).write_text(content)
    with pytest.raises(ocrpipe.OcrpipeError, match=said):
        ocrpipe.recognize_fields(built_in, typed("1"), engine=engine)


def test_without_the_extra_the_message_says_what_to_install(built_in, monkeypatch):
    monkeypatch.setattr("ocrpipe.fields.engine.model.find_spec", lambda name: None)
    with pytest.raises(ocrpipe.OcrpipeError, match=r"needs onnxruntime.*\[engine\]"):
        ocrpipe.recognize_fields(built_in, typed("1"), engine="pp-ocr")


def test_an_engine_without_the_models_alphabet_is_not_used(read):
    with pytest.warns(ocrpipe.OcrpipeWarning, match="lacks most of the model's characters"):
        result = read("30", "30", model="arabic")
    assert result == ocrpipe.recognize_fields("arabic", typed("30"))[0]


@pytest.mark.filterwarnings("ignore::ocrpipe.OcrpipeWarning")
def test_a_useless_engine_costs_nothing_once_calibrated(
    built_in, make_fields, tmp_path, monkeypatch
):
    fields, engine = make_fields(boxed, 40, 3), write_engine(tmp_path / "useless.onnx", *"777")
    model = ocrpipe.calibrate(built_in, fields, engine=engine)
    model.save(tmp_path / "mine.ocrp")
    assert ocrpipe.load(tmp_path / "mine.ocrp").engine_fit.weights.engine == 0
    expected = ocrpipe.recognize_fields(model, fields.images)
    monkeypatch.setattr(Engine, "run", None)
    assert ocrpipe.recognize_fields(model, fields.images, engine=engine) == expected


@pytest.mark.skipif(not real_engine(), reason="pip install --no-deps rapidocr==3.10.0")
class TestWithPpOcr:
    def test_it_reads_print(self):
        texts = ["-1,024.75", "17/24", "23:59"]
        results = ocrpipe.recognize_fields(
            "digits", list(map(typed, texts)), punctuation=True, engine=real_engine()
        )
        assert [(r.label, r.status) for r in results] == [(text, "accepted") for text in texts]

    @pytest.mark.slow
    def test_a_calibration_remembers_its_engine(self, built_in, make_fields, tmp_path):
        fields = make_fields(boxed, 120, 5)
        model = ocrpipe.calibrate(built_in, fields, engine=real_engine())
        assert model.engine_fit.weights.engine > 0
        other = write_engine(tmp_path / "other.onnx", "1")
        for engine, said in ((other, "with another engine"), (None, "Without --engine")):
            with pytest.warns(ocrpipe.OcrpipeWarning, match=said):
                ocrpipe.recognize_fields(model, fields.images[:1], engine=engine)

    @pytest.mark.slow
    def test_it_reads_the_written_fields_of_a_form(self, samples):
        pages, form = sorted((samples / "forms/pages").iterdir()), samples / "forms/form.yaml"
        alone = ocrpipe.recognize_forms("digits", pages, form)
        both = ocrpipe.recognize_forms("digits", pages, form, engine=real_engine())
        pairs = [
            (one.fields[name], other.fields[name])
            for one, other in zip(alone, both, strict=True)
            for name in one.fields
        ]
        assert all(a.label == b.label for a, b in pairs if a.status == b.status == "accepted")
        assert any(a.confidence != b.confidence for a, b in pairs)


def test_a_missing_engine_is_not_blamed_on_the_template(samples):
    with pytest.raises(ocrpipe.OcrpipeError, match=r"^(gone.onnx: no such|--engine needs)"):
        ocrpipe.recognize_forms("digits", [], samples / "forms/form.yaml", engine="gone.onnx")
