import numpy as np
import pytest
import wfdb

from beatprint import BeatprintError, read
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.spans import Span
from beatprint.evaluation.references import find_own_records, read_own_annotations
from beatprint.io.annotations import read_beats


def simulated(folder, **settings):
    return write_simulations(SimulateConfig(**{"seconds": 5} | settings), out=folder)


def test_each_record_is_taken_once_and_namesakes_stay_apart(tmp_path):
    (first,), _ = simulated(tmp_path / "a"), simulated(tmp_path / "b")
    subjects = find_own_records([tmp_path, first, first.with_suffix(".hea")])
    assert [subject.name for subject in subjects] == ["own/normal_0", "own/normal_0 (2)"]


def test_records_without_marks_are_skipped_aloud_or_refused(tmp_path, capsys):
    marked, bare = simulated(tmp_path, records=2)
    for suffix in (".atr", ".wave"):
        bare.with_suffix(suffix).unlink()
    assert [subject.path for subject in find_own_records([tmp_path])] == [marked]
    assert "skipping 1 of 2" in capsys.readouterr().err
    with pytest.raises(BeatprintError, match="no reference annotations"):
        find_own_records([bare])
    with pytest.raises(BeatprintError, match="no such WFDB record"):
        find_own_records([tmp_path / "absent"])


def test_the_marks_of_a_longer_record_are_refused(tmp_path):
    (short,), (long,) = simulated(tmp_path / "a"), simulated(tmp_path / "b", seconds=20)
    long.with_suffix(".atr").replace(short.with_suffix(".atr"))
    with pytest.raises(BeatprintError, match="after the signal's end"):
        read_own_annotations(short, read(short))


@pytest.mark.parametrize(("stated_fs", "ticks_per_s"), [(None, 100), (1000, 1000)])
def test_marks_land_on_the_samples_of_a_multi_rate_record(tmp_path, stated_fs, ticks_per_s):
    (tmp_path / "a.hea").write_text("a 1 100 500\na.dat 16x4 200/mV 16 0 0 0 0 II\n")
    np.zeros(2000, "<i2").tofile(tmp_path / "a.dat")
    ticks, notes = np.array([1, 2, 3]) * ticks_per_s, ["(N", "", ""]
    wfdb.wrann("a", "atr", ticks, ["+", "N", "V"], aux_note=notes, fs=stated_fs, write_dir=str(tmp_path))
    marks = read_own_annotations(tmp_path / "a", read(tmp_path / "a"))
    assert (marks.beats.tolist(), marks.rhythms) == ([800, 1200], (Span(400, 2000, "sinus"),))


def test_a_beat_at_the_very_end_lies_on_the_last_sample(tmp_path):
    (path,) = simulated(tmp_path)
    samples = len(read(path).signal)
    wfdb.wrann(path.name, "atr", np.array([100, samples]), ["N", "N"], write_dir=str(path.parent))
    assert read_own_annotations(path, read(path)).beats.tolist() == [100, samples - 1]
    assert read_beats(path, samples).beats.tolist() == [100, samples - 1]
