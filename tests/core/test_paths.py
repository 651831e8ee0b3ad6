import numpy as np

import beatprint
from beatprint.core.paths import expand_home


def test_a_tilde_is_the_home_folder_for_inputs_and_results(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    recording, truth = beatprint.simulate(seconds=5)
    np.save(tmp_path / "strip.npy", recording.signal)
    assert beatprint.read("~/strip.npy", fs=recording.fs).signal.shape == recording.signal.shape
    assert truth.save("~/results") == tmp_path / "results"
    assert len(beatprint.load_labels("~/results").beats) == len(truth.beats)


def test_a_name_that_only_starts_with_a_tilde_stays():
    assert str(expand_home("~draft of mine.csv")) == "~draft of mine.csv"
