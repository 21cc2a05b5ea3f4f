import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocrpipe.errors import PipelineError
from ocrpipe.pipeline.nodes import from_data
from ocrpipe.pipeline.spec import build_pipeline, load_pipeline
from ocrpipe.reject.rules import Rule

TEXT = """\
name: no
normalize:
  - ink
  - moments: {size: 32, deslant: true}
features:
  - gradient: {zones: 5, directions: 16}
  - pca: {components: 64}
classifier:
  perceptron: {learning_rate: 1e-3}
reject:
  max_error: 0.5%
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, overrides=None, encoding="utf-8"):
        (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
        return load_pipeline(tmp_path / "p.yaml", overrides)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_take_their_parameters_types(load, encoding):
    pipeline = load(TEXT.replace("\n", "\r\n"), encoding=encoding)
    assert pipeline.name == "no"
    assert pipeline.branch.normalize[0].deslant is True
    assert pipeline.branch.classifier.learning_rate == 0.001
    assert pipeline.rule == Rule("max_error", 0.005)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("moments", "momets", r"p.yaml, line 4: unknown step 'momets'. Did you mean 'moments'"),
        ("zones", "zone", r"line 6: .*'zone'.* Did you mean 'zones'"),
        ("features", "feature", r"line 5: .*Did you mean 'features'"),
        ("max_error", "maxerror", r"line 11: .*Did you mean 'max_error'"),
        ("size: 32", "size: big", r"line 4: 'size' should be a valid integer"),
        ("size: 32", "size: 100000", r"line 4: 'size' should be less than"),
        ("size: 32", "aspect: sin", r"line 4: 'aspect' should be .*'sine'"),
        ("1e-3", "nan", r"line 9: 'learning_rate'"),
        ("0.5%", "5", r"line 11: .*did you mean 5%"),
        ("size: 32", "size: 32, size: 16", r"line 4: 'size' is given twice"),
        ("- ink", "- pca", r"line 3: 'pca' belongs under 'features'"),
        ("- moments: {size: 32, deslant: true}", "- ink", r"line 4: 'ink' comes once"),
        ("  - moments: {size: 32, deslant: true}\n", "", r"one size, such as 'moments'"),
        ("  - gradient: {zones: 5, directions: 16}\n", "", r"must start with an extractor"),
        (" {learning_rate: 1e-3}", "\n  hidden: 3", r"line 10: 'hidden' stands beside"),
        ("  - ink", "\t- ink", r"line 3: .*spaces, not tabs"),
        ("no", "!!python/object/apply:os.getcwd []", r"line 1: the YAML tag"),
        ("no", "[" * 5000, r"too large"),
        ("no", "&a [*a]", r"line 1: no finished value"),
        ("reject:", "---\nreject:", r"second YAML document"),
        (TEXT, "", r"'classifier' is missing"),
    ],
)
def test_mistakes_name_their_place(load, old, new, message):
    with pytest.raises(PipelineError, match=message):
        load(TEXT.replace(old, new, 1))


def test_aliases_cannot_blow_up(load):
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 10)}]" for n in range(1, 10)]
    with pytest.raises(PipelineError, match="too large"):
        load("\n".join(["k0: &k0 x", *levels]))


def test_overrides(load):
    pipeline = load(
        TEXT,
        {
            "features.pca.components": "20",
            "normalize.ink.max_size": 48,
            "features.0.gradient.zones": 4,
            "classifier": "{glvq: {prototypes_per_class: 3}}",
            "reject.reject_rate": "2%",
            "augment.distort.copies": "2",
        },
    )
    assert [pipeline.branch.features[0].zones, pipeline.branch.features[1].components] == [4, 20]
    assert pipeline.ink.max_size == 48
    assert pipeline.branch.classifier.prototypes_per_class == 3
    assert pipeline.branch.augment[0].copies == 2
    assert pipeline.rule == Rule("reject_rate", 0.02)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("features.pac.components", "Did you mean 'pca'"),
        ("features.pca.component", "Did you mean 'components'"),
        ("classifier.glvq.epochs", "stands beside the step 'perceptron'"),
    ],
)
def test_wrong_overrides_are_named(load, key, message):
    with pytest.raises(PipelineError, match=f"--set {key}.*{message}"):
        load(TEXT, {key: "3"})


def test_every_default_is_written_out(load):
    written = load(TEXT).written()
    assert written["normalize"][1]["moments"]["spread"] == 4.5
    assert build_pipeline(from_data(written, "model"), "x").written() == written


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, len(TEXT)), st.integers(0, 9), st.text(" \n:-[]{}&*!'\"%~#0a\0é"))
    )
)
def test_mutated_files_fail_cleanly(tmp_path_factory, edits):
    text = TEXT
    for start, length, new in edits[:3]:
        text = text[:start] + new + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "mutated.yaml"
    path.write_text(text, "utf-8")
    with contextlib.suppress(PipelineError):
        assert load_pipeline(path).written()["classifier"]
