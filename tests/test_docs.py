"""The manual is run, not only read."""

import re
import shlex
import shutil
from glob import glob
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app
from tests.cli.test_jobs import decide_all, truth_of
from tests.labelling.person import work
from tools import steps_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch, samples):
    shutil.copytree(samples, tmp_path / "sample_images")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def reviewed(monkeypatch):
    """In place of the browser, each answer to check gets the name of its image's folder."""

    def serve(routes, title, *_):
        decide_all("check", truth_of, title.split()[-1])

    monkeypatch.setattr("ocrpipe.cli.server.serve", serve)


@pytest.mark.parametrize("page", ["README.md", "docs/pipelines.md", "docs/experiments.md"])
@pytest.mark.slow
def test_commands_and_code_run(page, in_a_clone, reviewed):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("ocrpipe ")]
    assert commands
    if page == "README.md":
        Path("mine.yaml").write_text(blocks(page, "yaml")[0])
    for command in commands:
        done = CliRunner().invoke(app, command[1:], catch_exceptions=False)
        assert done.exit_code == 0, (command, done.stderr)
    [code] = blocks(page, "python")
    exec(code, {})


@pytest.mark.slow
@pytest.mark.skipif(not glob("/usr/share/fonts/truetype/dejavu/*.ttf"), reason="needs DejaVu")
def test_each_paper_s_comparison_runs(in_a_clone):
    lines = "".join(blocks("docs/papers.md", "sh")).splitlines()
    assert sum(line.startswith("ocrpipe compare") for line in lines) == 5
    for line in filter(lambda line: line.startswith("ocrpipe "), lines):
        quick = ["--folds", "2"] * line.startswith("ocrpipe compare")
        words = [found for word in shlex.split(line)[1:] for found in glob(word) or [word]]
        done = CliRunner().invoke(app, [*words, *quick], catch_exceptions=False)
        assert done.exit_code == 0, (line, done.stderr)


@pytest.mark.slow
def test_the_tutorial_runs(in_a_clone, monkeypatch):
    def serve(routes, title, *_):
        with ocrpipe.Job(title.split()[-1]) as job:
            work(job)

    monkeypatch.setattr("ocrpipe.cli.server.serve", serve)
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        quick = ["--set", "augment.distort.copies=2"] * line.startswith("ocrpipe train")
        done = CliRunner().invoke(app, [*shlex.split(line)[1:], *quick], catch_exceptions=False)
        assert done.exit_code == 0, (line, done.stderr)
        assert "--into" not in line or "nothing left to check" in done.stderr
    exec(blocks("docs/labelling.md", "python")[0], {})
    assert Path("table.xlsx").exists()


@pytest.mark.slow
def test_the_tutorial_on_forms_runs(in_a_clone, monkeypatch):
    monkeypatch.setattr("ocrpipe.cli.server.serve", lambda *_: None)
    for line in "".join(blocks("docs/forms-tutorial.md", "sh")).splitlines():
        done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        assert done.exit_code == 0, (line, done.stderr)
    header, *rows = openpyxl.load_workbook("orders.xlsx").worksheets[0].values
    assert len(rows) == 5
    assert "2047" in rows[0]
    assert len(header) > 10


@pytest.mark.parametrize(
    ("page", "folder"), [("README.md", "."), ("docs/forms.md", "sample_images/forms")]
)
def test_the_output_shown_is_real(page, folder, in_a_clone, monkeypatch):
    monkeypatch.chdir(folder)
    command, *shown = blocks(page, "console")[0].splitlines()
    done = CliRunner().invoke(app, [*shlex.split(command)[2:], "--format", "table"])

    def rounded(lines):
        return [re.sub(r"(0\.\d\d)\d\d", r"\1", line) for line in lines if "Compiling" not in line]

    assert rounded((done.stdout + done.stderr).splitlines()) == rounded(shown)


@pytest.mark.parametrize(
    "text", blocks("docs/pipelines.md", "yaml"), ids=["plain", "two ways", "nested"]
)
@pytest.mark.slow
def test_the_example_pipelines_train(text, digit_sets, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    model = ocrpipe.train(digit_sets[0], tmp_path / "p.yaml", no_reject=True)
    assert ocrpipe.evaluate(model, digit_sets[1]).accuracy > 0.9


def test_the_example_step_works_from_its_own_package(digit_sets, tmp_path, monkeypatch):
    from ocrpipe.pipeline import registry

    (tmp_path / "my_package.py").write_text(blocks("docs/architecture.md", "python")[0])
    installed = tmp_path / "my_package-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: my_package\nVersion: 1.0\n")
    entry = blocks("docs/architecture.md", "toml")[0].splitlines()[-1].replace('"', "")
    (installed / "entry_points.txt").write_text(f"[ocrpipe.steps]\n{entry}\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry._plugins.cache_clear()
    overrides = {"classifier": "{nearest_median: {power: 1.5}}"}
    ocrpipe.train(digit_sets[0], "glvq", overrides=overrides).save(tmp_path / "m.ocrp")
    assert ocrpipe.evaluate(tmp_path / "m.ocrp", digit_sets[1]).accuracy > 0.85

    monkeypatch.undo()
    registry._plugins.cache_clear()
    with pytest.raises(ocrpipe.OcrpipeError, match="unknown step 'nearest_median'"):
        ocrpipe.load(tmp_path / "m.ocrp")


def test_the_example_kind_of_field_is_read_and_evaluated(in_a_clone, monkeypatch):
    from ocrpipe.forms.template import file

    names = {}
    exec(blocks("docs/architecture.md", "python")[1], names)
    monkeypatch.setattr(file, "KINDS", [names["Shade"], *file.KINDS])
    monkeypatch.chdir("sample_images/forms")
    with open("form.yaml", "a", encoding="utf-8") as template:
        template.write("  shade: {box: [60, 205, 224, 56], kind: shade}\nfilled: false\n")
    Path("t.csv").write_text("path,shade\npages/1-scan.jpg,light\n")
    figures = ocrpipe.evaluate("digits", "t.csv", form="form.yaml").fields["shade"]
    assert (figures.samples, figures.accuracy) == (1, 1)


def test_the_functions_on_an_image_s_way_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    section = text.partition("## One image")[2].partition("\n## ")[0]
    source = "".join(path.read_text("utf-8") for path in (ROOT / "ocrpipe").rglob("*.py"))
    names = re.findall(r"`(?:\w+\.)*(\w+)`", section)
    assert len(names) > 20
    assert [name for name in names if not re.search(rf"(def|class) {name}\b", source)] == []


def test_the_page_of_steps_is_current():
    assert steps_page.PAGE.read_text("utf-8") == steps_page.page(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
