from pathlib import Path

import numpy as np
import pytest
import wfdb

from beatprint import BeatprintError, read
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.spans import Span
from beatprint.evaluation.references import (
    AnnotatedRecord,
    find_own_records,
    lead_selections,
    read_own_annotations,
    trained_on,
)
from beatprint.evaluation.settings import Trial


def simulated(folder, **settings):
    return write_simulations(SimulateConfig(**{"seconds": 5} | settings), out=folder)


def test_each_record_is_taken_once_and_namesakes_stay_apart(tmp_path):
    (first,), _ = simulated(tmp_path / "a"), simulated(tmp_path / "b")
    subjects = find_own_records([tmp_path, first, first.with_suffix(".hea")])
    assert [subject.id for subject in subjects] == ["own/normal_0", "own/normal_0 (2)"]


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


@pytest.mark.parametrize(
    ("record", "path", "seen"),
    [
        ("own/118", "copy/mitdb/118", True),
        ("qtdb/sel118", "qtdb/sel118", True),
        ("own/118e06", "nstdb/118e06", True),
        ("own/7", "ludb/data/7", True),
        ("own/7", "ward/7", False),
        ("qtdb/sel811", "qtdb/sel811", True),
        ("mitdb/100", "mitdb/100", False),
    ],
)
def test_a_training_record_is_known_under_another_name(record, path, seen):
    assert (
        trained_on([AnnotatedRecord(record, Path(path))], ["mitdb/118", "ludb/data/7", "svdb/811"]) == [record] * seen
    )


def test_ludb_is_scored_lead_by_lead_and_without_the_p_waves_of_complete_block(real_data):
    for number, without_p in ((1, False), (34, True)):
        subject = AnnotatedRecord(f"ludb/data/{number}", real_data / f"ludb/data/{number}")
        found = lead_selections(subject, read(subject.path), Trial(set="ludb-train", leads="each"))
        assert [(columns, marks.without_p) for columns, marks in found] == [((lead,), without_p) for lead in range(12)]


def test_a_twelve_lead_strip_is_read_from_lead_ii_and_classed_by_its_codes(tmp_path):
    (path,) = simulated(tmp_path, leads=("I", "II"))
    header = path.with_suffix(".hea")
    header.write_text(header.read_text() + "#Dx: 59118001,164890007\n")
    ((columns, reference),) = lead_selections(AnnotatedRecord("a", path), read(path), Trial(set="chapman-train"))
    assert (columns, reference.strip_class) == ((1,), "atrial_flutter")
