"""Our reader of annotation files, against the wfdb package and the format's definition."""

import warnings
from dataclasses import astuple

import numpy as np
import pytest
import wfdb

from beatprint import BeatprintError, BeatprintWarning
from beatprint.core.spans import Span
from beatprint.io.annotations import read_beats, read_tick_rate, read_waves
from beatprint.io.formats.wfdb_annotations import CODES, decode_annotations


def written(folder, marks, **options):
    """Write rows of (sample, symbol, note, subtype) with wfdb."""
    samples, symbols, notes, subtypes = map(list, zip(*marks, strict=True))
    fields = {"aux_note": notes, "subtype": np.array(subtypes), "write_dir": str(folder)}
    wfdb.wrann("a", "atr", np.array(samples), symbols, **fields, **options)
    return folder / "a"


def assert_same_as_wfdb(path):
    theirs = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    notes = [note.rstrip("\0 ") for note in theirs.aux_note]
    expected = zip(theirs.sample, theirs.symbol, theirs.subtype, theirs.num, notes, strict=True)
    ours = decode_annotations(path.read_bytes())
    assert [astuple(mark) for mark in ours.marks] == list(expected)
    assert ours.is_complete


@pytest.mark.parametrize("seed", range(3))
def test_every_field_is_read_as_wfdb_reads_it(seed, tmp_path):
    random = np.random.default_rng(seed)
    samples = np.cumsum(random.choice([1, 300, 1023, 1024, 70_000, 3_000_000], 200))
    notes = random.choice(["", "", "(N", "(AFIB", "x" * 255], 200).tolist()
    marks = zip(samples, random.choice(list(CODES), 200).tolist(), notes, random.integers(-3, 4, 200), strict=True)
    record = written(tmp_path, marks, num=random.integers(0, 3, 200), chan=random.integers(0, 3, 200), fs=257.5)
    assert_same_as_wfdb(tmp_path / "a.atr")
    assert read_tick_rate(record, "atr") == 257.5


@pytest.mark.parametrize("file", ["mitdb/203.atr", "vfdb/419.atr", "svdb/802.atr", "qtdb/sel100.q1c", "ludb/data/5.ii"])
def test_real_files_are_read_as_wfdb_reads_them(file, real_data):
    assert_same_as_wfdb(real_data / file)


def test_only_a_plus_changes_the_rhythm_and_its_note_is_kept(tmp_path):
    marks = [(5, "+", "(SBR", 0), (20, "s", "(ST0+", 0), (30, "N", "", 0), (40, "+", "(XYZ", 0)]
    found = read_beats(written(tmp_path, marks), 100)
    assert found.rhythms == (Span(5, 40, "sinus"), Span(40, 100, "other"))
    assert found.rhythm_notes == (Span(5, 40, "(SBR"), Span(40, 100, "(XYZ"))


def test_only_where_both_leads_are_unreadable_is_the_signal_unusable(tmp_path):
    subtypes = {10: 0x01, 20: 0x03, 30: 0x22, 40: 0, 50: -1, 60: 0, 90: 0x02}
    found = read_beats(written(tmp_path, [(at, "~", "", subtype) for at, subtype in subtypes.items()]), 100)
    assert found.unusable == (Span(50, 60, "unreadable"),)


def test_a_file_may_open_with_any_comment(tmp_path):
    comment = b"\x00\x58\x08\xfc## hello"  # a note of 8 bytes at sample 0
    (tmp_path / "a.atr").write_bytes(comment + b"\x64\x04\0\0")
    (tmp_path / "a.hea").write_text("a 0 128\n")
    assert read_beats(tmp_path / "a", 200).beats.tolist() == [100]
    assert read_tick_rate(tmp_path / "a", "atr") == 128


def test_a_missing_or_cut_file_is_named(tmp_path):
    with pytest.raises(BeatprintError, match=r"a\.atr: cannot read these annotations \(No such file"):
        read_beats(tmp_path / "a", 100)
    (tmp_path / "a.atr").write_bytes(b"\x64\x04\x08\xfc(N")
    with pytest.raises(BeatprintError, match="cut short"):
        read_beats(tmp_path / "a", 100)
    (tmp_path / "a.atr").write_bytes(b"\x64\x04")
    with pytest.warns(BeatprintWarning, match="may be cut short"):
        assert read_beats(tmp_path / "a", 200).beats.tolist() == [100]


def test_random_bytes_are_read_or_refused(tmp_path):
    random = np.random.default_rng(0)
    warnings.simplefilter("ignore", BeatprintWarning)
    for _ in range(200):
        (tmp_path / "a.atr").write_bytes(random.bytes(random.integers(0, 300)))
        try:
            read_beats(tmp_path / "a", 1000)
            read_waves(tmp_path / "a", "atr")
        except BeatprintError as error:
            assert "a.atr" in str(error)
