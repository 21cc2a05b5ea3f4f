import pytest


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A job's random samples follow from this.
    monkeypatch.setattr("secrets.token_hex", lambda *_: "5eed")
