"""What we write, as the wfdb package and a spreadsheet read it."""

import csv

import numpy as np
import pandas as pd
import pytest
import wfdb

from beatprint import Recording
from beatprint.core.annotations import Annotations, no_waves
from beatprint.core.spans import Span
from beatprint.io.annotations import read_waves
from beatprint.io.writing import write_beats, write_record, write_table, write_waves


def test_beats_and_rhythms_read_back(tmp_path):
    beats = np.array([0, 1023, 2047, 100_000, 5_000_000_000])
    rhythms = (Span(0, 2000, "sinus"), Span(2000, 9000, "atrial_fibrillation"))
    write_beats(tmp_path / "a", "beats", Annotations(beats, np.array(list("NSVFQ")), rhythms=rhythms), 511.5)
    marks = wfdb.rdann(str(tmp_path / "a"), "beats")
    assert marks.sample.tolist() == [0, 0, 1023, 2000, 2047, 100_000, 5_000_000_000]
    assert ("".join(marks.symbol), marks.fs) == ("+NS+VFQ", 511.5)
    assert [note for note in marks.aux_note if note] == ["(N", "(AFIB"]


def test_waves_read_back_without_their_missing_bounds(tmp_path):
    waves = {"P": np.array([[np.nan, 5, 20]]), "QRS": np.array([[40.0, 50, 65]]), "T": np.array([[65, 130, np.nan]])}
    write_waves(tmp_path / "a", "waves", Annotations(waves=waves), 250)
    assert "".join(wfdb.rdann(str(tmp_path / "a"), "waves").symbol) == "p)(N)(t"
    np.testing.assert_equal(read_waves(tmp_path / "a", "waves"), waves)


@pytest.mark.parametrize("write", [write_beats, write_waves])
def test_no_marks_read_back_as_none(write, tmp_path):
    write(tmp_path / "a", "marks", Annotations(waves=no_waves()), 250)
    assert len(wfdb.rdann(str(tmp_path / "a"), "marks").sample) == 0


def test_a_record_reads_back(ecg, tmp_path):
    signal = np.c_[ecg(250), 5000 + 100 * ecg(250), np.zeros(3000)]
    signal[10:20, 0] = np.nan
    recording = Recording(signal, 250.0, ("II", "raw\n#x", "flat"), ("mV", "unscaled", "mV"), "../Müller 1")
    path = write_record(recording, tmp_path)
    record = wfdb.rdrecord(str(path))
    assert (path, record.fs, record.sig_name[0]) == (tmp_path / "Muller_1", 250, "II")
    np.testing.assert_allclose(record.p_signal, signal, rtol=1e-6, atol=1e-4)


def test_text_cannot_run_in_a_spreadsheet(tmp_path):
    names = ["=1+1", " @SUM(A1)", "a;-2", "\t+3", "plain", None]
    write_table(pd.DataFrame({"=name": names, "value": -1.5}), tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "' @SUM(A1)", "a;'-2", "\\t+3", "plain", ""]
    assert rows[1][1] == "-1.5"


def test_an_unusable_span_is_a_shutdown_that_ends_the_rhythm(tmp_path):
    rhythms = (Span(0, 900, "atrial_fibrillation"), Span(950, 2000, "sinus"))
    unusable = [Span(300, 400, "gap"), Span(400, 500, "flat"), Span(900, 1000, "gap")]
    marks = Annotations(np.array([100, 500]), np.array(["N", "N"]), rhythms=rhythms)
    write_beats(tmp_path / "a", "beats", marks, 250, unusable=unusable)
    written = wfdb.rdann(str(tmp_path / "a"), "beats")
    rows = zip(written.sample, written.symbol, written.subtype, written.aux_note, strict=True)
    assert [f"{sample} {symbol}{subtype or ''}{note}" for sample, symbol, subtype, note in rows] == [
        *("0 +(AFIB", "100 N", "300 +(NOISE", "300 ~-1gap", "400 ~", "400 ~-1flat", "500 ~", "500 +(AFIB", "500 N"),
        *("900 +(NOISE", "900 ~-1gap", "1000 ~", "1000 +(N"),
    ]


def test_onsets_and_offsets_are_numbered_as_ecgpuwave_does(tmp_path):
    waves = {"P": np.array([[0.0, 5, 20]]), "QRS": np.array([[40.0, 50, 65]]), "T": np.array([[90.0, 130, 150]])}
    write_waves(tmp_path / "a", "waves", Annotations(waves=waves), 250)
    assert wfdb.rdann(str(tmp_path / "a"), "waves").num.tolist() == [0, 0, 0, 1, 0, 1, 2, 0, 2]
