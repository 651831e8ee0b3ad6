from pathlib import Path

import pytest

from beatprint.cli import folders
from beatprint.core.errors import BeatprintError


@pytest.fixture(autouse=True)
def _installed_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BEATPRINT_DATA", raising=False)
    monkeypatch.setattr(folders, "__file__", str(tmp_path / "site-packages/beatprint.cli/folders.py"))


def test_data_is_the_flag_then_the_variable_then_the_checkout_then_the_cache(tmp_path, monkeypatch):
    assert folders.data_folder().parts[-2:] == ("beatprint", "data")
    assert not folders.data_folder().is_relative_to(tmp_path)
    Path("pipeline/beatprint").mkdir(parents=True)
    Path("pipeline/beatprint/__init__.py").touch()
    monkeypatch.chdir("pipeline")
    assert folders.data_folder() == tmp_path / "data"
    monkeypatch.setenv("BEATPRINT_DATA", "named")
    assert folders.data_folder() == Path("named")
    assert folders.data_folder(Path("given")) == Path("given")


def test_a_new_run_never_takes_an_earlier_runs_folder():
    for _ in range(3):
        folders.new_run_folder("train").mkdir(parents=True)
    assert len(list(Path("runs").iterdir())) == 3


def test_an_output_folder_below_a_file_is_refused():
    Path("file").touch()
    with pytest.raises(BeatprintError, match="file: is not a folder"):
        folders.check_writable(Path("file/a/b"))
