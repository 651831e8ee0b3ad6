from pathlib import Path

import pytest

from beatprint.cli import folders
from beatprint.core.errors import BeatprintError


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_new_run_never_takes_an_earlier_runs_folder():
    for _ in range(3):
        folders.new_run_folder("train").mkdir(parents=True)
    assert len(list(Path("runs").iterdir())) == 3


def test_an_output_folder_below_a_file_is_refused():
    Path("file").touch()
    with pytest.raises(BeatprintError, match="file: is not a folder"):
        folders.check_writable(Path("file/a/b"))
