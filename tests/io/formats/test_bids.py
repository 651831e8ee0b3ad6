"""BIDS data sets: which files hold an ECG, and the events that go with one."""

import gzip
import json
import shutil

import edfio
import numpy as np
import pandas as pd
import pytest

from beatprint import BeatprintWarning, read
from beatprint.io.discovery import find_recordings
from beatprint.io.reading import source_files

FS = 250
RUN = "sub-01/func/sub-01_task-x"
CARDIAC = f"{RUN}_recording-cardiac_physio.tsv.gz"
EEG = "sub-01/eeg/sub-01_task-x_eeg.edf"


@pytest.fixture
def data_set(ecg, tmp_path):
    breath = np.sin(np.arange(12 * FS) / 160)
    files = {
        "dataset_description.json": '{"Name": "x"}',
        "samples.tsv": "sample_id\tparticipant_id\n1\tsub-01\n",
        "phenotype/scale.tsv": "participant_id\tscore\nsub-01\t3\n",
        "code/notes.txt": "Run the scripts in order.",
        "sourcedata/trials.csv": "trial,answer\n1,3\n2,5\n3,1\n",
        "sub-01/beh/sub-01_task-y_beh.tsv": "trial\tresponse_time\na\t0.4\n",
        "sub-01/motion/sub-01_task-x_tracksys-a_motion.tsv": "1\t2\n3\t4\n",
        "task-x_events.tsv": "onset\tduration\n1\t2\n",
        f"{RUN}_events.tsv": "onset\tduration\ttrial_type\tvalue\n1\t2.5\trest\t3\n6\tn/a\tn/a\t4\nn/a\t1\tlost\t5\n",
        f"{RUN}_run-2_events.tsv": "onset\tduration\n9\t1\n",
        EEG: edfio.Edf([edfio.EdfSignal(ecg(FS), FS, label="ECG")]).to_bytes(),
        "sub-02/eeg/sub-02_task-x_eeg.edf": edfio.Edf([edfio.EdfSignal(breath, FS, label="Cz")]).to_bytes(),
    }
    signals = {"cardiac": {"cardiac": ecg(FS)}, "resp": {"respiratory": breath}, "eye1": {"x_coordinate": ecg(FS)}}
    for name, columns in signals.items():
        table = pd.DataFrame(columns).to_csv(header=False, index=False)
        files[f"{RUN}_recording-{name}_physio.tsv.gz"] = gzip.compress(table.encode())
        about = {"SamplingFrequency": FS, "StartTime": -2.0, "Columns": list(columns)}
        files[f"{RUN}_recording-{name}_physio.json"] = json.dumps(about)
    for name, content in files.items():
        path = tmp_path / "bids" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "bids"


@pytest.mark.parametrize("below", ["", "sub-01"])
def test_only_the_files_with_an_ecg_are_found(below, data_set):
    assert find_recordings(data_set / below) == [data_set / EEG, data_set / CARDIAC]


def test_a_zipped_data_set_gives_the_same_recordings_and_events(data_set, tmp_path):
    shutil.make_archive(tmp_path / "copy", "zip", data_set)
    archive = tmp_path / "copy.zip"
    assert find_recordings(archive) == [archive / EEG, archive / CARDIAC]
    pd.testing.assert_frame_equal(read(archive / CARDIAC).markers, read(data_set / CARDIAC).markers)


def test_a_damaged_recording_is_still_listed_so_that_it_fails(data_set):
    (data_set / CARDIAC).write_bytes((data_set / CARDIAC).read_bytes()[:-50])
    assert data_set / CARDIAC in find_recordings(data_set)


def test_the_nearest_events_count_from_the_first_sample(data_set):
    assert read(data_set / CARDIAC).markers.to_numpy().tolist() == [[3, 5.5, "rest"], [8, 8, "4"]]
    assert read(data_set / EEG).markers.to_numpy().tolist() == [[1, 3, ""]]
    assert source_files(data_set / EEG) == [data_set / EEG, data_set / "task-x_events.tsv"]


def test_faulty_events_cost_only_the_markers_and_are_not_quoted(data_set):
    (data_set / f"{RUN}_events.tsv").write_text("onset\tduration\nZzyzx\t1\n")
    with pytest.warns(BeatprintWarning, match="events .* are left out") as caught:
        assert read(data_set / CARDIAC).markers.empty
    assert "Zzyzx" not in str(caught[0].message)
