"""Compiled code is used again exactly as long as its sources stay the same."""

import importlib
import os
import sys

import numba
import pytest

from ocrpipe.runtime import kernel_cache, sources
from ocrpipe.runtime.kernels import kernel, on_first_compilation

FILES = {
    "__init__.py": "",
    "limits.py": "STEP = 1\n",
    "apart.py": "",
    "inner.py": "from ocrpipe.runtime.kernels import kernel\nfrom toy.limits import STEP\n"
    "@kernel\ndef step(x):\n    return x + STEP\n",
    "outer.py": "from typing import TYPE_CHECKING\nfrom ocrpipe.runtime.kernels import kernel\n"
    "if TYPE_CHECKING:\n    from toy import apart\n\n"
    "from toy import (\n    inner,  # a remark\n)\n"
    "@kernel\ndef twice(x):\n    return 2 * inner.step(x)\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path / "toy"


def run():
    """As a new process would: the answer, and whether it came from the cache."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for memory in (sources.fingerprint, sources._read, sources._imported_files):
        memory.cache_clear()
    twice = importlib.import_module("toy.outer").twice
    return twice(10), bool(twice.stats.cache_hits)


def test_a_constant_two_imports_away_is_noticed_and_an_unrelated_file_is_not(toy):
    assert run() == (22, False)
    (toy / "apart.py").write_text("OTHER = 1\n")
    assert run() == (22, True)
    (toy / "limits.py").write_text("STEP = 2\n")
    assert [run(), run()] == [(24, False), (24, True)]
    assert len(list(toy.glob("__pycache__/*"))) == 1


def test_another_numba_compiles_again(toy, monkeypatch):
    run()
    monkeypatch.setattr(numba, "__version__", "9.9")
    assert run() == (22, False)


@pytest.mark.parametrize(
    "damage", [lambda code: b"", lambda code: code[:-9], lambda code: code.replace(b"ELF", b"elf")]
)
def test_a_damaged_file_is_a_miss(toy, damage):
    run()
    for file in toy.glob("__pycache__/*"):
        file.write_bytes(damage(file.read_bytes()) + b"\0" * (sys.platform != "linux"))
    assert [run(), run()] == [(22, False), (22, True)]


def test_a_failed_write_leaves_no_old_code_in_use(toy, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    run()
    (toy / "limits.py").write_text("STEP = 2\n")
    monkeypatch.setattr(os, "replace", full)
    assert [run(), run()] == [(24, False), (24, False)]
    assert len(list(toy.glob("__pycache__/*"))) == 1


def test_a_read_only_cache_is_used_and_a_miss_says_that_nothing_is_kept(toy, monkeypatch):
    kept = []
    with on_first_compilation(kept.append):
        run()
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    assert run() == (22, True)
    (toy / "limits.py").write_text("STEP = 2\n")
    with on_first_compilation(kept.append):
        assert run() == (24, False)
    assert kept == [True, False]


@kernel
def _halved(x):
    if x % 2:
        raise ValueError("odd")
    return x // 2


@kernel
def _quartered(x):
    return _halved(_halved(x))


def test_a_kernel_called_by_another_is_compiled_for_python_only_if_python_calls_it():
    assert (_quartered(12), _halved.signatures) == (3, [])
    with pytest.raises(ValueError, match="odd"):
        _quartered(6)
    assert _halved(6) == 3


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    """Windows denies it, though `os.access` says that it may be written."""
    tried = []

    def denied(path, *_):
        tried.append(path)
        raise PermissionError

    monkeypatch.setattr(kernel_cache, "open", denied, raising=False)
    assert not kernel_cache._is_writable(str(tmp_path)) and len(tried) == 1
