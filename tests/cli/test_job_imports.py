"""Exports that come back: the three-way merge, and what a spreadsheet does on the way."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.spreadsheets.resaving import is_same_text, may_be_converted
from ocrpipe.io.spreadsheets.workbook import write_workbook
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.file import open_job
from tests.cli.office import (
    SUM,
    answer_at,
    column,
    decide,
    edit,
    open_count,
    read_csv,
    table,
    without_key,
    write_csv,
    write_form,
)

either = pytest.mark.parametrize("out", ["out.xlsx", "out.csv"])


@pytest.fixture
def take(run):
    return lambda path: run("review", "job.db", "--import", path)


@pytest.fixture
def threes(into):
    into("digits/3", "--no-reject")


@either
def test_an_older_copy_undoes_no_later_correction(threes, run, take, out):
    run("export", "job.db", "-o", out)
    shutil.copy(out, f"copy-{out}")
    decide(0, "a")
    decide(1, "b")
    run("export", "job.db", "-o", out)
    edit(f"copy-{out}", 2, label="c")
    assert "Took 1 answer " in take(f"copy-{out}").stderr
    assert column(run)[:4] == ["a", "b", "c", "3"]


@either
def test_a_restored_cell_takes_its_edit_back(threes, run, take, out):
    run("export", "job.db", "-o", out)
    for label in ("typo", "3", "typo"):
        edit(out, 0, label=label)
        take(out)
        assert column(run)[0] == label


@either
def test_a_file_that_is_imported_again_gives_only_what_is_new(threes, run, take, out):
    run("export", "job.db", "-o", out)
    edit(out, 0, label="a")
    take(out)
    decide(0, "b")
    edit(out, 1, label="c")
    assert take(out).exit_code == 0
    os.rename(out, f"renamed-{out}")
    assert take(f"renamed-{out}").exit_code == 0
    assert column(run)[:2] == ["b", "c"]


def test_two_people_s_copies_are_merged_and_their_disagreement_is_asked_about(threes, run, take):
    run("export", "job.db", "-o", "anna.xlsx")
    shutil.copy("anna.xlsx", "ben.xlsx")
    edit("anna.xlsx", 0, label="a")
    edit("anna.xlsx", 2, label="x")
    edit("ben.xlsx", 1, label="b")
    edit("ben.xlsx", 2, label="y")
    take("anna.xlsx")
    done = take("ben.xlsx")
    assert done.exit_code == 1 and "line 4: label is 'y', and the job has 'x'" in done.stderr
    assert [(row["label"], row["reason"]) for row in table(run)[:3]] == [
        ("a", ""),
        ("b", ""),
        ("x", "conflict"),
    ]
    assert open_count() == 1
    decide(2, "y")
    assert take("anna.xlsx").exit_code == take("ben.xlsx").exit_code == open_count() == 0
    assert column(run)[:3] == ["a", "b", "y"]


def test_another_copy_under_the_same_name_undoes_nothing_unasked(threes, run, take):
    run("export", "job.db", "-o", "out.csv")
    untouched = Path("out.csv").read_bytes()
    edit("out.csv", 0, label="a")
    edit("out.csv", 1, label="b")
    take("out.csv")
    Path("out.csv").write_bytes(untouched)
    take("out.csv")
    assert (column(run)[:2], open_count()) == (["a", "b"], 2)


@pytest.mark.parametrize("has_keys", [True, False])
def test_an_export_under_a_loose_rule_confirms_nothing(threes, into, run, take, has_keys):
    run("export", "job.db", "-o", "out.csv")
    into("digits/3", "--min-confidence", 1)
    edit("out.csv", 0, label="a")
    if not has_keys:
        write_csv("out.csv", list(map(without_key, read_csv("out.csv"))))
    before = open_count()
    assert "Took 1 answer " in take("out.csv").stderr and open_count() == before - 1 > 5


@pytest.mark.parametrize("has_keys", [True, False])
def test_an_edit_reaches_its_own_row_or_none(run, take, digits, quick_model, monkeypatch, has_keys):
    for digit in "37":
        monkeypatch.chdir(digits / digit)
        run("recognize", "1.png", "--into", "../../job.db", "-m", quick_model)
        monkeypatch.chdir("../..")
    run("export", "job.db", "-o", "out.csv")
    edit("out.csv", 0, label="a")
    if not has_keys:
        write_csv("out.csv", list(map(without_key, read_csv("out.csv"))))
    assert take("out.csv").exit_code == (not has_keys)
    assert column(run) == ["a" if has_keys else "3", "7"]


@pytest.mark.parametrize("has_keys", [True, False])
def test_an_edit_does_not_pass_to_the_picture_that_replaced_its_own(
    threes, into, run, take, has_keys
):
    run("export", "job.db", "-o", "out.csv")
    shutil.copyfile("digits/7/1.png", "digits/3/1.png")
    into("digits/3")
    edit("out.csv", 0, label="a")
    if not has_keys:
        write_csv("out.csv", list(map(without_key, read_csv("out.csv"))))
    assert "replaced" in take("out.csv").stderr and column(run)[0] == "7"


def test_rows_that_are_not_the_job_s_are_refused(threes, run, take, quick_model):
    Path("digits/7/t.csv").write_text("path,label\n1.png,a\ndigits/7/2.png,b\n")
    assert "left out 2" in take("digits/7/t.csv").stderr
    run(
        "recognize",
        "digits/3",
        "--into",
        "other.db",
        "-m",
        quick_model,
        "--no-reject",
        "-o",
        "out.csv",
    )
    edit("out.csv", 0, label="a")
    assert "another job's" in take("out.csv").stderr
    run("export", "job.db", "-o", "own.csv")
    edit("own.csv", 0, label="a", path="digits/3/2.png")
    assert "sorted apart" in take("own.csv").stderr and set(column(run)) == {"3"}


@pytest.mark.parametrize("name", [" a.png", "b\\c.png", os.fsdecode(b"d\xe9.png"), "=é.png"])
@pytest.mark.parametrize("out", ["out.xlsx", "out.csv", "plain.csv"])
def test_any_file_name_is_found(into, run, take, name, out):
    shutil.copy("digits/3/1.png", name)
    into(name)
    os.remove(name)
    run("export", "job.db", "-o", out)
    edit(out, 0, label="ü")
    if out == "plain.csv":
        write_csv(out, [{"path": name, "label": "ü"}], quoting=1)
    assert "Took 1 answer " in take(out).stderr
    assert '"label": "ü"' in run("export", "job.db", "--format", "jsonl").stdout


@either
def test_an_untouched_export_changes_no_text(threes, run, take, out):
    texts = ["a\x1db", "a\rb", " a ", "'=1", "=1", "a\nb", "_x000D_", "0568"]
    with open_job("job.db") as job, job.transaction():
        for row, text in enumerate(texts):
            DecisionLog(job, "review").decide(answer_at(job, row), text)
    before = table(run)
    run("export", "job.db", "-o", out)
    edit(out, 9, label="3")  # saved by another program
    assert "Took 0 answers" in take(out).stderr and table(run) == before


def test_edits_are_never_written_over(threes, run, take):
    export = lambda path: run("export", "job.db", "-o", path)  # noqa: E731
    Path("piped.csv").write_text(run("export", "job.db").stdout)
    assert export("piped.csv").exit_code == export("out.xlsx").exit_code == 0
    edit("piped.csv", 0, label="a")
    assert "--import piped.csv" in export("piped.csv").stderr
    take("piped.csv")
    assert export("piped.csv").exit_code == 0

    book = load_workbook("out.xlsx")
    book.create_sheet("mine")["A1"] = "notes"
    book.active["A2"].comment = Comment("ask", "someone")
    book.save("out.xlsx")
    take("out.xlsx")
    assert "cannot hold the sheet 'mine', comments" in export("out.xlsx").stderr

    Path("labels.csv").write_text("path,label\nmine.png,1\n")
    assert "a copy is kept as labels-earlier-1.csv" in export("labels.csv").stderr
    again = run("recognize", "digits/4", "--into", "new.db", "-o", "piped.csv")
    assert again.exit_code == 0 and "a copy is kept" in again.stderr  # it is another job's


def test_too_many_columns_for_a_workbook(tmp_path):
    with pytest.raises(OcrpipeError, match="17,000 columns"):
        write_workbook(tmp_path / "wide.xlsx", list(map(str, range(17_000))), [])


TYPED = {
    "on": {"cells": 8, "type": "date", "order": "DMY"},
    "amount": {"cells": 6, "type": "number"},
    "code": {"cells": 4},
    "postcode": {"cells": 2},
}
VALUES = [
    ("2024-03-04", "1.125", "0568"),
    ("2024-12-25", "12.5", "0042"),
    ("1999-01-02", "-7.25", "1234"),
]


@pytest.fixture
def typed_job(run, tmp_path, monkeypatch):
    """Three pages whose typed fields are decided, and whose postcodes are open."""
    monkeypatch.chdir(tmp_path)
    form = write_form(TYPED, *({"code": f"{n}234", "postcode": "45"} for n in "567"))
    run("recognize", "pages", "--form", form, "--into", "job.db", "--min-confidence", 1)
    for row, values in enumerate(VALUES):
        for name, value in zip(TYPED, values, strict=False):
            decide(row, value, name)
    return table(run)


@pytest.mark.parametrize(
    ("dates", "amounts", "delimiter"),
    [
        (["3/4/2024", "12/25/2024", "1/2/1999"], ["1.125", "12.5", "-7.25"], ","),
        (["04.03.2024", "25.12.2024", "02.01.1999"], ["1125", "12. Mai", "-7.25"], ";"),
    ],
    ids=["American", "German"],
)
def test_what_excel_does_in_saving_a_csv_is_no_edit(
    typed_job, run, take, dates, amounts, delimiter
):
    run("export", "job.db", "-o", "out.csv")
    rows = read_csv("out.csv")
    for row, on, amount in zip(rows, dates, amounts, strict=True):
        row |= {"on": on, "amount": amount, "code": row["code"].lstrip("0")}
    write_csv("out.csv", rows, delimiter=delimiter)
    assert take("out.csv").exit_code == 0 and table(run) == typed_job

    rows[2]["on"] = dates[0]  # typed by a person, and saved in the spreadsheet's own order
    write_csv("out.csv", rows, delimiter=delimiter)
    assert "Took 1 answer " in take("out.csv").stderr and column(run, "on")[2] == "2024-03-04"


def test_a_dropped_zero_beside_kept_ones_is_asked_about(typed_job, run, take):
    run("export", "job.db", "-o", "out.csv")
    edit("out.csv", 0, code="568")
    take("out.csv")
    assert (table(run)[0]["code"], table(run)[0]["check"]) == ("0568", "code, postcode")


def test_a_workbook_gives_what_was_typed_and_not_what_it_shows(typed_job, run, take):
    run("export", "job.db", "-o", "out.xlsx")
    edit("out.xlsx", 0, amount=1125, code="568")
    edit("out.xlsx", 1, amount=12.75)
    book = load_workbook("out.xlsx")
    book.active["G3"].number_format = "0.0"
    book.save("out.xlsx")
    take("out.xlsx")
    assert (column(run, "amount"), column(run, "code")[0]) == (["1125", "12.75", "-7.25"], "568")


@either
def test_only_a_field_that_is_taken_off_the_list_is_confirmed(typed_job, run, take, out):
    run("export", "job.db", "-o", out)
    edit(out, 0, check="postcode (ask first)")
    edit(out, 1, check="")
    assert "stay open" in take(out).stderr
    assert column(run, "check") == ["postcode", "", "postcode"]
    edit(out, 2, status="accepted")
    take(out)
    assert column(run, "check") == ["postcode", "", ""]


def test_a_list_that_a_spreadsheet_may_have_cut_off_confirms_nothing(
    typed_job, run, take, monkeypatch
):
    monkeypatch.setattr("ocrpipe.jobs.importing._LONGEST_CHECK", 5)
    run("export", "job.db", "-o", "out.csv")
    edit("out.csv", 0, check="")
    take("out.csv")
    assert table(run) == typed_job


@pytest.mark.parametrize(
    ("written", "cell", "is_no_edit"),
    [
        ("1234567890123", "1.23457E+12", True),
        ("12345678901234567", "12345678901234500", True),
        ("1-2", "2-Jan", True),
        ("1/2/24", "01/02/2024", True),
        ("13:05", "01:05:00 PM", True),
        ("12.50", "12,5", True),
        ("+49", "49", True),
        ("=a", "#NAME?", True),
        ("true", "WAHR", True),
        ("Müller", "MÃ¼ller", True),
        ("بت", "??", True),
        ("12.5", "125", False),
        ("12.5", "12.6", False),
        ("1.5", "5.1", False),
        ("1234567890123", "1234567890120", False),
        ("2024-03-04", "2024-04-03", False),
        ("2024-03-04", "3/5/2024", False),
        ("12-34", "12-34-56-7", False),
        ("Müller", "Muller", False),
    ],
)
def test_a_spreadsheet_s_changes_are_told_from_a_person_s(written, cell, is_no_edit):
    assert (is_same_text(written, cell) or may_be_converted(written, cell)) == is_no_edit


def test_a_sum_is_checked_again_after_each_decision(run, take, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    form = write_form(SUM, {"a": "23", "b": "45", "total": "68"})
    run("recognize", "pages", "--form", form, "--into", "job.db", "--min-confidence", 0.5)
    state = lambda: (column(run, "check")[0], open_count())  # noqa: E731
    assert state() == ("", 0)
    decide(0, "24", "a")
    assert state() == ("total", 1) and column(run, "reason") == ["disagreement"]
    decide(0, "68", "total")
    assert state() == ("total", 1)
    decide(0, "68", "total", insists=True)  # the sheet itself adds wrongly
    run("recognize", "pages", "--into", "job.db", "--min-confidence", 0.4)
    assert state() == ("", 0)
    decide(0, "25", "a")
    assert state() == ("total", 1)
    run("export", "job.db", "-o", "out.xlsx")
    edit("out.xlsx", 0, check="")
    take("out.xlsx")
    assert state() == ("", 0)


def test_two_columns_of_one_value_that_are_changed_apart_are_a_conflict(
    run, take, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    fields = {"a": {"cells": 2}, "again": {"cells": 2, "same_as": "a"}}
    form = write_form(fields, {"a": "23", "again": "23"}, {"a": "45", "again": "45"})
    run("recognize", "pages", "--form", form, "--into", "job.db", "-o", "out.csv")
    edit("out.csv", 0, again="24")
    edit("out.csv", 1, a="46", again="47")
    take("out.csv")
    assert [(row["a"], row["again"], row["reason"]) for row in table(run)] == [
        ("24", "24", ""),
        ("45", "45", "conflict"),
    ]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize(("language", "code"), [("en-US", 1033), ("de-DE", 1031)])
def test_the_round_trip_through_libreoffice(typed_job, run, take, tmp_path, language, code):
    profile = tmp_path / "profile/user"
    profile.mkdir(parents=True)
    (profile / "registrymodifications.xcu").write_text(
        '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
        '<item oor:path="/org.openoffice.Setup/L10N"><prop oor:name="ooSetupSystemLocale">'
        f"<value>{language}</value></prop></item></oor:items>"
    )

    def saved_again(path, suffix):
        separator = 59 if language == "de-DE" else 44
        target = f"csv:Text - txt - csv (StarCalc):{separator},34,76" if suffix == "csv" else suffix
        opening = [f"--infilter=CSV:44,34,76,1,,{code},false,true"] * path.endswith(".csv")
        folder = f"from-{path}".replace(".", "-")
        settings = f"-env:UserInstallation={profile.parent.as_uri()}"
        command = [
            "soffice",
            settings,
            "--headless",
            *opening,
            "--convert-to",
            target,
            "--outdir",
            folder,
            path,
        ]
        subprocess.run(command, check=True, capture_output=True, timeout=300)
        return f"{folder}/out.{suffix}"

    expected = typed_job
    for number, out in enumerate(("out.xlsx", "out.csv")):
        run("export", "job.db", "-o", out)
        edit(out, number, postcode="99")
        expected[number] |= {"postcode": "99", "status": "accepted", "reason": "", "check": ""}
        for suffix in ("xlsx", "csv"):
            path = saved_again(out, suffix)
            done = take(path)
            assert done.exit_code == 0 and table(run) == expected, (path, done.stderr)
    # It did change the cells, or this would show nothing.
    cells = Path(path).read_text("utf-8")
    assert "0568" not in cells and ("1125" in cells) == (language == "de-DE")


def test_a_cell_that_is_restored_in_a_renamed_file_is_asked_about(threes, run, take):
    run("export", "job.db", "-o", "out.csv")
    edit("out.csv", 0, label="typo")
    take("out.csv")
    os.rename("out.csv", "final.csv")
    edit("final.csv", 0, label="3")
    assert "label is '3', and the job has 'typo'" in take("final.csv").stderr and open_count() == 1


def test_a_mark_of_doubt_is_neither_passed_over_nor_written_over(threes, run, take):
    run("export", "job.db", "-o", "out.csv")
    edit("out.csv", 0, reason="phone the customer")
    assert "a mark of doubt" in take("out.csv").stderr
    assert run("export", "job.db", "-o", "out.csv").exit_code == 2


@pytest.mark.parametrize("change", ["heading", "emptied"])
def test_a_changed_column_of_keys_confirms_nothing(into, run, take, change):
    into("digits/3", "--min-confidence", 1)
    before = table(run)
    text = run("export", "job.db").stdout
    if change == "heading":
        Path("out.csv").write_text(text.replace("ocrpipe_row", "Ocrpipe Row"))
    else:
        Path("out.csv").write_text(re.sub(r",c\d+-\w+\n", ",\n", text))
    assert take("out.csv").exit_code == 0 and table(run) == before
