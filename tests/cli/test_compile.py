import pytest

import ocrpipe
from ocrpipe.forms.registration import tiles
from ocrpipe.normalize import binarize
from ocrpipe.normalize.ink import survey
from ocrpipe.runtime import kernel_cache
from ocrpipe.runtime.kernels import on_first_compilation


@pytest.mark.slow
def test_work_after_compiling_ahead_does_not_pause(run, digits, monkeypatch):
    monkeypatch.setattr("ocrpipe.cli.warm_up.shipped_models", lambda: ["digits"])
    monkeypatch.setattr("ocrpipe.cli.warm_up.shipped_pipelines", lambda: ["glvq"])
    monkeypatch.setattr("ocrpipe.cli.warm_up._train_default", lambda *_: None)
    assert run("compile").exit_code == 0
    assert survey.to_grey.signatures
    assert tiles._search.signatures
    assert binarize._sauvola.signatures

    pauses = []
    with on_first_compilation(pauses.append):
        ocrpipe.load().recognize(digits)
        ocrpipe.recognize_fields("digits", digits / "3")
        ocrpipe.train(digits, "glvq")
    assert pauses == []


def test_compiling_with_nowhere_to_keep_the_code_is_an_error(run, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    done = run("compile")
    assert (done.exit_code, "set NUMBA_CACHE_DIR" in done.stderr) == (2, True)
