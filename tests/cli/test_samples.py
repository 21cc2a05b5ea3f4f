from pathlib import Path

from typer.testing import CliRunner

from ocrpipe.cli.app import app


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_samples_are_copied_and_changes_to_them_are_kept(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["samples"]).exit_code == 0
    assert files_in(Path("sample_images")) == files_in(samples)

    (template := Path("sample_images/forms/form.yaml")).write_text("mine")
    Path("sample_images/test/3/1.png").unlink()
    assert "Added 1 file " in CliRunner().invoke(app, ["samples"]).stderr
    assert template.read_text() == "mine"
    assert "already" in CliRunner().invoke(app, ["samples"]).stderr


def test_a_file_in_the_folder_s_place_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sample_images").write_text("mine")
    done = CliRunner().invoke(app, ["samples"], catch_exceptions=False)
    assert (done.exit_code, "sample_images" in done.stderr) == (2, True)
