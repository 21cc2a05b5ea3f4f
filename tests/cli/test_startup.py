import importlib
import sys

from ocrpipe.cli.postponed import postpone


def test_a_postponed_module_is_run_once_at_its_first_use(tmp_path, monkeypatch, capsys):
    (tmp_path / "seldom").mkdir()
    (tmp_path / "seldom/__init__.py").write_text("print('run')\nfrom seldom.part import VALUE")
    (tmp_path / "seldom/part.py").write_text("VALUE = 7")
    monkeypatch.syspath_prepend(tmp_path)
    postpone("seldom")
    import seldom

    assert capsys.readouterr().out == ""
    assert importlib.import_module("seldom.part").VALUE == seldom.VALUE == 7
    assert (capsys.readouterr().out, sys.modules["seldom"].VALUE) == ("run\n", 7)


def test_reading_an_image_loads_neither_statistics_nor_the_compiler(
    digits, quick_model, run, start, monkeypatch
):
    command = "recognize", "digits/3/1.png", "-m", quick_model
    expected = run(*command).stdout
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    output, imports = start(*command).communicate()
    assert output == expected
    assert "sklearn.base" in imports
    assert "scipy.stats." not in imports
    assert "numba.typed.dictimpl" not in imports
