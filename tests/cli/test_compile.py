import os
import shutil
from pathlib import Path

import pytest

import ocrpipe

FORM = Path(__file__).parents[2] / "sample_images/forms"
SAUVOLA = """
normalize: [ink, moments, binarize: {method: sauvola}]
features: [gradient]
classifier: glvq
"""


@pytest.mark.slow
def test_no_command_pauses_after_compiling_ahead(start, digits):
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}

    def messages_of(*arguments):
        process = start(*arguments, env=empty_cache)
        messages = process.communicate()[1]
        assert process.returncode == 0, messages
        return messages

    assert "Compiling for this processor" in messages_of("recognize", digits / "3")
    messages_of("compile")
    Path("sauvola.yaml").write_text(SAUVOLA)
    for command in (
        ["recognize", digits],
        ["recognize", digits / "3", "--field"],
        ["recognize", FORM / "pages", "--form", FORM / "form.yaml"],
        ["train", digits, "-o", "default.ocrp"],
        ["train", digits, "-p", "sauvola.yaml", "-o", "sauvola.ocrp"],
    ):
        assert "Compiling" not in messages_of(*command), command


def test_compiling_with_nowhere_to_keep_the_code_is_an_error(start, tmp_path):
    """Even root cannot make a folder where there is a file."""
    only_sources = shutil.ignore_patterns("__pycache__", "models")
    shutil.copytree(Path(ocrpipe.__file__).parent, tmp_path / "ocrpipe", ignore=only_sources)
    (in_the_way := tmp_path / "ocrpipe/cli/__pycache__").touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(in_the_way))
    process = start("compile", cwd=tmp_path, env=os.environ | places)
    assert "set NUMBA_CACHE_DIR" in process.communicate()[1]
    assert process.returncode == 2
