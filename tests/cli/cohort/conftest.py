from dataclasses import replace

import pytest

import beatprint
from beatprint.io.writing import write_record


@pytest.fixture
def make_records(tmp_path):
    """Write simulated WFDB records r0, r1... into a folder, and return each one's true number of beats."""

    def make(count, seconds=20, folder="in"):
        beats = {}
        for seed in range(count):
            recording, truth = beatprint.simulate(
                seconds=seconds, seed=seed, heart_rate=55 + 9 * seed, leads=("II", "V5")
            )
            write_record(replace(recording, name=f"r{seed}"), tmp_path / folder)
            beats[f"r{seed}"] = len(truth.beats)
        return beats

    return make


@pytest.fixture
def contents(tmp_path):
    """Every file below a folder, but for the scratch files of a process that was killed."""

    def read(folder):
        files = (file for file in (tmp_path / folder).rglob("*") if file.is_file() and ".partial" not in str(file))
        return {file.relative_to(tmp_path / folder).as_posix(): file.read_bytes() for file in files}

    return read
