"""Signals as users bring them, and the promises that hold for any array."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import resample_poly

import beatprint

FS = 360
RECORDING, TRUTH = beatprint.simulate(seconds=40, white_mv=0.01)
ECG, TIMES = RECORDING.signal[:, 0], TRUTH.beats["time_s"].to_numpy()
SECONDS = np.arange(len(ECG)) / FS


def checked(signal, fs=FS, **options):
    """Label a signal, and check all that holds for every result."""
    labels = beatprint.label(signal, fs, **options)
    waves, beats, spans = labels.waves, labels.beats, labels.unusable[["start", "stop"]].to_numpy()
    points = waves[["onset", "peak", "offset"]].astype(float).to_numpy().ravel()
    points = points[np.isfinite(points)]
    assert (np.diff(points) >= 0).all() and ((points >= 0) & (points < len(signal))).all()
    assert (waves["duration_ms"].dropna() >= 20 - 1e-9).all()
    qrs = waves[waves["wave"] == "QRS"]
    assert list(qrs["beat"]) == list(range(len(beats))) and list(qrs["peak"]) == list(beats["sample"])
    assert not waves.dropna(subset=["beat"]).duplicated(["wave", "beat"]).any()
    assert set(beats["label"]) <= set("NSVFQ") and beats["confidence"].dropna().between(0, 1).all()
    assert (np.diff(spans.ravel()) >= 0).all() and (np.diff(spans) > 0).all() and (spans <= len(signal)).all()
    for start, stop in spans:
        spanning = beats[(beats["sample"] >= start) & (beats["sample"] - beats["rr_ms"] * fs / 1000 < stop - 0.5)]
        assert spanning.empty
        assert "beats" in options or not ((points >= start) & (points < stop)).any()
        assert not ((labels.rhythms["start"] < stop) & (labels.rhythms["stop"] > start)).any()
    return labels


def assert_beats_at(labels, times, slack=0):
    found = labels.beats["time_s"].to_numpy()
    apart = np.abs(found[:, None] - times) > 0.05
    assert apart.all(axis=0).sum() + apart.all(axis=1).sum() <= slack


@pytest.fixture(scope="module")
def plain():
    return checked(ECG)


@pytest.mark.parametrize(
    "signal", [-ECG, ECG * 1e-9, ECG * 1e200, ECG + 1e4, ECG.tolist(), ECG.astype(np.float32), np.c_[0 * ECG, ECG]]
)
def test_gain_offset_polarity_and_type_change_nothing(plain, signal):
    labels = checked(signal)
    pd.testing.assert_frame_equal(labels.beats[["sample", "label"]], plain.beats[["sample", "label"]])
    np.testing.assert_allclose(*(found.waves[["onset", "offset"]].astype(float) for found in (labels, plain)), atol=1)


@pytest.mark.parametrize("fs", [100, 128, 250, 1000, 8000])
def test_the_rate_changes_little_and_peaks_lie_on_the_own_samples(plain, fs):
    signal = resample_poly(ECG, *Fraction(fs, FS).as_integer_ratio())
    beats = checked(signal, fs).beats
    assert list(beats["label"]) == list(plain.beats["label"])
    for column in ("pr_ms", "qrs_ms", "qt_ms"):
        assert beats[column].median() == pytest.approx(plain.beats[column].median(), abs=10)
    assert all(signal[peak] == signal[peak - 1 : peak + 2].max() for peak in beats["sample"])


@pytest.mark.parametrize(
    "signal",
    [
        ECG + 0.5 * np.sin(2 * np.pi * 50 * SECONDS),
        ECG + 2 * np.sin(2 * np.pi * 0.3 * SECONDS),
        ECG + np.random.default_rng(0).normal(0, 0.15, len(ECG)),
        np.minimum(ECG, 0.5),
        np.round(ECG * 12).astype(np.int8),
        ECG * np.where(SECONDS < 20, 1, 0.1),
        ECG
        + np.convolve(np.isin(np.arange(len(ECG)), TRUTH.beats["sample"]), np.linspace(1, 0, 110) ** 0.5)[: len(ECG)],
    ],
    ids=["hum", "wander", "hiss", "clipped", "coarse steps", "gain drop", "ST as tall as R"],
)
def test_a_readable_ecg_stays_labelled(signal):
    labels = checked(signal)
    assert_beats_at(labels, TIMES, slack=1)
    assert labels.unusable.empty


@pytest.mark.parametrize("heart_rate", [30, 60, 140, 200])
def test_slow_and_fast_hearts(heart_rate):
    recording, truth = beatprint.simulate(heart_rate=heart_rate)
    assert_beats_at(checked(recording.signal), truth.beats["time_s"].to_numpy(), slack=1)


@pytest.mark.parametrize(("before", "after"), [(0.3, 0.5), (0.6, 0.6), (0.15, 0.3)])
def test_a_single_beat(before, after):
    with pytest.warns(beatprint.BeatprintWarning, match="undetermined throughout"):
        labels = checked(ECG[int((TIMES[5] - before) * FS) : int((TIMES[5] + after) * FS)])
    assert_beats_at(labels, np.array([before]))
    assert labels.beats["rr_ms"].isna().all()


@pytest.mark.parametrize(
    ("filling", "reason"),
    [
        (np.nan, "gap"),
        (np.inf, "gap"),
        (0.0, "flat"),
        (9.0, "saturated"),
        (np.random.default_rng(0).normal(size=10 * FS), "no_ecg"),
    ],
)
def test_a_bad_stretch_harms_only_itself(filling, reason):
    signal = ECG.copy()
    signal[15 * FS : 25 * FS] = filling
    labels = checked(signal)
    assert_beats_at(labels, TIMES[(TIMES < 15) | (TIMES > 25)], slack=2)
    ((start, stop, why),) = labels.unusable.itertuples(index=False)
    assert (start / FS, stop / FS, why) == (pytest.approx(15, abs=1), pytest.approx(25, abs=1), reason)
    assert set(labels.beats["label"]) == {"N"}


@pytest.mark.parametrize(("value", "count"), [(9.9e37, 5), (-9999, 10), (1e7, 1), (-1e308, 3), (100, 2)])
def test_a_glitch_is_taken_as_missing(plain, value, count):
    signal = ECG.copy()
    signal[int((TIMES[20] + 0.5) * FS) :][:count] = value
    pd.testing.assert_frame_equal(checked(signal).beats[["sample", "label"]], plain.beats[["sample", "label"]])


def test_a_stretch_that_is_mostly_holes_is_a_gap():
    labels = checked(np.where((SECONDS >= 15) & (SECONDS < 25) & (np.arange(len(ECG)) % 16 > 0), np.nan, ECG))
    assert labels.unusable.to_numpy().tolist() == [[15 * FS, 25 * FS, "gap"]]
    assert set(labels.beats["label"]) == {"N"}


def test_a_pause_is_an_interval_and_not_unusable():
    signal = ECG.copy()
    signal[int((TIMES[10] + 0.5) * FS) : int((TIMES[17] - 0.3) * FS)] = 0
    labels = checked(signal + np.random.default_rng(0).normal(0, 0.005, len(signal)))
    assert labels.unusable.empty
    assert labels.beats["rr_ms"].max() == pytest.approx(1000 * (TIMES[17] - TIMES[10]), abs=10)


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(5000),
        np.full(5000, np.nan),
        np.ones(1),
        np.random.default_rng(1).normal(size=120 * FS),
        np.random.default_rng(2).normal(size=(10 * FS, 3)).cumsum(axis=0),
        np.sin(2 * np.pi * SECONDS),
        np.sin(2 * np.pi * 50 * SECONDS),
        np.arange(5000),
    ],
    ids=["flat", "missing", "one sample", "white", "walks", "sine", "hum", "counter"],
)
def test_no_ecg_gives_empty_tables_and_a_warning(plain, signal):
    with pytest.warns(beatprint.BeatprintWarning, match="no ECG"):
        labels = checked(signal)
    for table in ("beats", "waves", "rhythms"):
        pd.testing.assert_frame_equal(getattr(labels, table), getattr(plain, table).iloc[:0])
    assert (labels.unusable["stop"] - labels.unusable["start"]).sum() == len(signal)


def test_a_signal_whose_only_complex_is_an_artefact_is_unusable():
    signal = np.zeros(149)
    signal[[36, 44, 56, 108]] = 1
    with pytest.warns(beatprint.BeatprintWarning, match=r"found no ECG \(no_ecg\)"):
        labels = beatprint.label(signal, fs=1000)
    assert labels.unusable[["start", "stop"]].to_numpy().tolist() == [[0, 149]]
    assert labels.rhythms.empty


def test_an_implausible_heart_rate_points_at_fs():
    recording, _ = beatprint.simulate(heart_rate=30)
    with pytest.warns(beatprint.BeatprintWarning, match="fs=270"):
        beatprint.label(recording.signal, 270)


@st.composite
def damaged(draw):
    """A stretch of ECG in up to three leads, with pieces replaced by any values."""
    start, length = draw(st.integers(0, 5000)), draw(st.integers(3, 6000))
    signal = np.tile(ECG[start : start + length, None], draw(st.integers(1, 3)))
    for _ in range(draw(st.integers(0, 4))):
        piece = signal[draw(st.integers(0, length)) :][: draw(st.integers(1, 1500)), draw(st.integers(0, 2)) :]
        piece[:] = np.resize(draw(arrays(float, st.integers(1, 40))), piece.shape)
    return signal


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(damaged() | arrays(float, st.integers(1, 400)), st.sampled_from([50, 100, 257.5, 360, 360, 1000]), st.data())
def test_the_promises_hold_for_any_array(signal, fs, data):
    beats = data.draw(st.none() | st.lists(st.integers(0, len(signal) - 1), max_size=12))
    with warnings.catch_warnings(action="ignore", category=beatprint.BeatprintWarning):
        labels = checked(signal, fs, **({} if beats is None else {"beats": beats}))
    assert beats is None or list(labels.beats["sample"]) == sorted(beats)
