"""What Windows does differently, simulated."""

import errno
import os
import sys
from pathlib import Path

import pytest
import typer

from ocrpipe import OcrpipeError, cli
from ocrpipe.cli.console import errors_explained
from ocrpipe.io import atomic
from ocrpipe.io.results.result_file import ResultFile


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    monkeypatch.setattr(atomic, "ON_WINDOWS", True)
    monkeypatch.chdir(tmp_path)


def denied(*_):
    raise PermissionError(errno.EACCES, "Permission denied")


def test_wildcards_are_expanded_in_inputs_alone(monkeypatch):
    for name in ("1.png", "2.png", "[1].png"):
        Path(name).touch()
    typed = "recognize --pattern [0-9]* --field ?.png --allow * [1].png none*"
    monkeypatch.setattr(sys, "argv", ["ocrpipe", *typed.split()])
    assert cli._arguments() == typed.replace("?.png", "1.png 2.png").split()


@pytest.mark.parametrize(("to_pipe", "status"), [(True, 0), (False, 2)])
def test_a_closed_pipe_is_an_invalid_argument(to_pipe, status, monkeypatch):
    reading, writing = os.pipe()
    with open(reading), open(writing, "w") as pipe, open("file", "w") as file:
        monkeypatch.setattr(sys, "stdout", pipe if to_pipe else file)
        with pytest.raises(typer.Exit) as stop, errors_explained():
            raise OSError(errno.EINVAL, "Invalid argument")
    assert stop.value.exit_code == status


def test_an_output_that_is_open_in_excel_is_refused_before_the_work(monkeypatch):
    def locked(path, mode):
        return denied() if path == "out.csv" else open(path, mode)

    Path("out.csv").touch()
    monkeypatch.setattr(atomic, "open", locked, raising=False)
    with pytest.raises(OcrpipeError, match=r"out\.csv: permission denied; .* Excel, close it"):
        atomic.check_writable("out.csv")


def test_an_output_that_is_opened_during_the_work_does_not_cost_it(monkeypatch):
    Path("out.csv").touch()
    monkeypatch.setattr(os, "replace", denied)
    with pytest.raises(OcrpipeError, match="Excel") as error, atomic.atomic_write("o.xlsx") as file:
        file.write(b"work")
    assert Path(str(error.value).partition("kept as ")[2]).read_bytes() == b"work"

    table = ResultFile("out.csv", "csv", resume=False)
    with pytest.raises(OcrpipeError, match="Excel"), table.appending() as stream:
        stream.write("work")
    assert Path("out.csv.partial").read_text() == "work"
