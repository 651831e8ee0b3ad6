import shutil
import subprocess
from dataclasses import replace

import pytest

import beatprint
from beatprint.io.writing import write_record


@pytest.fixture(scope="session")
def _labelled(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("review")
    recording, _ = beatprint.simulate(seconds=200, heart_rate=60, leads=("II", "V5"), ventricular_share=0.1)
    record = write_record(replace(recording, name="ward"), folder)
    subprocess.run([*command, "label", record, "--out", folder / "out"], check=True, capture_output=True)
    return folder


@pytest.fixture
def record(_labelled):
    """200 s of two leads with V beats."""
    return _labelled / "ward.hea"


@pytest.fixture
def results(_labelled, tmp_path):
    """A copy of that record's results, in the test's ``out/ward``."""
    shutil.copytree(_labelled / "out", tmp_path / "out")
    return tmp_path / "out/ward"
