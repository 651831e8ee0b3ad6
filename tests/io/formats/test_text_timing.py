"""The rate and the gaps of a text file, against the times at which its samples were made."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import beatprint
from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.formats.tables import table, timestamps

EPOCH = 1_709_337_580  # 20 s before midnight on 1 March 2024


def dated(pattern, zone=UTC):
    return lambda times, rng: [
        datetime.fromtimestamp(EPOCH + t, zone).strftime(pattern).replace("000|", "") for t in np.round(times, 3)
    ]


def packets(times, size):
    return times[np.arange(len(times)) // size * size]


def late(times, size, rng, mean=0.01):
    return packets(times + rng.exponential(mean, len(times)), size)


def stalled(times, rng):
    """A radio link that holds the packets back for a second, and then catches up."""
    arrivals = late(times, 25, rng)
    arrivals[(times >= 5) & (times < 6)] = 6
    return np.maximum.accumulate(arrivals) + np.arange(len(times)) % 25 * 1e-5


# Heading, stamps from true times, and how many samples a row may lie from its true place.
STAMPS = {
    "seconds": ("time", lambda t, rng: t, 0),
    "rounded": ("time", lambda t, rng: t.round(3), 0),
    "hundredths": ("time", lambda t, rng: t.round(2), 5),
    "single precision": ("time", lambda t, rng: (t + 4000).astype(np.float32), 0),
    "minutes": ("time (min)", lambda t, rng: t / 60, 0),
    "milliseconds": ("t_ms", lambda t, rng: (t * 1e3 + 777).astype(int), 0),
    "overflowing micros": ("micros", lambda t, rng: (t * 1e6 + 2**32 - 9e6).astype(int) % 2**32, 0),
    "overflowing millis": ("millis", lambda t, rng: (t * 1e3 + 60_000).astype(int) % 2**16, 0),
    "epoch s": ("timestamp", lambda t, rng: (EPOCH + t).round(4), 0),
    "epoch ms": ("timestamp", lambda t, rng: ((EPOCH + t) * 1e3).astype(int), 0),
    "epoch µs": ("timestamp", lambda t, rng: ((EPOCH + t) * 1e6).astype(int), 0),
    "epoch ns": ("timestamp", lambda t, rng: ((EPOCH + t) * 1e9).astype(int), 0),
    "serial days": ("date", lambda t, rng: 45_352.4 + t / 86_400, 0),
    "whole seconds": ("timestamp", lambda t, rng: (EPOCH + t + 0.4).astype(int), 1),
    "jittered": ("time", lambda t, rng: t + rng.uniform(0, 0.003, len(t)), 1),
    "out of order": ("time", lambda t, rng: t + rng.normal(0, 0.004, len(t)), 3),
    "packets": ("time", lambda t, rng: packets(t, 25), 0),
    "late packets": ("time", lambda t, rng: late(t, 25, rng), 4),
    "blank within packets": ("time", lambda t, rng: np.where(t == packets(t, 25), t.astype(str), ""), 0),
    "bursts": ("time", lambda t, rng: late(t, 25, rng) + np.arange(len(t)) % 25 * 2e-5, 4),
    "stall": ("time", stalled, 4),
    "Windows ticks": ("time", lambda t, rng: t // 0.015625 * 0.015625, 5),
    "ISO": ("time", dated("%Y-%m-%dT%H:%M:%S.%fZ"), 0),
    "zoned": ("time", dated("%Y-%m-%d %H:%M:%S.%f%z", timezone(timedelta(hours=5.5))), 0),
    "day first": ("time", dated("%d/%m/%Y %H:%M:%S.%f"), 0),
    "month first": ("time", dated("%m/%d/%Y %I:%M:%S.%f %p"), 0),
    "month name": ("time", dated("%d %b %Y %H:%M:%S.%f"), 0),
    "past midnight": ("time", dated("%H:%M:%S.%f"), 0),
    "colon milliseconds": ("time", dated("%H:%M:%S:%f|"), 0),
    "past the hour": ("time", dated("%M:%S.%f"), 0),
    "date and time apart": ("date,time", dated("%Y-%m-%d,%H:%M:%S.%f"), 0),
}


def numbered(saved, heading, times, kept=slice(None), above=""):
    """A file in which each sample's value is its true number."""
    rows = np.array([f"{time},{number}" for number, time in enumerate(times)])[kept]
    return saved(f"{above}{heading},ecg [mV]\n" + "\n".join(rows))


def misplacement(recording):
    return np.nanmax(np.abs(recording.signal[:, 0] - np.arange(len(recording.signal))))


@pytest.mark.parametrize("fs", [130, 500])
@pytest.mark.parametrize("name", STAMPS)
def test_samples_keep_their_true_times_across_a_gap(name, fs, saved):
    heading, stamp, slack = STAMPS[name]
    times = np.arange(32 * fs) / fs
    kept = np.ones(len(times), bool)
    gap = slice(24 * fs // 25 * 25, 27 * fs // 25 * 25)
    if name == "whole seconds":
        gap = slice(round(23.6 * fs), round(26.6 * fs))
    kept[gap] = False
    recording = read(numbered(saved, heading, stamp(times, np.random.default_rng(1)), kept))
    assert recording.fs == pytest.approx(fs, rel=3e-4 * bool(slack))
    assert misplacement(recording) <= slack
    assert np.count_nonzero(np.diff(np.isnan(recording.signal[:, 0]))) == 2


@pytest.mark.parametrize("fs", [100, 128, 256, 360, 511.5, 700, 1000, 2000, 8000])
def test_stamps_in_whole_milliseconds_give_any_rate(fs, saved):
    recording = read(numbered(saved, "Time (s)", (np.arange(10_000) / fs).round(3)))
    assert (recording.fs, misplacement(recording)) == (fs, 0)


def test_single_lost_rows_are_missing_samples(saved):
    kept = np.random.default_rng(0).random(5000) > 0.05
    kept[:2] = kept[-2:] = True
    for heading, times in (("time", np.arange(5000) / 250), ("index", np.arange(5000)), ("nSeq", np.arange(5000) % 16)):
        recording = read(numbered(saved, heading, times, kept), fs=250)
        np.testing.assert_array_equal(np.isfinite(recording.signal[:, 0]), kept)


def test_a_guessed_unit_is_told(saved):
    path = numbered(saved, "time", np.arange(2000) * 4)
    with pytest.warns(BeatprintWarning, match="taken as ms, it gives 250 Hz"):
        assert read(path).fs == 250
    assert read(path, fs=250).fs == 250


@pytest.mark.parametrize("times", [np.arange(2000), np.arange(2000) * 64, np.full(2000, "1.70934E+12")])
def test_counts_and_ticks_give_no_rate(times, saved):
    with pytest.raises(BeatprintError, match="--fs"):
        read(numbered(saved, "timestamp", times))


def test_a_rate_that_is_contradicted(saved):
    path = numbered(saved, "time [s]", np.arange(2000) / 250, above="Sampling rate: 500 Hz\n")
    with pytest.raises(BeatprintError, match=r"500 Hz, but .* 250 Hz.*--fs"):
        read(path)
    with pytest.warns(BeatprintWarning, match="--fs 500 contradicts"):
        assert read(path, fs=500).fs == 500


def test_garbled_stamps_make_no_gaps(saved):
    times = 120_000 + np.arange(3000) * 4
    times[[0, 500, 900, -1]] = 34, 12, 1_236_001_236, 13
    assert misplacement(read(numbered(saved, "millis", times))) == 0


def test_a_clock_that_restarts_leaves_a_gap_and_a_warning(saved):
    with pytest.warns(BeatprintWarning, match="jumps back 1"):
        recording = read(numbered(saved, "time", np.tile(np.arange(2000) / 250, 2)))
    assert np.flatnonzero(np.isnan(recording.signal)).tolist() == list(range(2000, 2000 + timestamps.RESTART_GAP))
    assert recording.joins == (2000 + timestamps.RESTART_GAP,)


def test_a_rate_that_changes_is_not_passed_over(saved):
    with pytest.warns(BeatprintWarning, match="strays"):
        read(numbered(saved, "time", np.cumsum(np.repeat([0.004, 0.005], 5000))))


def test_newest_first_is_refused(saved):
    with pytest.raises(BeatprintError, match="oldest first"):
        read(numbered(saved, "time", np.arange(2000)[::-1] / 250), fs=250)


def test_a_jump_of_years_is_refused_before_any_allocation(saved):
    times = np.arange(2000) / 250 + np.repeat([0, EPOCH], 1000)
    with pytest.raises(BeatprintError, match=r"jumps by 19,784\.0 days"):
        read(numbered(saved, "time [s]", times))


def test_a_long_file_is_thinned_and_spilled_without_changing_the_result(saved, monkeypatch):
    monkeypatch.setattr(timestamps, "_MAX_STAMPS", 2000)
    monkeypatch.setattr(timestamps, "_BLOCK_ROWS", 7000)
    monkeypatch.setattr(table, "_MEMORY_BYTES", 1000)
    kept = np.ones(60_000, bool)
    kept[7000:7400] = kept[31_111:31_114] = False
    recording = read(numbered(saved, "time", (np.arange(60_000) / 360).round(3), kept))
    assert (recording.fs, misplacement(recording)) == (360, 0)
    np.testing.assert_array_equal(np.isfinite(recording.signal[:, 0]), kept)


@pytest.mark.parametrize(("stated", "fs"), [("1,000", 1000), ("1,250", 1250), ("4,096", 4096), ("10,000", 10_000)])
def test_a_rate_may_have_a_thousands_mark(tmp_path, stated, fs):
    rows = "\n".join(f"{value:.3f}" for value in np.random.default_rng(0).normal(size=fs))
    (tmp_path / "strip.txt").write_text(f"Sampling rate: {stated} Hz\nECG\n{rows}\n")
    assert beatprint.read(tmp_path / "strip.txt").fs == fs
