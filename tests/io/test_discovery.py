"""Folders and zip archives: what is found in them, what is passed over, and that nothing gets out of an archive."""

import gc
import json
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from beatprint import BeatprintError, BeatprintWarning, Recording, read
from beatprint.io import archives
from beatprint.io.discovery import find_recordings
from beatprint.io.formats import registry
from beatprint.io.reading import open_recording
from beatprint.io.writing import write_record

FS = 250


@pytest.fixture
def table(ecg):
    return pd.DataFrame({"time": np.arange(12 * FS) / FS, "ecg": ecg(FS)})


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def names(found):
    return [path.name for path in found]


def test_files_that_hold_no_recording_are_passed_over_in_silence(table, tmp_path):
    random = np.random.default_rng(0)
    people = pd.DataFrame({"id": range(300), "age": random.integers(20, 90, 300), "score": random.normal(size=300)})
    people.to_excel(tmp_path / "people.xlsx")
    people.to_parquet(tmp_path / "people.parquet")
    scipy.io.savemat(tmp_path / "peaks.mat", {"peaks": np.cumsum(people["age"].values), "fs": FS})
    (tmp_path / "about.json").write_text('{"SamplingFrequency": 250, "Columns": ["ecg"]}')
    (tmp_path / "notes.xml").write_text("<notes><note>1</note></notes>")
    (tmp_path / "scan.dcm").write_bytes(bytes(128) + b"DICM")
    (tmp_path / "marks.ecg").write_bytes(b"\x64\x04\0\0")
    (tmp_path / "Makefile").write_text("all:\n")
    (tmp_path / "sub-01_task-rest_events.tsv").write_text("onset\tduration\n")
    zipped(tmp_path / "paper.zip", {"figures.csv": people.to_csv(), "text.txt": "Dear reader"})
    table.to_parquet(tmp_path / "a.parquet")
    table.to_csv(tmp_path / "b.csv")
    assert names(find_recordings(tmp_path)) == names(find_recordings(tmp_path, fs=FS)) == ["a.parquet", "b.csv"]


def test_a_recording_that_cannot_be_read_is_passed_over_with_a_warning(ecg, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"val": ecg(FS)})
    with pytest.warns(BeatprintWarning, match=r"a\.mat: is passed over: .*--fs"):
        assert find_recordings(tmp_path) == []
    assert names(find_recordings(tmp_path, fs=FS)) == ["a.mat"]
    (tmp_path / "b.zip").write_bytes(b"PK\3\4")
    with pytest.warns(BeatprintWarning, match=r"b\.zip: is passed over: .*cut short"):
        find_recordings(tmp_path, fs=FS)


def test_a_missing_library_is_named_with_the_command_that_installs_it(table, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "find_spec", lambda name: None)
    for name in ("a.parquet", "b.parquet"):
        table.to_parquet(tmp_path / name)
    with pytest.raises(BeatprintError, match=r"needs pyarrow; run pip install 'beatprint\[formats\]'"):
        read(tmp_path / "a.parquet")
    with pytest.warns(BeatprintWarning, match="needs pyarrow") as caught:
        assert find_recordings(tmp_path) == []
    assert len(caught) == 1


def test_an_archive_counts_as_a_folder(table, ecg, tmp_path):
    record = write_record(Recording(ecg(FS)[:, None], FS, ("II",), ("mV",), "100"), tmp_path / "origin")
    members = {f"db/{file.name}": file.read_bytes() for file in record.parent.iterdir()} | {
        "export.xml": "<HealthData/>",
        "steps.csv": "date,steps\n2024-03-01,5000\n2024-03-02,7000\n",
        "ecg\\a.csv": table.to_csv(),
        "__MACOSX/ecg/._a.csv": "",
        "sub-01_physio.tsv": table[["ecg"]].to_csv(header=False, index=False),
        "sub-01_physio.json": json.dumps({"SamplingFrequency": FS, "Columns": ["cardiac"]}),
    }
    path = zipped(tmp_path / "export.zip", members)
    found = find_recordings(path)
    assert found == [path / "db/100.hea", path / "ecg/a.csv", path / "sub-01_physio.tsv"]
    for member in (*found, path / "db/100", path / "db/100.dat"):
        np.testing.assert_allclose(read(member).signal[:, 0], ecg(FS), atol=1e-4)
    with pytest.raises(BeatprintError, match="archive of 3 recordings; name one"):
        read(path)
    with pytest.raises(BeatprintError, match="no such file in the archive"):
        read(path / "absent.csv")


def test_an_archive_beside_its_unpacked_files_adds_nothing(table, tmp_path):
    with zipfile.ZipFile(zipped(tmp_path / "export.zip", {"a.csv": table.to_csv()})) as archive:
        assert find_recordings(tmp_path) == [tmp_path / "export.zip/a.csv"]
        archive.extractall(tmp_path / "export")
    assert find_recordings(tmp_path) == [tmp_path / "export/a.csv"]


def test_nothing_is_written_outside_and_no_copy_is_left(table, tmp_path, monkeypatch):
    (temporary := tmp_path / "deep/tmp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    members = dict.fromkeys(["../../out.csv", f"{tmp_path}/out.csv", "..\\out.csv", "a.csv"], table.to_csv())
    with pytest.warns(BeatprintWarning, match="3 file.* lead out of it"):
        recording = open_recording(zipped(tmp_path / "a.zip", members))
    assert recording.name == "a"
    del recording
    gc.collect()
    assert [path.name for path in tmp_path.rglob("*.*")] == ["a.zip"]


def test_an_archive_has_limits(table, tmp_path, monkeypatch):
    with pytest.raises(BeatprintError, match="expands over 500 times"):
        monkeypatch.setattr("beatprint.io.formats.libraries.FREE_EXPANSION_BYTES", 0)
        read(zipped(tmp_path / "a.zip", {"a.csv": "0\n" * 1_000_000}) / "a.csv")
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(BeatprintError, match="when unpacked"):
        read(zipped(tmp_path / "b.zip", {"a.csv": table.to_csv()}) / "a.csv")


def test_an_archive_that_expands_too_far_fails_with_that_cause(tmp_path, monkeypatch):
    monkeypatch.setattr("beatprint.io.formats.libraries.FREE_EXPANSION_BYTES", 0)
    path = zipped(tmp_path / "a.zip", {"a.csv": "0\n" * 1_000_000})
    assert find_recordings(path) == [path / "a.csv"]
    with pytest.raises(BeatprintError, match=r"a\.zip: expands over 500 times"):
        read(path)


def test_a_spoilt_archive_is_read_or_refused(table, tmp_path, fuzz):
    fuzz(zipped(tmp_path / "whole.zip", {"a.csv": table[:300].to_csv()}).read_bytes(), "a.zip")


def test_a_batch_prints_each_rate_and_a_rerun_skips_an_archive_and_our_results(table, tmp_path, call):
    zipped(tmp_path / "export.zip", {"ecg/a.csv": table.to_csv(), "ecg/b.json": table.to_json()})
    printed = call("label", ".", "--no-report").err
    assert "a: 12 s at 250 Hz, lead ecg" in printed and "b: 12 s at 250 Hz, lead ecg" in printed
    assert "Skipping 2 of 2" in call("label", ".", "--no-report").err
