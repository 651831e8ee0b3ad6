"""Signals that tempt a labeller to be sure and wrong."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt

import beatprint
from beatprint import BeatprintWarning

FS = 360
RECORDING, TRUTH = beatprint.simulate(seconds=90, white_mv=0.01)
ECG = RECORDING.signal[:, 0]
BEATS = TRUTH.beats["sample"].to_numpy()
SECONDS = np.arange(len(ECG)) / FS


def quietly(signal, fs=FS):
    with warnings.catch_warnings(action="ignore", category=BeatprintWarning):
        return beatprint.label(signal, fs)


def share(table, **wanted):
    ((column, name),) = wanted.items()
    return (table["stop"] - table["start"])[table[column] == name].sum() / len(ECG)


def known_fault(*values, reason):
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, strict=True))


def named_alarms(labels):
    return set(labels.rhythms["rhythm"]) - {"sinus", "undetermined"}


def assert_beats_at(labels, samples, slack=0):
    apart = np.abs(labels.beats["sample"].to_numpy()[:, None] - samples) > 0.06 * labels.recording.fs
    assert apart.all(axis=0).sum() + apart.all(axis=1).sum() <= slack


def without(wave, rows=slice(None), signal=ECG):
    """The signal with a resting line in place of some waves."""
    signal = signal.copy()
    for onset, offset in TRUTH.waves.query("wave == @wave")[["onset", "offset"]].dropna().to_numpy(int)[rows]:
        signal[onset : offset + 1] = np.random.default_rng(onset).normal(0, 0.01, offset + 1 - onset)
    return signal


def test_good_signal_is_sinus_with_confidence_and_quality():
    labels = beatprint.label(RECORDING)
    assert labels.rhythms["rhythm"].tolist() == ["sinus"] and labels.rhythms["confidence"].item() > 0.9
    assert labels.beats["quality"].min() > 0.8


@pytest.mark.parametrize("block", ["mobitz_2", "wenckebach", "complete"])
def test_av_block_is_named(block):
    labels = beatprint.label(beatprint.simulate(seconds=90, av_block=block, white_mv=0.01)[0])
    assert share(labels.rhythms, rhythm="av_block") > 0.7


def with_dropped_beats(path):
    """The start of a real lead with every fifth QRS-T taken out, and the samples of those beats."""
    signal = beatprint.read(path, lead="1").signal[: 90 * 360, 0].copy()
    dropped = beatprint.label(signal, 360).beats["sample"].to_numpy()[4:-1:5]
    for beat in dropped:
        span = slice(beat - 22, beat + 170)
        signal[span] = np.linspace(*signal[span][[0, -1]], 192) + np.random.default_rng(0).normal(0, 0.005, 192)
    return signal, dropped


@pytest.mark.parametrize("record", ["101", "106", "114"])
def test_a_sharp_p_wave_is_no_beat_when_it_stands_alone(real_data, record):
    signal, dropped = with_dropped_beats(real_data / "mitdb" / record)
    beats = beatprint.label(signal, 360).beats["sample"].to_numpy()
    assert np.abs(beats[:, None] - dropped).min() > 0.3 * 360


@pytest.mark.parametrize("record", ["101", "122", "220"])
def test_a_real_p_wave_is_kept_when_its_beat_is_dropped(real_data, record):
    signal, dropped = with_dropped_beats(real_data / "mitdb" / record)
    blocked = (beatprint.label(signal, 360).events["event"] == "blocked_p").sum()
    assert 0.85 * len(dropped) <= blocked <= len(dropped)


def test_first_degree_block_is_sinus_rhythm():
    labels = beatprint.label(beatprint.simulate(seconds=90, av_block="first_degree")[0])
    assert share(labels.rhythms, rhythm="sinus") > 0.9


def test_a_spell_of_noise_is_unusable_and_raises_nothing():
    spell = (SECONDS > 30) & (SECONDS < 60)
    noise = sosfilt(butter(2, [1, 20], "band", fs=FS, output="sos"), np.random.default_rng(0).normal(size=len(ECG)))
    labels = quietly(ECG + spell * noise / noise.std())
    assert share(labels.unusable, reason="noise") + share(labels.unusable, reason="no_ecg") > 0.3
    assert not named_alarms(labels)
    assert set(labels.beats.dropna(subset="confidence")["label"]) == {"N"}
    assert labels.beats["rr_ms"].max() < 2000


def test_ventricular_fibrillation_has_no_beats_and_is_no_pause():
    rng = np.random.default_rng(0)
    waves = sosfilt(butter(2, [4.2, 6], "band", fs=FS, output="sos"), rng.normal(size=len(ECG)))
    signal = np.where((SECONDS > 30) & (SECONDS < 60), 0.35 * waves / waves.std() + rng.normal(0, 0.01, len(ECG)), ECG)
    labels = beatprint.label(signal, FS)
    assert share(labels.rhythms, rhythm="ventricular_fibrillation") == pytest.approx(1 / 3, abs=0.05)
    assert not labels.beats["time_s"].between(34, 56).any() and labels.beats["rr_ms"].max() < 3000


@pytest.mark.parametrize("spike_mv", [0, 0.8, 20])
def test_a_standstill_is_a_pause_whatever_the_atria_or_a_pacemaker_do(spike_mv):
    lost = slice(40, 52)
    signal = without("T", lost, without("QRS", lost))
    signal[BEATS[lost] - 15] += spike_mv
    labels = beatprint.label(signal, FS)
    assert_beats_at(labels, np.delete(BEATS, lost))
    assert labels.beats["rr_ms"].max() > 9000


@pytest.mark.parametrize("width_s", [0.08, 0.2])
def test_calibration_pulses_are_no_beats(width_s):
    pulses = (width_s > SECONDS % 1.2) + np.random.default_rng(0).normal(0, 0.004, len(ECG))
    assert_beats_at(beatprint.label(np.where(SECONDS < 20, pulses, ECG), FS), BEATS[BEATS > 20 * FS], slack=2)


@pytest.mark.parametrize("hz", [2, 10])
def test_a_stimulator_adds_no_beats_and_no_pacing(hz):
    signal = ECG.copy()
    signal[:: FS // hz] += 4
    labels = beatprint.label(signal, FS)
    assert_beats_at(labels, BEATS, slack=1)
    assert "paced" not in set(labels.rhythms["rhythm"])


@pytest.mark.parametrize(("fs", "hz"), [(100, 60), (125, 50), (128, 60)])
def test_aliased_hum_changes_nothing(fs, hz):
    signal = resample_poly(ECG, fs, FS)
    labels = beatprint.label(signal + 0.5 * np.sin(2 * np.pi * hz * np.arange(len(signal)) / fs), fs)
    assert_beats_at(labels, BEATS * fs / FS, slack=1)
    assert set(labels.beats["label"]) == {"N"}


def test_runs_follow_from_the_beats():
    labels = beatprint.label(beatprint.simulate(seconds=120, rhythm="ventricular_run", episode_s=3)[0])
    samples = labels.beats["sample"].to_numpy()
    runs = [samples[slice(*run.span())] for run in re.finditer("[VF]{3,}", "".join(labels.beats["label"]))]
    episodes = labels.rhythms.query("rhythm == 'ventricular_run'")[["start", "stop"]].to_numpy()
    assert len(runs) > 10
    assert [samples[(samples >= start) & (samples < stop)].tolist() for start, stop in episodes] == list(
        map(list, runs)
    )


@pytest.mark.parametrize("other", [beatprint.simulate(seconds=90, heart_rate=93, seed=1)[0].signal, np.roll(ECG, 80)])
def test_a_lead_that_beats_apart_is_left_out(other):
    with pytest.warns(BeatprintWarning, match="left out where they disagree: 2"):
        assert_beats_at(beatprint.label(np.column_stack([ECG, other]), FS), BEATS, slack=1)


def test_240_beats_a_minute_are_read():
    recording, truth = beatprint.simulate(seconds=60, heart_rate=120, variability=0.01)
    labels = quietly(recording.signal, 2 * FS)
    assert_beats_at(labels, truth.beats["sample"].to_numpy(), slack=2)
    assert labels.beats["label"].isin(["N", "S"]).mean() > 0.95


@pytest.mark.parametrize("bpm", [180, 198, 240])
@pytest.mark.parametrize("record", ["116", "205", "209", "230"])
def test_a_narrow_tachycardia_as_steady_as_a_stimulator_is_read(real_data, record, bpm):
    signal = beatprint.read(real_data / "mitdb" / record, lead="1").signal[: 60 * 360, 0]
    starts = beatprint.label(signal, 360).beats["sample"].to_numpy()[1:-1] - 70
    cycles = signal[starts[:, None] + np.arange(200)]
    cycles = cycles - np.linspace(cycles[:, 0], cycles[:, -1], 200, axis=1)
    assert_beats_at(quietly(cycles.ravel(), fs=200 * bpm / 60), np.arange(len(starts)) * 200 + 70, slack=1)


@pytest.mark.parametrize(("fs", "words"), [(1000, "fs=1000 is"), (8 * FS, "human"), (100, "fs=100 is")])
def test_a_wrong_rate_or_another_species_gets_a_warning(fs, words):
    with pytest.warns(BeatprintWarning, match=words):
        beatprint.label(ECG, fs)


def test_a_flat_st_t_has_no_t_wave_and_no_qt():
    labels = beatprint.label(without("T"), FS)
    assert labels.beats["qt_ms"].notna().mean() < 0.1


def test_a_single_beat_keeps_its_p_wave():
    beat = ECG[BEATS[5] - int(0.4 * FS) : BEATS[5] + int(0.55 * FS)]
    assert quietly(beat).waves["wave"].tolist() == ["P", "QRS", "T"]


def test_waves_are_measured_on_a_lead_that_reads_well():
    faint = 0.15 * ECG + np.random.default_rng(0).normal(0, 0.012, len(ECG))
    assert set(beatprint.label(np.column_stack([faint, ECG]), FS).waves["lead"]) == {1}


@pytest.mark.parametrize("fs", [100, 130])
def test_rr_intervals_are_finer_than_a_sample(fs):
    recording, truth = beatprint.simulate(seconds=120, fs=2600, variability=0.01)
    rr_ms = beatprint.label(resample_poly(recording.signal, fs, 2600), fs).beats["rr_ms"]
    assert (rr_ms - truth.beats["rr_ms"]).std() < 1  # rounding alone gives over 3 ms


def test_the_unit_changes_no_confidence():
    noisy = ECG + np.random.default_rng(0).normal(0, 0.08, len(ECG))
    first, *others = (beatprint.label(noisy * gain, FS).beats["confidence"] for gain in (1, 1e-3, 3e6))
    for confidence in others:
        np.testing.assert_allclose(confidence, first, atol=1e-3)


def at_intervals(rr_s, p_size=1.0):
    """One simulated beat, repeated. Its ST-T shortens with the interval before it, and PR does not."""
    recording, truth = beatprint.simulate(seconds=5, heart_rate=70, variability=0)
    beat = truth.beats["sample"][2]
    since_s = np.arange(-0.3 * FS, 0.55 * FS) / FS
    shape = recording.signal[beat - int(0.3 * FS) :, 0][: len(since_s)] * np.where(since_s < -0.07, p_size, 1)
    beats = (np.cumsum(rr_s) * FS).astype(int)
    signal = np.random.default_rng(0).normal(0, 0.01, beats[-1] + FS)
    for sample, interval_s in zip(beats[1:], rr_s[1:], strict=True):
        squeezed_s = np.where(since_s < 0.06, since_s, 0.06 + (since_s - 0.06) * min((interval_s / 0.86) ** 0.7, 1))
        signal[sample - int(0.3 * FS) :][: len(shape)] += np.interp(since_s, squeezed_s, shape, 0, 0)
    return signal


@pytest.mark.parametrize(
    "rr_s",
    [0.95 + 0.22 * np.sin(np.arange(120) * 2 * np.pi / 9), np.interp(np.arange(450), [30, 330], [0.85, 0.38])],
    ids=["deep breaths", "exercise"],
)
def test_a_sinus_node_that_changes_its_rate_raises_no_alarm(rr_s):
    labels = quietly(at_intervals(rr_s))
    assert not named_alarms(labels)
    assert (labels.beats["label"] == "N").mean() > 0.98


@pytest.mark.parametrize("beats_a_breath", [3.5, 4.5, 6])
def test_uneven_breaths_with_a_faint_p_wave_give_no_premature_beat_and_no_alarm(beats_a_breath):
    swing = 0.17 * np.sin(np.arange(60) * 2 * np.pi / beats_a_breath) + np.random.default_rng(0).normal(0, 0.025, 60)
    labels = quietly(at_intervals(0.92 * np.exp(swing), p_size=0.4))
    assert set(labels.rhythms["rhythm"]) == {"sinus"}
    assert set(labels.beats["label"]) == {"N"}


def test_the_same_rate_reached_within_a_beat_is_a_supraventricular_run():
    labels = quietly(at_intervals(np.repeat([0.85, 0.36, 0.85], [40, 100, 40])))
    assert (labels.beats["label"][40:138] == "S").mean() > 0.9


@pytest.mark.parametrize("hz", [2.6, 3.7, 5.5])
def test_brushing_teeth_is_no_ventricular_tachycardia_or_fibrillation(hz):
    angle = 2 * np.pi * (hz * SECONDS + 0.3 * np.sin(SECONDS))
    swings = (np.sin(angle) + 0.3 * np.sin(2 * angle + 1)) * (1 + 0.3 * np.sin(2.3 * SECONDS))
    assert not named_alarms(quietly(ECG + 0.8 * swings * ((SECONDS > 30) & (SECONDS < 55))))


@pytest.mark.parametrize(
    ("hz", "period_s"), [(33, 0.5), known_fault(19, 1.3, reason="a beat under a burst can be called ectopic")]
)
def test_a_scanners_bursts_raise_no_alarm_and_no_ectopic_beat(hz, period_s):
    labels = quietly(ECG + 0.8 * (SECONDS % period_s < 0.08) * np.sin(2 * np.pi * hz * SECONDS))
    assert not named_alarms(labels)
    assert labels.beats["label"].isin(["S", "V", "F"]).sum() <= 1


@pytest.mark.parametrize("seed", [0, 1, known_fault(2, reason="too many of the atrial beats are called N")])
def test_frequent_atrial_beats_of_varied_coupling_are_no_fibrillation(seed):
    rng = np.random.default_rng(seed)
    is_early = rng.random(90) < 0.35
    labels = quietly(at_intervals(np.where(is_early, rng.uniform(0.5, 0.8, 90), rng.normal(1, 0.015, 90)), p_size=0.6))
    assert not named_alarms(labels) & {"atrial_fibrillation", "atrial_flutter"}
    assert (labels.beats["label"] == "S").sum() > 0.7 * is_early[2:].sum()


def test_flutter_with_clear_waves_is_named_and_has_no_p_waves():
    labels = beatprint.label(beatprint.simulate(seconds=90, rhythm="atrial_flutter", white_mv=0.01)[0])
    assert share(labels.rhythms, rhythm="atrial_flutter") > 0.8
    assert "P" not in set(labels.waves["wave"])


@pytest.mark.parametrize("from_t_offset_ms", [known_fault(-10, reason="one on a T wave is taken for its end"), 60])
def test_a_blocked_p_wave_is_found_at_the_end_of_a_t_wave(from_t_offset_ms):
    p_onset, p_peak, p_offset = TRUTH.waves.query("wave == 'P'")[["onset", "peak", "offset"]].to_numpy(int)[3]
    t_offset = TRUTH.waves.query("wave == 'T' and peak > @p_peak")["offset"].iloc[0]
    pp = int(t_offset - p_peak + from_t_offset_ms * FS / 1000)

    signal = np.random.default_rng(0).normal(0, 0.005, 120 * pp)
    starts = np.arange(1, 118) * pp
    for number, start in enumerate(starts):
        stop = p_offset if number % 4 == 3 else t_offset
        signal[start:][: stop - p_onset] += ECG[p_onset:stop]
    found = quietly(signal).waves.query("wave == 'P' and beat.isna()")["peak"].to_numpy(float)
    blocked = starts[3::4] + p_peak - p_onset
    assert (np.abs(found[:, None] - blocked) < 0.05 * FS).any(axis=0).mean() > 0.8
