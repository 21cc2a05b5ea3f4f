"""A value that no two sheets may share, in a run and in a job."""

from pathlib import Path

import pytest

from tests.cli.office import column, decide, open_count, read_csv, write_form


@pytest.fixture
def form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = {"ticket": {"cells": 3, "unique": True}, "seat": {"cells": 2}}
    tickets = ["405", "273", "405", "", ""]
    return write_form(
        fields, *({"ticket": each, "seat": f"{at + 2}5"} for at, each in enumerate(tickets))
    )


def test_every_row_of_a_run_that_shares_the_value_is_rejected(run, form):
    run("recognize", "pages", "--form", form, "-o", "rows.csv")
    assert [row["reason"] for row in read_csv("rows.csv")] == ["duplicate", "", "duplicate", "", ""]
    done = run("recognize", "pages", "--form", form, "-o", "rows.csv", "--resume")
    assert done.exit_code == 2 and "'unique'" in done.stderr


def test_a_job_compares_later_pages_and_every_decision(run, form):
    Path("pages/2.png").rename("later.png")
    run("recognize", "pages", "--form", form, "--into", "job.db")
    assert open_count() == 0
    run("recognize", "later.png", "--into", "job.db")
    assert column(run, "check") == ["ticket", "", "", "", "ticket"]
    decide(4, "273", "ticket")
    assert column(run, "reason") == ["", "duplicate", "", "", "duplicate"]
    decide(1, "273", "ticket")
    assert open_count() == 2
    for row in (1, 4):
        decide(row, "273", "ticket", insists=True)
    assert set(column(run, "status")) == {"accepted"}
