import importlib
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from numba.core import event

from ocrpipe.cli import compiling, console
from ocrpipe.cli.process import postpone
from ocrpipe.runtime import progress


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


def test_without_an_engine_nothing_of_it_is_loaded(digits, start, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    _, imports = start("recognize", "digits/3/1.png", "--field").communicate()
    assert "ocrpipe.fields.line_reader" in imports
    assert not any(name in imports for name in ("onnxruntime", "huggingface", "fields.engine"))


@pytest.mark.parametrize(
    ("jobs", "folder", "helped"), [(2, "cache", True), (1, "cache", False), (2, None, False)]
)
def test_a_spare_core_helps_to_compile(jobs, folder, helped, monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[0]
    )
    miss = {"dispatcher": SimpleNamespace(_cache=SimpleNamespace(cache_path=folder))}
    with console.working(jobs):
        for _ in range(2):
            with event.trigger_event("numba:compile", data=miss):
                pass
        assert [process.wait() for process in started] == [0] * helped


def test_compiling_shows_one_bar_that_counts_the_kernels(monkeypatch):
    bars, ready = [], iter([3, 3, 4, 900])
    monkeypatch.setattr(compiling, "count_ready", lambda: next(ready))

    @contextmanager
    def display(description, total):
        bars.append(steps := [description, total])
        yield steps.append
        steps.append("closed")

    with progress.shown_on(display), compiling.compiling_shown("reading"):
        assert not bars
        for _ in range(2):
            with event.trigger_event("numba:compile"), event.trigger_event("numba:compile"):
                pass
    assert bars == [["Compiling", 18, 3, 0, 1, 13, "closed"]]


def test_the_second_process_of_a_training_runs_through():
    subprocess.run([sys.executable, "-m", "ocrpipe.cli.head_start", "training"], check=True)
