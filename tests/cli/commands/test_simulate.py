from dataclasses import asdict

import numpy as np
import wfdb

import beatprint
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.label_tables import spans_in_table
from beatprint.io.annotations import read_beats, read_waves
from beatprint.runtime.config import compose


def test_the_file_of_settings_has_the_functions_defaults():
    assert asdict(compose("simulate", [], SimulateConfig)) == asdict(SimulateConfig())


def test_written_records_read_back_with_their_marks(tmp_path):
    settings = {"seconds": 20, "leads": ("II", "V1"), "rhythm": "ventricular_bigeminy", "episode_s": 8}
    paths = write_simulations(SimulateConfig(records=2, **settings), out=tmp_path)
    recording, truth = beatprint.simulate(seed=1, **settings)
    marks = read_beats(paths[1], len(recording.signal))
    np.testing.assert_allclose(wfdb.rdrecord(str(paths[1])).p_signal, recording.signal, atol=1e-4)
    assert marks.beats.tolist() == truth.beats["sample"].tolist()
    assert marks.classes.tolist() == truth.beats["label"].tolist()
    assert marks.rhythms == spans_in_table(truth.rhythms, "rhythm")
    for wave, rows in read_waves(paths[1], "wave").items():
        expected = truth.waves.loc[truth.waves["wave"] == wave, ["onset", "peak", "offset"]]
        np.testing.assert_array_equal(rows, expected.to_numpy(float, na_value=np.nan))
