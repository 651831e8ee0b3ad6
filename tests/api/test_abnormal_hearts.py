"""Hearts that a model is tempted to pull toward the ordinary, and electrodes that imitate them."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import beatprint

FS = 500
RECORDING, TRUTH = beatprint.simulate(seconds=60, fs=FS, heart_rate=62, white_mv=0.006)
ECG = RECORDING.signal[:, 0]
SECONDS = np.arange(len(ECG)) / FS


def clean_waves():
    recording, truth = beatprint.simulate(seconds=5, fs=FS, heart_rate=60, variability=0, white_mv=0)
    marks = truth.waves.query("beat == 2").set_index("wave")[["onset", "offset"]].astype(int)
    spans = (marks.loc["P"], marks.loc["QRS"], (marks["offset"]["QRS"], marks["offset"]["T"]))
    cuts = (recording.signal[start:stop, 0] for start, stop in spans)
    return [cut - np.linspace(cut[0], cut[-1], len(cut)) for cut in cuts]


P, QRS, ST_T = clean_waves()


def known_fault(*values, reason):
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, strict=True))


def quietly(signal):
    with warnings.catch_warnings(action="ignore", category=beatprint.BeatprintWarning):
        return beatprint.label(signal, FS)


def every(interval_s, seconds=30):
    times_s = np.arange(1, seconds, interval_s)
    return times_s + 0.01 * np.sin(times_s)


def heart(qrs_s, p_s, beat=None, p_gains=1):
    """Waves that start at the given times."""
    beat = np.append(QRS, ST_T) if beat is None else beat
    signal = np.random.default_rng(0).normal(0, 0.006, int((max(*qrs_s, *p_s) + 1) * FS))
    for times_s, wave, gains in ((p_s, P, p_gains), (qrs_s, beat, 1)):
        for start, gain in np.broadcast((np.asarray(times_s) * FS).astype(int), gains):
            signal[start : start + len(wave)] += gain * wave[: len(signal[start:])]
    return signal


def longer(wave, ms):
    return np.interp(np.linspace(0, len(wave) - 1, len(wave) + ms * FS // 1000), np.arange(len(wave)), wave)


def hump(start_s, stop_s, height=0.25):
    return height * np.sin(np.interp(np.arange(int(0.75 * FS)) / FS, [start_s, stop_s], [0, np.pi])) ** 2


def median_of(column, beat, interval_s=1.1):
    times_s = every(interval_s)
    beats = quietly(heart(times_s, times_s - 0.16, beat)).beats
    assert len(beats) == len(times_s)
    return beats[column].dropna().median()


@pytest.mark.parametrize(
    ("column", "beat", "added_ms", "slack_ms"),
    [
        ("qrs_ms", np.append(longer(QRS, 70), ST_T), 70, 20),
        ("qt_ms", np.append(QRS, longer(ST_T, 150)), 150, 25),
    ],
    ids=["QRS", "QT"],
)
def test_an_interval_grows_as_its_wave_is_drawn_out(column, beat, added_ms, slack_ms):
    assert median_of(column, beat) - median_of(column, None) == pytest.approx(added_ms, abs=slack_ms)


@pytest.mark.parametrize(
    ("t_wave", "interval_s", "qt_ms"),
    [(hump(0.3, 0.6), 1.1, 600), (hump(0.15, 0.43) + hump(0.32, 0.6), 1.1, 600), (hump(0.45, 0.68), 1.5, 680)],
    ids=["long", "two humps", "late"],
)
def test_a_long_qt_is_measured_whole(t_wave, interval_s, qt_ms):
    beat = t_wave + np.pad(QRS, (0, len(t_wave) - len(QRS)))
    assert median_of("qt_ms", beat, interval_s) == pytest.approx(qt_ms, abs=50)


@pytest.mark.parametrize("interval_s", [0.8, 1.5, 2.0])
def test_a_flat_t_wave_costs_no_beat_and_gives_no_qt(interval_s):
    assert np.isnan(median_of("qt_ms", QRS, interval_s))


@pytest.mark.parametrize("before_qrs_s", [[0.25], [0.18, 0.02]], ids=["atrial", "dual chamber"])
def test_a_monitors_ringing_pacing_pulses_cost_no_beat(before_qrs_s):
    times_s = every(0.75)
    signal = heart(times_s, times_s - 0.16, np.append(longer(QRS, 50), ST_T) / 2)
    for pulse_s in np.subtract.outer(times_s, before_qrs_s).ravel():
        since_s = np.arange(len(signal)) / FS - pulse_s
        signal += 1.5 * np.sinc(110 * since_s) * np.exp(-((since_s / 0.06) ** 2))
    found_s = quietly(signal).beats["time_s"].to_numpy()
    assert found_s == pytest.approx(times_s + 0.05, abs=0.1)


@pytest.mark.parametrize(("interval_s", "pr_s"), [(0.85, 0.32), (1.1, 0.45), (1.25, 0.58)])
def test_a_long_pr_is_sinus_rhythm_with_conducted_p_waves(interval_s, pr_s):
    times_s = every(interval_s)
    labels = quietly(heart(times_s, times_s - pr_s))
    assert labels.rhythms["rhythm"].tolist() == ["sinus"]
    assert labels.beats["pr_ms"].median() == pytest.approx(1000 * pr_s, abs=30)
    assert (labels.events["event"] == "blocked_p").sum() <= 1


@pytest.mark.parametrize("atrial_bpm", [80, 100, known_fault(120, reason="a P wave on the top of a T wave is missed")])
def test_two_to_one_block_is_not_surely_sinus(atrial_bpm):
    p_s = every(60 / atrial_bpm, 60)
    rhythms = quietly(heart(p_s[::2] + 0.17, p_s)).rhythms
    assert rhythms.query("rhythm == 'sinus' and confidence > 0.6").empty


def test_the_return_from_two_to_one_block_holds_no_premature_beat():
    p_s = every(0.9, 120)
    conducted = (np.arange(len(p_s)) % 2 == 0) | ((p_s > 50) & (p_s < 70))
    assert (quietly(heart(p_s[conducted] + 0.17, p_s)).beats["label"] == "S").sum() <= 1


@pytest.mark.parametrize(
    "ectopic_p_gain", [-0.7, known_fault(0.6, reason="with a P wave like the sinus one, a long burst passes for sinus")]
)
def test_bursts_between_slow_sinus_beats_are_premature_beats_and_no_block(ectopic_p_gain):
    rng = np.random.default_rng(0)
    is_early = np.concatenate([[False] * rng.integers(1, 3) + [True] * rng.integers(2, 9) for _ in range(20)])
    times_s = np.cumsum(np.where(is_early, rng.normal(0.72, 0.02, len(is_early)), rng.normal(1.9, 0.15, len(is_early))))
    labels = quietly(heart(times_s, times_s - 0.2, p_gains=np.where(is_early, ectopic_p_gain, 1)))
    assert np.mean((labels.beats["label"] == "S") == is_early) > 0.9
    assert "av_block" not in set(labels.rhythms["rhythm"])


@pytest.mark.parametrize("p_gain", [0.25, 0.5])
def test_faint_p_waves_in_a_standstill_are_no_beats(p_gain):
    times_s = every(0.85, 40)
    labels = quietly(heart(times_s[times_s < 30], times_s - 0.16, p_gains=p_gain))
    assert len(labels.beats) == np.sum(times_s < 30) and "pause" in set(labels.events["event"])


def test_a_wide_escape_rhythm_has_no_p_waves_and_is_not_paced():
    labels = quietly(heart(every(1.7), [], np.append(longer(QRS, 80), -1.5 * ST_T)))
    assert (labels.waves["wave"] == "P").sum() <= 1
    assert not set(labels.rhythms["rhythm"]) & {"sinus", "paced"}


@pytest.mark.parametrize("hz", [12.5, 50 / 3, 25, 40])
def test_a_steady_tone_moves_no_interval(hz):
    clean, humming = (quietly(ECG + size * np.sin(2 * np.pi * hz * SECONDS)).beats for size in (0, 0.2))
    for column in ("pr_ms", "qrs_ms", "qt_ms"):
        assert humming[column].median() == pytest.approx(clean[column].median(), abs=8)


def test_a_large_st_elevation_does_not_move_the_pr():
    raised = np.append(QRS, ST_T)
    raised += 0.7 * np.interp(np.arange(len(raised)), len(QRS) * np.array([0.5, 0.8, 2.5, 4]), [0, 1, 0.9, 0])
    assert median_of("pr_ms", raised) == pytest.approx(median_of("pr_ms", None), abs=15)


@pytest.mark.parametrize(("seconds", "beats_again"), [(6, True), (40, True), (15, False)])
def test_a_heart_that_stops_is_a_pause_of_any_length(seconds, beats_again):
    before_s = every(0.9)
    times_s = np.append(before_s, before_s + before_s[-1] + seconds)
    signal = heart(times_s, times_s - 0.16)
    labels = quietly(signal if beats_again else signal[: int((before_s[-1] + seconds) * FS)])
    (length,) = labels.events.query("event == 'pause'").eval("stop - start")
    assert length / FS == pytest.approx(seconds, abs=1.2) and labels.unusable.empty


def claims_a_pause(signal):
    return quietly(signal).events["event"].isin(["pause", "blocked_p"]).any()


@pytest.mark.parametrize("gain", [0.3, 0.12])
def test_a_drop_in_gain_is_no_pause(gain):
    gains = gaussian_filter1d(np.where(np.abs(SECONDS - 30) < 2.5, gain, 1), 20)
    assert not claims_a_pause(ECG * gains + np.random.default_rng(0).normal(0, 0.003, len(ECG)))


@pytest.mark.parametrize("height_mv", [6, 25])
def test_a_knocked_electrode_is_no_pause(height_mv):
    rng = np.random.default_rng(0)
    signal = ECG.copy()
    for start in (FS * (np.array([[12], [27], [44]]) + rng.uniform(0, 2, (3, 5)))).astype(int).ravel():
        knock = height_mv * rng.uniform(0.3, 1) * np.hanning(rng.integers(15, 60))
        signal[start : start + len(knock)] += knock
    assert not claims_a_pause(signal)


def test_an_electrode_that_comes_off_is_unusable_and_no_pause():
    hiss = np.random.default_rng(0).normal(0, 0.15, len(ECG)) + 2 * np.exp(-np.abs(SECONDS - 25))
    signal = np.where((SECONDS > 25) & (SECONDS < 37), hiss, ECG)
    assert not claims_a_pause(signal) and quietly(signal).unusable.eval("stop - start").sum() > 9 * FS


def test_the_shortest_bigeminy_is_less_sure_than_a_long_one_also_after_saving(tmp_path):
    plain = quietly(ECG)
    plain.save(tmp_path, report=False)
    samples = plain.beats["sample"]
    for labels in (plain, beatprint.load_labels(tmp_path)):
        answers = dict.fromkeys(samples, "N") | dict.fromkeys([*samples[5:10:2], *samples[25:45:2]], "V")
        short, long = labels.correct(answers).rhythms.query("rhythm == 'ventricular_bigeminy'")["confidence"]
        assert short < 0.5 < 0.95 < long
