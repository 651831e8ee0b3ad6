from pathlib import Path

import pytest

from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
from beatprint.results.manifest import ensure_manifest


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folders_for(*names):
    for path in map(Path, names):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    inputs = assign_output_dirs(find_inputs(map(Path, names), {}), Path("out"))
    for item in inputs:
        ensure_manifest(Path("out", item.name), item.source)
    return [item.name for item in inputs]


def test_inputs_of_one_name_get_separate_folders():
    assert folders_for("a/ecg.csv", "b/ecg.csv", "c/ECG.edf", "d/ecg-2.csv.gz") == ["ecg", "ecg-2", "ECG-3", "ecg-2-2"]


def test_an_input_keeps_its_folder_and_never_takes_that_of_an_earlier_run():
    assert folders_for("b/ecg.csv") == ["ecg"]
    assert folders_for("a/ecg.csv") == ["ecg-2"]
    assert folders_for("c/ecg.csv", "a/ecg.csv", "b/ecg.csv") == ["ecg-3", "ecg-2", "ecg"]


def test_a_folder_is_never_hidden_too_long_or_in_the_way():
    names = ["...csv", ".hidden.csv", "summary.csv.edf", "index.html.edf", "a\x1b\nb.csv", "é" * 125 + ".csv"]
    assert folders_for(*names) == ["_", "_hidden", "summary.csv-2", "index.html-2", "a__b", "é" * 100]


def test_a_recording_is_found_once_however_it_is_spelt(call):
    call("simulate", "seconds=2", "--out", ".")
    Path("link").symlink_to("normal_0")
    spellings = ["normal_0/normal_0.dat", "normal_0", "normal_0/normal_0", "link/normal_0.hea", "normal_0/normal_0.atr"]
    assert [(item.name, item.error) for item in find_inputs(map(Path, spellings), {})] == [("normal_0", "")]


def test_a_missing_file_and_an_empty_folder_are_faults():
    Path("empty").mkdir()
    missing, empty = find_inputs([Path("missing.csv"), Path("empty")], {})
    assert missing.error.startswith("missing.csv: no such file")
    assert empty.error.startswith("empty: holds no")
